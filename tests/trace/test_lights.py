"""Lights that have a size."""

import numpy as np
import pytest

from tests.support import mitsuba_scene, oracle
from tests.support.scenes import FRONT, quad, still_life

WALL = quad(50, material={"color": 1})
STRIP = FRONT | {"height": 4 / 64}  # with a size of 64x1, x runs from -2 to 2
XS = (np.arange(64) + 0.5) / 16 - 2
DOWN = [0, 0, -1]
SIZED = [
    {"type": "point", "position": [0, 0, 40], "radius": 0.7},
    {"type": "spot", "position": [0, 0, 40], "direction": DOWN, "radius": 0.7},
    {"type": "rectangle", "position": [0, 0, 40], "direction": DOWN, "size": [1, 0.5]},
    {"type": "line", "start": [-0.5, 0, 40], "end": [0.5, 0, 40]},
]


@pytest.mark.parametrize("light", SIZED, ids=lambda light: light["type"])
def test_a_size_keeps_a_lights_brightness_from_afar(render, light):
    scene = {"camera": FRONT, "lights": [light | {"intensity": 1600}], "objects": [WALL]}
    linear = render(scene, size=(3, 3), samples=4, outputs="linear").linear
    np.testing.assert_allclose(linear[1, 1], 1, rtol=1e-3)


def test_a_rectangle_shines_from_one_side_by_the_cosine(render):
    for direction, expected in (([3**0.5, 0, -1], 0.5), ([0, 0, 1], 0)):
        light = SIZED[2] | {"direction": direction, "intensity": 1600}
        scene = {"camera": STRIP, "lights": [light], "objects": [WALL]}
        linear = render(scene, size=(1, 1), samples=16, outputs="linear").linear
        np.testing.assert_allclose(linear, expected, atol=2e-3)


def test_a_wide_sun_keeps_its_brightness(trace):
    sun = {"type": "directional", "direction": DOWN, "angle": 90}
    scene = {"camera": FRONT, "lights": [sun], "objects": [WALL]}
    np.testing.assert_allclose(
        trace(scene, size=(2, 2), samples=64, outputs="linear").linear, 1, 5e-3
    )


def strip(trace, light, objects=(), **settings):
    scene = {"camera": STRIP | {"near": 1.99}, "lights": [light], "objects": [WALL, *objects]}
    return trace(scene, **{"size": (64, 1), "samples": 256, "outputs": "linear"} | settings).linear[
        0, :, 0
    ]


def by_quadrature(points, cosine_too):
    """The mean over points of a light that faces the wall, averaged across each pixel."""
    xs = XS[:, None] + np.linspace(-1, 1, 9)[1::2] / 32
    offsets = points - np.stack([xs, 0 * xs, 0 * xs], axis=-1)[:, :, None]
    cosines = oracle.unit(offsets)[..., 2]
    return (cosines ** (1 + cosine_too) / (offsets**2).sum(axis=-1)).mean(axis=(1, 2))


def test_a_near_rectangle_matches_quadrature_with_little_noise(trace):
    light = {"type": "rectangle", "position": [0.3, 0.2, 0.25], "direction": DOWN, "size": [2, 1]}
    u, v = (np.mgrid[:80, :40].reshape(2, -1) + 0.5) / 40
    expected = by_quadrature(np.column_stack([u - 0.7, v - 0.3, 0 * u + 0.25]), True)
    np.testing.assert_allclose(strip(trace, light), expected, rtol=0.01)
    # Sampled by area, one random point would be off by 140% under the panel.
    noisy = strip(trace, light, samples=1)
    assert np.std((noisy / expected)[26:48]) < 0.5


def test_a_near_line_matches_quadrature(trace):
    light = {"type": "line", "start": [-1, 0.1, 0.2], "end": [0.8, -0.3, 0.5]}
    points = np.linspace(light["start"], light["end"], 801)[1::2]
    np.testing.assert_allclose(strip(trace, light), by_quadrature(points, False), rtol=0.01)


def test_a_near_ball_lights_like_a_point_while_it_is_above_the_horizon(trace):
    light = {"type": "point", "position": [0, 0, 1], "radius": 0.9}
    expected = by_quadrature(np.array([light["position"]]), False)
    np.testing.assert_allclose(strip(trace, light), expected, rtol=0.01)


def disc(t):
    """The share of a disc on one side of a line at t radii from its middle."""
    return 0.5 + (t * np.sqrt(1 - t * t) + np.arcsin(t)) / np.pi


@pytest.mark.parametrize(
    ("light", "profile"),
    [
        ({"type": "rectangle", "position": [0, 0, 100], "direction": DOWN, "size": [8, 3]}, None),
        ({"type": "line", "start": [-4, 0, 100], "end": [4, 0, 100]}, None),
        ({"type": "point", "position": [0, 0, 100], "radius": 4}, disc),
        (
            {"type": "directional", "direction": DOWN, "angle": np.degrees(2 * np.arctan(0.05))},
            disc,
        ),
    ],
    ids=["rectangle", "line", "ball", "sun"],
)
def test_a_penumbra_has_the_width_of_similar_triangles(trace, light, profile):
    """An edge 20 above the wall and 80 below a light 8 wide: 8 * 20 / 80 = 2, from -1 to 1."""
    blind = quad(30, 20, translate=[-30, 0, 0])
    t = np.clip(XS, -1, 1)
    expected = profile(t) if profile else (t + 1) / 2
    np.testing.assert_allclose(
        strip(trace, light, [blind]) / strip(trace, light), expected, atol=0.025
    )


@pytest.fixture(scope="module")
def soft_scene():
    light = {"type": "rectangle", "position": [-1.5, 2.5, 0.5], "direction": [1, -1.5, 0]}
    scene = still_life(ambient=0, lights=[light | {"size": [2, 1.2], "intensity": 8}])
    return scene, mitsuba_scene.render(scene, (48, 36), 1024)


@pytest.mark.long
def test_soft_shadows_converge_to_mitsubas(trace, soft_scene):
    scene, expected = soft_scene
    found = trace(scene, size=(48, 36), samples=256, outputs="linear").linear
    assert np.abs(found - expected).mean() < 0.01 * expected.mean()
    assert found.mean() == pytest.approx(expected.mean(), rel=0.002)
