import numpy as np
import pytest

from tests.support import oracle
from tests.support.scenes import FOUR_COLORS, FRONT, UPRIGHT, floor, quad, quadrants

CHECKER = (np.indices((2, 2)).sum(axis=0) % 2 * 255).astype(np.uint8).repeat(32, 0).repeat(32, 1)


def unlit(texture, **keys):
    return {"type": "unlit", "texture": texture, **keys}


def test_a_texture_is_upright(render):
    scene = {"camera": FRONT, "objects": [quad(material=unlit(FOUR_COLORS))]}
    assert quadrants(render(scene, size=(48, 48)).rgba) == UPRIGHT


def test_uvs_beyond_one_repeat(render):
    item = quad(material=unlit(FOUR_COLORS))
    item["uvs"] = item["uvs"] * 3 - 1
    rgba = render({"camera": FRONT, "objects": [item]}, size=(96, 96)).rgba
    np.testing.assert_allclose(rgba[..., :3], np.tile(FOUR_COLORS, (3, 3, 1)), atol=1)


def test_colour_texture_and_vertex_colours_multiply(render):
    colors = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1]], float)
    item = quad(colors=colors, material=unlit(np.full((2, 2, 3), 1.0), color=[0.5, 1, 0.25]))
    scene = {"camera": {"position": [1.5, 0.5, 1.5], "target": [0, 0, 0]}, "objects": [item]}
    frame, hit = render(scene, outputs=("linear", "depth")), oracle.trace(scene, (64, 48))
    both = hit.solid & (frame.depth > 0)
    corners = colors[np.array(item["faces"])[hit.face_id[both]]]
    expected = (corners * hit.weights[both][..., None]).sum(axis=1) * [0.5, 1, 0.25]
    np.testing.assert_allclose(frame.linear[both], expected, atol=1e-3)


def test_a_slanted_checker_is_straight_nearby_and_even_far_away(render):
    item = floor(200, material=unlit(CHECKER))
    item["uvs"] = item["vertices"][:, [0, 2]] / 2
    scene = {"camera": {"position": [0.3, 1.5, 0], "target": [1.5, 0, -4], "fov": 60}}
    scene["objects"] = [item]
    grey = render(scene, size=(160, 120), outputs="linear").linear[..., 0]
    hit = oracle.trace(scene, (160, 120))
    cells = hit.position[..., [0, 2]]
    clear = hit.solid & (hit.depth < 5) & (np.abs(cells % 1 - 0.5) < 0.35).all(axis=2)
    expected = 1 - np.floor(cells).sum(axis=2) % 2
    assert clear.sum() > 3000 and np.abs(grey - expected)[clear].max() < 0.02
    far = hit.depth > 60  # where a pixel is over half a square wide, and many squares long
    assert far.sum() > 200 and np.abs(grey[far] - 0.5).max() < 0.05


@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (37, 5)])
def test_a_distant_texture_of_any_size_is_its_mean_in_linear_light(render, shape):
    pixels = np.ones((*shape, 3)) * 0.4 + np.random.default_rng(0).uniform(-0.1, 0.1, (*shape, 3))
    item = quad(3, material=unlit(pixels))
    item["uvs"] *= 5000
    linear = render({"camera": FRONT, "objects": [item]}, outputs="linear").linear
    assert np.abs(linear - pixels.mean(axis=(0, 1))).max() < 0.02


def masked(cutoff=0.5):
    """Green, with a hole in the top left whose texels are black."""
    pixels = np.full((32, 32, 4), [0, 255, 0, 255], np.uint8)
    pixels[:16, :16] = 0
    return quad(material=unlit(pixels, alpha_cutoff=cutoff))


def test_holes_show_what_is_behind_with_no_fringe(render):
    wall = quad(3, -1, material={"type": "unlit", "color": [1, 0, 0]})
    scene = {"camera": FRONT, "objects": [masked(), wall]}
    frame = render(scene, size=(48, 48), outputs=("color", "depth", "object_id"))
    hole = np.zeros((48, 48), bool)
    hole[:24, :24] = True
    assert (frame.object_id != hole).sum() <= 4  # the corners are rounded
    np.testing.assert_allclose(frame.depth, 2 + frame.object_id, rtol=1e-6)
    expected = np.where(frame.object_id[..., None], [255, 0, 0], [0, 255, 0])
    np.testing.assert_array_equal(frame.rgba[..., :3], expected)


def test_a_cutoff_of_zero_ignores_alpha(render):
    assert render(
        {"camera": FRONT, "objects": [masked(0)]}, size=(9, 9), outputs="depth"
    ).depth.all()


def test_holes_follow_perspective_on_a_clipped_triangle(render):
    item = floor(6, material=masked()["material"])
    scene = {"camera": {"position": [1, 1, 2], "target": [0, 0, -1], "fov": 70}, "objects": [item]}
    hit = oracle.trace(scene, (64, 48))
    x, z = hit.position[..., 0], hit.position[..., 2]
    clear = hit.solid & (np.abs(np.abs([x, z]) - 3) < 2.7).all(axis=0)
    solid = render(scene, outputs="depth").depth > 0
    np.testing.assert_array_equal(solid[clear], ((x > 0) | (z > 0))[clear])


def test_holes_let_light_through(render):
    sun = {"type": "directional", "direction": [-3, 0, -1]}
    screen = masked() | {"translate": [3, 0, 1]}
    scene = {"camera": FRONT, "lights": [sun], "objects": [screen, quad(material={"color": 1})]}
    linear = render(scene, size=(48, 48), outputs="linear").linear
    np.testing.assert_allclose(np.array(quadrants(linear))[:, 0], [10**-0.5, 0, 0, 0], atol=1e-4)
