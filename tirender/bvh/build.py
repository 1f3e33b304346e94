"""Building binary trees over boxes, a level at a time, for any number of trees at once.

A node is a row of 16 words: the boxes of its two children, then links to them. A link is a node's
row, or, if it is negative, ~(first item << LEAF_BITS | number of items - 1).
"""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from tirender.bvh import split
from tirender.device.runtime import Device

LEAF_BITS = 1
DEPTH = 40  # no leaf lies deeper, so a stack of this size cannot overflow
NODE_WORDS = 16
LINKS = 12  # the place of the links in a row


class Forest(NamedTuple):
    nodes: np.ndarray
    roots: np.ndarray  # a link for each tree
    order: np.ndarray  # the boxes' indices, in the order of the leaves


def build(device: Device, boxes: np.ndarray, counts: Any, leaf_size: int) -> Forest:
    """`boxes` are float32 rows of a lowest and a highest corner; each tree takes the next count."""
    levels, order = _sort(device, boxes, counts, leaf_size)
    return Forest(*_link(levels, boxes, order, leaf_size), order)


def _sort(
    device: Device, boxes: np.ndarray, counts: Any, leaf_size: int
) -> tuple[list[np.ndarray], np.ndarray]:
    """Each level's ranges of boxes, and the order of the boxes that they refer to."""
    numbered = np.empty((len(boxes), 7), np.int32)
    numbered[:, :6], numbered[:, 6] = boxes.view(np.int32), np.arange(len(boxes))
    buffers = [device.upload(numbered), device.scratch(np.int32, len(boxes), 7)]
    ends = np.cumsum(counts)
    levels = [np.column_stack([ends - counts, ends]).astype(np.int32)]
    while len(nodes := levels[-1][_sizes(levels[-1]) > leaf_size]):
        middles = _split(device, nodes, DEPTH - len(levels), *buffers)
        levels.append(np.column_stack([nodes[:, 0], middles, middles, nodes[:, 1]]).reshape(-1, 2))
        buffers.reverse()

    # A leaf's boxes stay in the buffer that its level was written to.
    older = np.zeros(len(boxes), bool)
    for level in levels[-2::-2]:
        starts, ends = level[_sizes(level) <= leaf_size].T
        for k in range(leaf_size):
            older[np.minimum(starts + k, ends - 1)] = True
    newest, previous = (device.download(buffer)[:, 6] for buffer in buffers)
    return levels, np.where(older, previous, newest)


def _sizes(ranges: np.ndarray) -> np.ndarray:
    return ranges[:, 1] - ranges[:, 0]


def _split(
    device: Device, nodes: np.ndarray, levels_left: int, boxes: Any, moved: Any
) -> np.ndarray:
    """Put each node's boxes into `moved` in two groups, and return where the second starts."""
    sizes = _sizes(nodes)
    chosen = device.scratch(np.int32, len(nodes), 2)
    for span in device.large_launches(len(nodes), split.STEPS):
        split.choose(*span, nodes, boxes, chosen)
    planes = device.download(chosen)

    per_node = -(-sizes // split.CHUNK)
    heads = np.cumsum(per_node) - per_node
    owners = np.repeat(np.arange(len(nodes)), per_node)
    before = (np.arange(len(owners)) - heads[owners]) * split.CHUNK
    starts = nodes[owners, 0] + before
    chunks = np.column_stack([starts, np.minimum(starts + split.CHUNK, nodes[owners, 1]), owners])
    chunks = chunks.astype(np.int32)

    # Halving a list always works, and is all that there is room for in a tree that is too deep.
    halved = (planes[:, 0] == split.NO_AXIS) | (sizes > 2**levels_left)
    while True:
        planes[halved, 0], planes[halved, 1] = split.NO_AXIS, (nodes[:, 0] + sizes // 2)[halved]
        lefts = _count(device, chunks, planes, boxes)
        totals = np.add.reduceat(lefts, heads)
        if not (halved := (totals == 0) | (totals == sizes)).any():
            break

    earlier = np.cumsum(lefts) - lefts
    earlier -= earlier[heads][owners]
    places = np.column_stack([earlier, totals[owners] + before - earlier]) + nodes[owners, :1]
    for span in device.launches(len(chunks), split.STEPS):
        split.move(*span, chunks, planes, places.astype(np.int32), boxes, moved)
    return (nodes[:, 0] + totals).astype(np.int32)


def _count(device: Device, chunks: np.ndarray, planes: np.ndarray, boxes: Any) -> np.ndarray:
    lefts = device.scratch(np.int32, len(chunks))
    for span in device.launches(len(chunks), split.STEPS):
        split.count(*span, chunks, planes, boxes, lefts)
    return device.download(lefts)


def _link(
    levels: list[np.ndarray], boxes: np.ndarray, order: np.ndarray, leaf_size: int
) -> tuple[np.ndarray, np.ndarray]:
    """The nodes and the roots, from the deepest level up."""
    end = sum(len(level) for level in levels[1:]) // 2
    nodes = np.zeros((max(end, 1), NODE_WORDS), np.int32)
    first, unions = end, np.zeros((0, 6), np.float32)
    for level in reversed(levels):
        sizes = _sizes(level)
        inner = sizes > leaf_size
        links = ~(level[:, 0] << LEAF_BITS | (sizes - 1))
        links[inner] = np.arange(first, first + len(unions))
        if level is levels[0]:
            break
        bounds = np.empty((len(level), 6), np.float32)
        bounds[inner] = unions
        starts, ends = level[~inner].T
        members = (order.take(np.minimum(starts + k, ends - 1)) for k in range(leaf_size))
        bounds[~inner] = _union([boxes.take(member, axis=0) for member in members])
        first -= len(level) // 2
        rows = nodes[first : first + len(level) // 2]
        rows[:, :LINKS] = bounds.view(np.int32).reshape(-1, LINKS)
        rows[:, LINKS : LINKS + 2] = links.reshape(-1, 2)
        unions = _union([bounds[::2], bounds[1::2]])
    return nodes, links


def _union(boxes: list[np.ndarray]) -> np.ndarray:
    return np.hstack([reduce(np.minimum, boxes)[:, :3], reduce(np.maximum, boxes)[:, 3:]])
