"""Graphs of nodes that place each other, measured before they are expanded."""

from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple

import numpy as np

from tirender import limits
from tirender.errors import InputError
from tirender.io.formats.pieces import joined
from tirender.scene.objects import Object
from tirender.scene.values import LARGEST


class Node(NamedTuple):
    name: str
    pieces: list[Object]
    children: list[tuple[Hashable, np.ndarray]]  # each with its matrix


class _Size(NamedTuple):
    parts: int
    triangles: int
    visits: int
    depth: int


def expand(root: Hashable, describe: Callable[[Hashable], Node]) -> list[Object]:
    """One object for each place where a node with pieces stands."""
    nodes, sizes = _measure(root, describe)
    return [
        joined(node.name, node.pieces).model_copy(update={"matrix": _checked(matrix)})
        for node, matrix in _places(root, nodes, sizes)
    ]


def _measure(
    root: Hashable, describe: Callable[[Hashable], Node]
) -> tuple[dict[Hashable, Node], dict[Hashable, _Size]]:
    nodes = {root: describe(root)}
    sizes: dict[Hashable, _Size] = {}
    path = [(root, iter(nodes[root].children))]
    while path:
        key, remaining = path[-1]
        for child, _ in remaining:
            if child not in sizes:
                if child in nodes:
                    raise InputError("has a cycle: a node contains itself; export it again")
                nodes[child] = describe(child)
                path.append((child, iter(nodes[child].children)))
                break
        else:
            path.pop()
            sizes[key] = _size(nodes[key], [sizes[child] for child, _ in nodes[key].children])
    return nodes, sizes


def _size(node: Node, below: list[_Size]) -> _Size:
    own = sum(len(piece.faces) for piece in node.pieces if piece.faces is not None)
    size = _Size(
        len(node.pieces) + sum(child.parts for child in below),
        own + sum(child.triangles for child in below),
        1 + sum(child.visits for child in below if child.parts),
        1 + max((child.depth for child in below), default=-1),
    )
    remedy = "repeat its parts less often"
    limits.check(size.parts, limits.PARTS, "parts", remedy)
    limits.check(size.triangles, limits.DRAWN_TRIANGLES, "triangles with repeats", remedy)
    limits.check(size.visits, 8 * limits.PARTS, "nodes with repeats", remedy)
    limits.check(size.depth, limits.NESTING, "levels of nodes", "flatten them")
    return size


def _places(
    root: Hashable, nodes: dict[Hashable, Node], sizes: dict[Hashable, _Size]
) -> Iterator[tuple[Node, np.ndarray]]:
    drawn = {key: [c for c in node.children if sizes[c[0]].parts] for key, node in nodes.items()}
    waiting = [(root, np.eye(4))]
    while waiting:
        key, matrix = waiting.pop()
        if nodes[key].pieces:
            yield nodes[key], matrix
        waiting += [(child, matrix @ local) for child, local in reversed(drawn[key])]


def _checked(matrix: np.ndarray) -> list[list[float]]:
    if not np.abs(matrix).max() <= LARGEST:
        raise InputError("has a transform that is NaN or infinite; export it again")
    return [*matrix[:3].tolist(), [0, 0, 0, 1]]
