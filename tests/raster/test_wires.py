"""Wireframes and edges, against distances to the lines worked out in NumPy."""

import numpy as np
import pytest

import tirender
from tests.support import oracle
from tests.support.scenes import ABOVE, FRONT, block, floor, quad

WIRES = {"shading": "wireframe", "edge_color": 1, "samples": None, "outputs": "linear"}


@pytest.fixture
def wires(backend):
    def render(scene, size=(64, 48), **settings):
        options = WIRES | {"size": size, "background": 0} | settings
        return tirender.render(scene, backend=backend, **options).linear[..., 0]

    return render


def inked(segments, size, width):
    """Segments are in pixels."""
    centres = np.dstack(np.meshgrid(np.arange(size[0]), np.arange(size[1]))) + 0.5
    distances = []
    for a, b in np.asarray(segments, float):
        along = np.clip((centres - a) @ (b - a) / ((b - a) @ (b - a)), 0, 1)
        distances.append(np.linalg.norm(centres - a - along[..., None] * (b - a), axis=-1))
    return np.clip(width / 2 + 0.5 - np.min(distances, axis=0), 0, 1)


def triangle(pixels, size):
    flat = (np.array(pixels) - np.divide(size, 2)) * [2, -2] / size[1]
    return {"vertices": np.pad(flat, [(0, 0), (0, 1)]), "faces": [[0, 1, 2]]}


@pytest.mark.parametrize("width", [1.5, 1, 7])
@pytest.mark.parametrize("size", [(64, 48), (2500, 20)])
def test_lines_fade_with_their_distance(wires, width, size):
    pixels = np.random.default_rng(4).uniform(-0.1, 1.1, (3, 2)) * size
    ink = wires({"camera": FRONT, "objects": [triangle(pixels, size)]}, size, line_width=width)
    expected = inked(np.stack([pixels, np.roll(pixels, 1, axis=0)], axis=1), size, width)
    np.testing.assert_allclose(ink, expected, atol=0.01)


@pytest.mark.long
def test_hidden_lines_are_removed_or_faint(wires):
    scene = {"camera": FRONT, "objects": [quad(0.9), quad(0.3, -1, rotate=[0, 0, 20])]}
    front, back = (wires(scene | {"objects": [one]}) for one in scene["objects"])
    assert np.array_equal(wires(scene), front)
    np.testing.assert_allclose(
        wires(scene, hidden_lines=True), np.maximum(front, back / 4), atol=1e-4
    )


@pytest.mark.long
@pytest.mark.parametrize("camera", [ABOVE, {"position": [0.2, 0.1, 0.3], "target": [-1, 0, -2]}])
def test_a_seen_edge_has_no_gaps_on_a_slope_or_in_a_crease(wires, camera):
    """From the second camera, inside the room, edges also cross the near plane."""
    seen = floor() if camera is ABOVE else block((0, 0, 0), (2, 1, 4))
    scene = {"camera": camera, "objects": [seen]}
    ink = wires(scene)
    assert ink.sum() > 100
    assert np.array_equal(ink, wires(scene, hidden_lines=True))


@pytest.mark.long
def test_culled_faces_have_no_edges(wires):
    scene = {"camera": ABOVE, "objects": [block((0, 0, 0), (1, 1, 1))]}
    culled = wires(scene, cull="back", hidden_lines=True)
    assert np.abs(culled - wires(scene)).sum() < 3  # a pixel where each hidden edge sets out
    assert np.abs(culled - wires(scene, hidden_lines=True)).sum() > 5


@pytest.mark.long
def test_edges_lie_over_the_picture_in_any_engine(render, wires):
    scene = {"camera": ABOVE, "objects": [block((0, 0, 0), (2, 1, 2))]}
    plain = render(scene, outputs=("linear", "depth"))
    edged = render(scene, edges=True, edge_color=[1, 0, 0], outputs=("linear", "color", "depth"))
    expected = plain.linear + ([1, 0, 0] - plain.linear) * wires(scene)[..., None]
    np.testing.assert_allclose(edged.linear, expected, atol=1e-5)
    assert np.abs(edged.rgba[..., :3] - oracle.to_bytes(expected)).max() <= 1
    assert np.array_equal(edged.depth, plain.depth)


@pytest.mark.parametrize(
    ("background", "light"), [(0.02, True), (1, False), ("transparent", False)]
)
def test_a_wireframe_stands_out_from_its_background(preview, background, light):
    scene, options = (
        {"camera": FRONT, "objects": [quad(0.75)]},
        {"samples": None, "shadow_size": 2048},
    )
    frame = preview(
        scene, shading="wireframe", background=background, outputs=("color", "depth"), **options
    )
    line, between = frame.rgba[24, 14], frame.rgba[10, 20]
    assert (line[0] > 160) == light and line[3] > 128
    assert np.array_equal(between, frame.rgba[0, 0]) and frame.depth[10, 20] == pytest.approx(2)
