import itertools

import numpy as np
import pytest

from tests.support.scenes import FRONT, HEADLIGHT, block, quad


def film(color, opacity, z, **keys):
    return quad(z=z, material={"type": "unlit", "color": color, "opacity": opacity}, **keys)


def test_layers_blend_by_depth_in_any_order(render):
    layers = [film([1, 0, 0], 0.25, 0.5), film([0, 1, 0], 0.5, 0), film([0, 0, 1], 0.75, -0.5)]
    expected = np.array([0.25, 0.75 * 0.5, 0.375 * 0.75]) + 0.375 * 0.25 * 0.5
    for order in list(itertools.permutations(layers))[::2]:
        scene = {"camera": FRONT, "objects": list(order)}
        frame = render(scene, size=(8, 8), samples=4, background=0.5, outputs=("linear", "depth"))
        np.testing.assert_allclose(frame.linear, np.broadcast_to(expected, (8, 8, 3)), atol=1e-4)
        np.testing.assert_allclose(frame.depth, 1.5, rtol=1e-6)


def test_crossing_surfaces_are_sorted_at_each_pixel(render):
    pair = [film([1, 0, 0], 0.5, 0, rotate=[0, 30, 0]), film([0, 1, 0], 0.5, 0, rotate=[0, -30, 0])]
    linear = render({"camera": FRONT, "objects": pair}, size=(8, 8), outputs="linear").linear
    np.testing.assert_allclose(linear[4, [2, 5]], [[0.5, 0.25, 0], [0.25, 0.5, 0]], atol=1e-4)


@pytest.mark.long
def test_nested_boxes_look_the_same_in_either_order(render):
    outer = block(0, [2] * 3, material={"color": [0, 0, 1], "opacity": 0.3})
    inner = block(0, [1] * 3, material={"color": [1, 0, 0], "opacity": 0.6})
    one, other = (render({"objects": pair}).rgba for pair in ([outer, inner], [inner, outer]))
    assert np.abs(one.astype(int) - other).max() <= 1
    assert one[24, 32, 0] > 80 and render({"objects": [outer]}).rgba[24, 32, 0] == 0


def test_opacity_reaches_the_pictures_alpha_and_culling_holds_behind_it(render):
    box = block(0, [1] * 3, material={"type": "unlit", "color": 1, "opacity": 0.4})
    for cull, alpha in (("none", 163), ("back", 102)):
        rgba = render({"camera": FRONT, "objects": [box]}, background="transparent", cull=cull).rgba
        assert rgba[24, 30].tolist() == [255, 255, 255, alpha]


@pytest.mark.long
def test_many_layers_in_one_plane_all_count(render):
    scene = {"camera": FRONT, "objects": [film(1, 0.1, 0)] * 20}
    np.testing.assert_allclose(
        render(scene, size=(4, 4), outputs="linear").linear, 1 - 0.9**20, atol=1e-3
    )


@pytest.mark.parametrize(
    ("mode", "expected"), [("blend", 0.15), ("mask", 0), ("opaque", 1), ("auto", 0.6)]
)
def test_alpha_modes(render, mode, expected):
    material = {"type": "unlit", "texture": [[[1, 1, 1, 0.6]]], "alpha_mode": mode}
    scene = {"camera": FRONT, "objects": [quad(material=material, colors=[[1, 1, 1, 0.25]] * 4)]}
    np.testing.assert_allclose(
        render(scene, size=(4, 4), outputs="linear").linear, expected, atol=2e-3
    )


def test_transmission_tints_the_background_and_objects_alike(render):
    glass = {"type": "pbr", "color": [1, 0.5, 0.25], "transparency": 1}
    wall = film(0.8, 1, -1, translate=[1, 0, 0])
    scene = {"camera": FRONT, "lights": [], "objects": [quad(material=glass), wall]}
    linear = render(scene, size=(8, 8), background=0.8, outputs="linear").linear
    np.testing.assert_allclose(
        linear[4, [1, 6]], [np.multiply(glass["color"], 0.768)] * 2, atol=1e-3
    )


@pytest.mark.parametrize("opacity", [1 / 3, 7 / 9])
def test_a_translucent_surface_casts_a_partial_shadow(render, opacity):
    sun = {"type": "directional", "direction": [-4, 0, -3]}
    screen = film(1, opacity, 3, translate=[4, 0, 0], scale=[2, 2, 1])
    scene = {"camera": FRONT, "lights": [sun], "objects": [screen, quad(material={"color": 1})]}
    linear = render(scene, size=(16, 16), outputs="linear").linear
    np.testing.assert_allclose(linear[2:-2, 2:-2], 0.6 * (1 - opacity), atol=1e-3)


def test_lights_in_several_passes_add_up_through_a_layer(rasterize):
    lamps = [HEADLIGHT | {"intensity": 0.1}] * 5
    pane = quad(z=0.5, material={"color": [1, 0, 0], "opacity": 0.5}, cast_shadows=False)
    scene = {"camera": FRONT, "lights": lamps, "objects": [pane, quad(material={"color": 1})]}
    linear = rasterize(scene, size=(8, 8), shadows="ray", outputs="linear").linear
    np.testing.assert_allclose(linear[4, 3], [0.5, 0.25, 0.25], atol=1e-4)
