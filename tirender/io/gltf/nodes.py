"""The node hierarchy, and where it puts each node."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from trimesh.transformations import quaternion_matrix

from tirender import limits
from tirender.io.gltf.entry import Entry
from tirender.io.neighbours import Neighbours
from tirender.scene.values import LARGEST

_IDENTITY = np.eye(4)
STEPS = {"translation": (0, 0, 0), "rotation": (0, 0, 0, 1), "scale": (1, 1, 1)}  # at rest


class Tree(NamedTuple):
    nodes: list[Entry]
    order: list[int]  # parents before children
    parents: list[list[int]]  # those that place each node: one at most, in a valid file
    shown: set[int]  # the nodes of the chosen scene


class Placed(NamedTuple):
    node: Entry
    matrix: np.ndarray
    way: int  # which of the ways down to it


def read_tree(root: Entry, neighbours: Neighbours) -> Tree:
    nodes = root.children("nodes") or _a_node_for_each_mesh(root)
    children = [[child.index for child in node.links("children", "nodes")] for node in nodes]
    parents: list[list[int]] = [[] for _ in nodes]
    for parent, indices in enumerate(children):
        for child in indices:
            parents[child].append(parent)
    order = _parents_first(nodes, children, parents)

    shown = _scene_roots(root) or {index for index in order if not parents[index]}
    for index in order:
        if within := [parent for parent in parents[index] if parent in shown]:
            parents[index] = within
            shown.add(index)
        else:  # a joint may be outside the scene, and still needs a place
            parents[index] = [] if index in shown else parents[index][:1]
    tree = Tree(nodes, order, parents, shown)
    _check_size(tree)
    if any(len(several) > 1 for several in parents):
        neighbours.repaired("repeated the nodes that have several parents")
    return tree


def compose(translation: ArrayLike, rotation: ArrayLike, scale: ArrayLike) -> np.ndarray:
    """The rotation is a quaternion (x, y, z, w) of any length. Rows of each give a stack."""
    quaternions = np.asarray(rotation)[..., [3, 0, 1, 2]]
    matrix = quaternion_matrix(quaternions).reshape(*quaternions.shape[:-1], 4, 4)
    matrix[..., :3] *= np.asarray(scale)[..., None, :]
    matrix[..., :3, 3] = translation
    return matrix


def steps(node: Entry) -> dict[str, tuple[float, ...]]:
    return {path: node.numbers(path, idle) for path, idle in STEPS.items()}


def stated_matrix(node: Entry) -> np.ndarray | None:
    """None if the node is placed by its steps."""
    if "matrix" not in node:
        return None
    matrix = np.reshape(node.numbers("matrix", _IDENTITY.ravel().tolist()), (4, 4)).T
    if np.abs(matrix[3] - _IDENTITY[3]).max() > 1e-3:
        raise node.fault("must be stored by columns, with a last row of 0, 0, 0, 1", "matrix")
    matrix[3] = _IDENTITY[3]
    # Some exporters write an idle matrix beside the steps.
    return matrix if (matrix != _IDENTITY).any() else None


def local_matrix(node: Entry) -> np.ndarray:
    matrix = stated_matrix(node)
    return compose(**steps(node)) if matrix is None else matrix


def world_matrices(tree: Tree, local_matrices: Sequence[np.ndarray]) -> list[np.ndarray]:
    """For each node, a stack of one matrix for each way down to it."""
    worlds = [matrix[None] for matrix in local_matrices]
    for index in tree.order:
        if parents := tree.parents[index]:
            worlds[index] = np.concatenate([worlds[parent] for parent in parents]) @ worlds[index]
    return worlds


def placements(tree: Tree, worlds: Sequence[np.ndarray]) -> list[Placed]:
    """The scene's nodes in the file's order."""
    placed = []
    for index in sorted(tree.shown):
        if not np.abs(worlds[index]).max() <= LARGEST:
            raise tree.nodes[index].fault("its placement is too large to compute with")
        placed += [Placed(tree.nodes[index], world, way) for way, world in enumerate(worlds[index])]
    return placed


def _a_node_for_each_mesh(root: Entry) -> list[Entry]:
    return [
        Entry({"mesh": mesh.index}, mesh.place, root, mesh.index)
        for mesh in root.children("meshes")
    ]


def _scene_roots(root: Entry) -> set[int]:
    """Empty if the file does not say."""
    scenes = root.children("scenes")
    if scenes and "scene" in root:
        scenes = [root.link("scene", "scenes"), *scenes]
    roots = ({node.index for node in scene.links("nodes", "nodes")} for scene in scenes)
    return next(filter(None, roots), set())


def _parents_first(
    nodes: list[Entry], children: list[list[int]], parents: list[list[int]]
) -> list[int]:
    waiting = [len(indices) for indices in parents]
    order = [index for index, count in enumerate(waiting) if not count]
    for index in order:  # which grows meanwhile
        for child in children[index]:
            waiting[child] -= 1
            if not waiting[child]:
                order.append(child)
    if len(order) == len(nodes):
        return order
    # What still waits is in a cycle or below one, so climbing ends in the cycle.
    index, climbed = waiting.index(max(waiting)), set()
    while index not in climbed:
        climbed.add(index)
        index = next(parent for parent in parents[index] if waiting[parent])
    raise nodes[index].fault("is its own ancestor, so the nodes form a cycle")


def _check_size(tree: Tree) -> None:
    depths, ways = [1] * len(tree.nodes), [1] * len(tree.nodes)
    repeats = 0
    for index in tree.order:
        if parents := tree.parents[index]:
            depths[index] += max(depths[parent] for parent in parents)
            ways[index] = sum(ways[parent] for parent in parents)
            repeats += ways[index] - 1
            limits.check(depths[index], limits.NESTING, "levels of nodes", "flatten the hierarchy")
            limits.check(repeats, limits.PARTS, "repeats of nodes", "give each node one parent")
