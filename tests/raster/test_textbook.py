"""The classic algorithms, and the faults that they are known for."""

import numpy as np
import pytest

import tirender
from tests.support import oracle
from tests.support.scenes import FRONT, WHITE, ball, block, floor, quad, still_life

AHEAD = {"position": [0, 0, 4], "target": [0, 0, 0]}
SUN = {"type": "directional", "direction": [-1, -2, -1]}


def soup(seed, count=60):
    """Triangles of all sizes, some of which reach behind the camera."""
    random = np.random.default_rng(seed)
    sizes = 10 ** random.uniform(-1.5, 0.6, (count, 1, 1))
    corners = random.uniform(-1.5, 1.5, (count, 1, 3)) + random.normal(size=(count, 3, 3)) * sizes
    return {"vertices": corners.reshape(-1, 3), "faces": np.arange(3 * count).reshape(-1, 3)}


@pytest.mark.parametrize("seed", range(6))
def test_scan_lines_and_edge_functions_cover_the_same_pixels(rasterize, seed):
    scene = {"camera": AHEAD, "objects": [soup(seed)]}
    outputs = ("face_id", "overdraw")
    edges, spans = (rasterize(scene, fill=fill, outputs=outputs) for fill in ("edges", "scanline"))
    assert edges.overdraw.max() > 2
    assert np.array_equal(edges.overdraw, spans.overdraw)
    assert np.array_equal(edges.face_id, spans.face_id)
    assert np.array_equal(edges.face_id >= 0, edges.overdraw > 0)


def test_scan_lines_follow_the_top_left_rule(preview):
    scene = {"camera": FRONT | {"height": 8}, "objects": [quad(1.5)]}
    counts = preview(scene, size=(8, 8), fill="scanline", outputs="overdraw").overdraw
    assert np.array_equal(counts, np.pad(np.ones((3, 3)), (2, 3)))


@pytest.mark.parametrize(
    "way", [{"fill": "scanline"}, {"visibility": "painter"}, {"depth_bits": 24}]
)
def test_samples_masks_and_transparency_are_drawn_as_usual(preview, way):
    lace = np.random.default_rng(0).integers(0, 2, (4, 4, 4), np.uint8) * 255
    panes = [
        quad(0.9, 0, material={"texture": lace, "alpha_mode": "mask"}),
        quad(0.6, 1, material={"color": [1, 0, 0], "opacity": 0.5}, translate=[0.3, 0, 0]),
        quad(0.6, 0.5, material={"color": [0, 1, 0], "opacity": 0.5}),
    ]
    scene = {"camera": AHEAD, "objects": [*panes, quad(1.2, -1)]}
    usual = preview(scene, samples=4, outputs="linear").linear
    np.testing.assert_allclose(preview(scene, samples=4, outputs="linear", **way).linear, usual)


def test_incremental_depth_keeps_a_long_span_outside_its_own_shadow_volume(preview):
    scene = still_life(lights=[SUN], camera={"position": [1, 2, 3], "target": [0, 0, 0], "fov": 1})
    options = {"size": (2040, 40), "outputs": "stencil"}
    assert np.array_equal(
        preview(scene, fill="scanline", **options).stencil, preview(scene, **options).stencil
    )


def test_the_painter_matches_the_z_buffer_on_separate_objects(rasterize):
    objects = [ball((0.3, 0.6, 1.5), 0.5, 2), block((0, 0.6, 0), (1, 1, 1)), ball((-1, 0.9, -2))]
    scene = still_life(objects=[*objects, floor(8, translate=[0, -0.2, 0])])
    painted = rasterize(scene, visibility="painter", outputs=("object_id", "depth"))
    usual = rasterize(scene, outputs=("object_id", "depth"))
    assert set(np.unique(usual.object_id)) >= {0, 1, 2, 3}
    assert np.array_equal(painted.object_id, usual.object_id)
    assert np.array_equal(painted.depth, usual.depth)


def test_the_painter_fails_on_a_cycle_of_three(preview):
    plank = [[-1.4, -0.7, -0.2], [-1.4, -0.1, -0.2], [1.8, -0.4, 0.2]]
    planks = [{"vertices": plank, "faces": [[0, 1, 2]], "rotate": [0, 0, a]} for a in (0, 120, 240)]
    scene = {"camera": FRONT | {"height": 4}, "objects": planks}
    alone = [preview(scene | {"objects": [one]}, outputs="depth").depth > 0 for one in planks]

    def on_top(**way):
        ids = preview(scene, outputs="object_id", **way).object_id
        return [set(ids[alone[k] & alone[(k + 1) % 3]]) == {k} for k in range(3)]

    assert on_top() == [True, True, True]
    assert not all(on_top(visibility="painter"))


def test_few_bits_and_a_tiny_near_fight_until_near_grows(preview):
    poster, wall = quad(0.6, 0.01, rotate=[0, 40, 0]), quad(1.5, rotate=[0, 40, 0])

    def showing(near, bits):
        scene = {"camera": AHEAD | near, "objects": [poster, wall]}
        return (preview(scene, depth_bits=bits, outputs="object_id").object_id == 0).sum()

    whole = showing({"near": 0.01}, 32)
    assert 0.1 * whole < showing({"near": 0.01}, 16) < 0.9 * whole
    assert showing({"near": 1}, 16) == showing({"near": 0.01}, 24) == showing({}, 16) == whole


def test_the_z_buffers_levels_are_even_in_one_over_depth(preview):
    """With 2 bits between 1 and 4, depth is rounded at 1 / (7/8, 5/8 and 3/8)."""

    def told_apart(*depths):
        panes = [quad(9, 4 - depth) for depth in depths]
        scene = {"camera": AHEAD | {"near": 1, "far": 4}, "objects": panes}
        return (preview(scene, depth_bits=2, outputs="object_id").object_id == 0).all()

    assert told_apart(1.59, 1.61) and told_apart(2.66, 2.68)
    assert not told_apart(1.61, 2.66)


def test_screen_interpolation_is_linear_in_pixels(rasterize):
    corners = np.array([[-1, -1, 1], [1, -1, 1], [0, 2, -6]])
    triangle = {"vertices": corners, "faces": [[0, 1, 2]], "colors": np.eye(3), "material": WHITE}
    scene = {"camera": AHEAD, "objects": [triangle]}
    frame = rasterize(scene, interpolation="screen", outputs=("linear", "depth"))
    _, ways = oracle.camera_rays(AHEAD, (64, 48))
    on_screen = (corners - AHEAD["position"]) / (4 - corners[:, 2:])
    inside = frame.depth > 0
    np.testing.assert_allclose(
        frame.linear[inside], ways[inside] @ np.linalg.inv(on_screen), atol=0.01
    )
    assert np.abs(rasterize(scene, outputs="linear").linear - frame.linear).max() > 0.2


def test_without_the_srgb_curve_bytes_are_linear(render):
    frame = render(still_life(), srgb=False, background=0.2, outputs=("color", "linear"))
    assert np.abs(frame.rgba[..., :3] - frame.linear.clip(0, 1) * 255).max() < 0.51
    assert (render({"objects": []}, srgb=False, background=0.2).rgba[..., :3] == 51).all()


@pytest.mark.parametrize(
    "settings",
    [
        {"engine": "ray", "visibility": "painter"},
        {"engine": "path", "fill": "scanline"},
        {"engine": "ray", "interpolation": "screen"},
        {"visibility": "painter", "depth_bits": 8},
        {"shading": "wireframe", "samples": 8},
        {"hidden_lines": True},
        {"shadow_light": 0},
    ],
)
def test_a_setting_that_cannot_act_says_so(settings):
    with pytest.warns(tirender.InputWarning, match=f"{list(settings)[-1]} has no effect"):
        tirender.Renderer(still_life(), **settings).camera()
