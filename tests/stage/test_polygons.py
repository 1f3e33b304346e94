"""Polygons are filled by the even-odd rule."""

import numpy as np
import pytest

import tirender
from tests.support.scenes import FRONT
from tirender.io.polygons import cut_polygon
from tirender.stage.shapes import polygon
from tirender.stage.transforms import rotation

SQUARE = [[0, 0], [2, 0], [2, 2], [0, 2]]
BOW_TIE = [[0, 0], [2, 2], [2, 0], [0, 2]]
TURNS = np.radians(144 * np.arange(5))
PENTAGRAM = np.column_stack([-np.sin(TURNS), np.cos(TURNS)])
PLANES = [np.eye(3), rotation([90, 0, 0]), rotation([31, -58, 112])]


def cross(a, b):
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def crossings(outline, y):
    """Where a level line meets the outline, from left to right."""
    a, b = outline, np.roll(outline, -1, axis=0)
    a, b = (ends[(a[:, 1] > y) != (b[:, 1] > y)] for ends in (a, b))
    return np.sort(a[:, 0] + (y - a[:, 1]) * (b - a)[:, 0] / (b - a)[:, 1])


def even_odd_area(outline):
    """Between the heights of corners and crossings, the filled width changes linearly."""
    edges = np.roll(outline, -1, axis=0) - outline
    skew = cross(edges[:, None], edges)
    along = cross(outline - outline[:, None], edges) / np.where(skew, skew, np.inf)
    levels = np.unique(outline[:, 1:] + along.clip(0, 1) * edges[:, 1:])
    rows = [crossings(outline, y) for y in (levels[1:] + levels[:-1]) / 2]
    return np.diff(levels) @ [(row[1::2] - row[::2]).sum() for row in rows]


def placed(outline, plane):
    return np.asarray(outline) @ plane[:, :2].T + [3, -5, 7]


def filled(outline, plane):
    """The triangles' corners and areas, cut in a plane in space and brought back to XY."""
    shape = polygon(placed(outline, plane))
    assert shape.uvs.min(axis=0).tolist() == [0, 0] and shape.uvs.max(axis=0).tolist() == [1, 1]
    vertices = (shape.vertices - [3, -5, 7]) @ plane
    np.testing.assert_allclose(vertices[:, 2], 0, atol=1e-9)
    corners = vertices[shape.faces, :2]
    return corners, cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


@pytest.mark.parametrize("on_a_grid", [False, True])  # where edges overlap and corners repeat
@pytest.mark.parametrize("seed", range(60))
def test_random_outlines_agree_with_counting_crossings(seed, on_a_grid):
    random = np.random.default_rng(seed)
    outline = random.uniform(0, 5, (random.integers(6, 25), 2))
    outline = np.floor(outline) if on_a_grid else outline
    corners, areas = filled(outline, rotation(random.uniform(0, 360, 3) * (seed % 2)))
    assert (areas > 0).all() or (areas < 0).all()
    assert abs(areas.sum()) == pytest.approx(even_odd_area(outline), abs=1e-6)

    edges = np.roll(corners, -1, axis=1) - corners
    points = random.uniform(0, 5, (200, 2))
    sides = cross(edges, points[:, None, None] - corners) * areas[:, None]
    expected = [(crossings(outline, y) > x).sum() % 2 for x, y in points]
    assert (sides > 0).all(axis=2).sum(axis=1).tolist() == expected

    # A crack could open where a vertex lies part of the way along an edge.
    offsets = np.unique(corners.reshape(-1, 2), axis=0)[:, None, None] - corners
    lengths = np.linalg.norm(edges, axis=2)
    along, aside = (offsets * edges).sum(axis=3) / lengths, cross(edges, offsets) / lengths
    assert not ((np.abs(aside) < 1e-7) & (along > 1e-7) & (along < lengths - 1e-7)).any()


@pytest.mark.parametrize("plane", PLANES)
@pytest.mark.parametrize(
    ("outline", "area"),
    [
        (BOW_TIE, 2),
        ([*SQUARE, SQUARE[0]], 4),
        (np.repeat(SQUARE, 2, axis=0), 4),
        (SQUARE * 3, 4),
        ([[0, 0], [5, 0], *SQUARE[1:]], 4),  # doubles back
        ([[0, 0], [1.5, 1.5], [0.3, 0.3], [0, 0], *SQUARE[1:]], 4),  # a slit
        ([*SQUARE, [0, 0], [0.5, 0.5], [1, 0.5], [1, 1], [0.5, 1], [0.5, 0.5]], 3.75),  # a hole
    ],
)
def test_awkward_outlines(outline, area, plane):
    _, areas = filled(outline, plane)
    assert abs(areas.sum()) == pytest.approx(area) == np.abs(areas).sum()


@pytest.mark.parametrize(
    ("outline", "front"), [(PENTAGRAM, 1), (PENTAGRAM[::-1], -1), (BOW_TIE, 1), (BOW_TIE[::-1], 1)]
)
def test_the_front_follows_the_winding_if_there_is_one(outline, front):
    assert (np.sign(filled(outline, np.eye(3))[1]) == front).all()


@pytest.mark.parametrize("plane", PLANES)
@pytest.mark.parametrize(
    "outline",
    [
        SQUARE * 2,
        [*SQUARE, [0, 0], [0.7, 0], *SQUARE[1:]],
        [[0, 0], [1, 0], [1, 1], [1, 0]],
        [[0, 0], [1, 1], [3, 3]],
        [[1, 1]] * 3,
    ],
)
def test_an_outline_that_leaves_nothing_is_refused(outline, plane):
    with pytest.raises(tirender.InputError, match="no area"):
        polygon(placed(outline, plane))


@pytest.mark.parametrize("plane", PLANES)
def test_a_simple_outline_keeps_its_own_corners(plane):
    notched = [[0, 0], [1, 0], [1, 1], [2, 1], [2, 0], [3, 0], [3, 2], [1, 2], [0, 2], [0, 0]]
    points = placed(notched, plane)
    shape = polygon(points)
    np.testing.assert_array_equal(shape.vertices, points)
    np.testing.assert_array_equal(shape.faces, cut_polygon(points))


def test_a_pentagram_has_an_empty_middle(preview):
    scene = {"camera": FRONT, "objects": [{"shape": "polygon", "points": PENTAGRAM}]}
    mask = preview(scene, size=(41, 41), outputs="depth", cull="back").depth > 0
    assert mask[8, 20] and not mask[20, 20]
    assert mask.mean() * 4 == pytest.approx(even_odd_area(PENTAGRAM), rel=0.06)
