"""Mirrors, glass and the lens, against numbers worked by hand."""

import numpy as np
import pytest

from tests.support.scenes import (
    FOUR_COLORS,
    FRONT,
    HEADLIGHT,
    UPRIGHT,
    WHITE,
    block,
    quad,
    quadrants,
)

PINHOLE = FRONT | {"height": 1e-3}
GLASS = {"color": 0, "transparency": 1}


def ruler(z):
    """A wall whose red is (x + 10) / 20."""
    return quad(
        10, z, material=WHITE, colors=[[0, 1, 0], [1, 1, 0], [1, 1, 0], [0, 1, 0]] * np.ones(3)
    )


def pixel(trace, objects, camera=PINHOLE, lights=(), **settings):
    scene = {"camera": camera, "lights": list(lights), "objects": objects}
    return trace(scene, **{"size": (1, 1), "outputs": "linear"} | settings).linear.mean(axis=(0, 1))


def test_a_mirror_adds_its_share_of_what_is_at_the_equal_angle(trace):
    mirror = quad(
        rotate=[0, 15, 0], material={"color": 0, "emission": [0, 0, 0.1], "reflectivity": 0.5}
    )
    x = 3 * np.tan(np.radians(30))
    np.testing.assert_allclose(
        pixel(trace, [mirror, ruler(3)]), [(x + 10) / 40, 0.5, 0.1], atol=1e-5
    )


@pytest.mark.parametrize("bounces", [0, 1, 2, 7])
def test_bounces_counts_reflections(trace, bounces):
    mirror = {"color": 0, "emission": 1, "reflectivity": 0.5}
    found = pixel(trace, [quad(material=mirror), quad(z=3, material=mirror)], bounces=bounces)
    np.testing.assert_allclose(found, 2 - 0.5**bounces, rtol=1e-6)


def test_a_mirror_shows_the_background(trace):
    found = pixel(trace, [quad(material={"color": 0, "reflectivity": [1, 0.5, 0]})], background=0.6)
    np.testing.assert_allclose(found, [0.6, 0.3, 0], atol=1e-6)


@pytest.mark.parametrize(("degrees", "ior"), [(20, 1.5), (60, 1.33), (75, 2.4)])
@pytest.mark.parametrize("mirrored", [1, -1])
def test_refraction_follows_snell(trace, degrees, ior, mirrored):
    surface = quad(scale=[mirrored, 1, 1], rotate=[0, degrees, 0], material=GLASS | {"ior": ior})
    bend = np.radians(degrees) - np.arcsin(np.sin(np.radians(degrees)) / ior)
    assert pixel(trace, [surface, ruler(-4)])[0] * 20 - 10 == pytest.approx(
        -4 * np.tan(bend), abs=1e-3
    )


def test_a_slab_shifts_a_ray_and_keeps_its_direction(trace):
    slab = block(0, (4, 4, 1), rotate=[0, 40, 0], material=GLASS)
    inside = np.arcsin(np.sin(np.radians(40)) / 1.5)
    shift = np.sin(np.radians(40) - inside) / np.cos(inside)
    for z in (-3, -8):
        assert pixel(trace, [slab, ruler(z)])[0] * 20 - 10 == pytest.approx(-shift, abs=1e-3)


@pytest.mark.parametrize(("beyond", "expected"), [(-0.05, [0, 1, 0]), (0.05, [1, 0, 0])])
def test_past_the_critical_angle_all_light_is_reflected(trace, beyond, expected):
    """The ray meets the back of the surface, so it is leaving the glass."""
    turn = [0, 180 + np.degrees(np.arcsin(1 / 1.5)) + beyond, 0]
    inside = quad(50, -0.5, rotate=turn, material={"type": "unlit", "color": [1, 0, 0]})
    objects = [quad(rotate=turn, material=GLASS), inside]
    found = pixel(trace, objects, PINHOLE | {"near": 1.9}, background=[0, 1, 0])
    np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize(("degrees", "share"), [(0, 0.04), (56.31, 0.07396), (80, 0.38770)])
def test_fresnel_divides_the_light(trace, degrees, share):
    """At Brewster's angle only one polarisation reflects: ((n^2 - 1) / (n^2 + 1))^2 / 2."""
    turn = [0, degrees, 0]
    behind = quad(50, -0.5, rotate=turn, material={"type": "unlit", "color": [1, 0, 0]})
    objects = [quad(rotate=turn, material=GLASS | {"fresnel": True}), behind]
    np.testing.assert_allclose(
        pixel(trace, objects, background=[0, 1, 0]), [1 - share, share, 0], atol=1e-4
    )


@pytest.mark.parametrize("roughness", [0, 0.3])
def test_clear_glass_neither_makes_nor_loses_light(trace, roughness):
    ball = {"shape": "sphere", "material": GLASS | {"fresnel": True, "roughness": roughness}}
    scene = {"camera": FRONT | {"height": 1.3}, "lights": [], "objects": [ball]}
    linear = trace(
        scene, size=(8, 8), samples=16, bounces=40, background=1, outputs="linear"
    ).linear
    assert linear.max() < 1.0001 and linear.mean() > 0.99


@pytest.mark.long
def test_rays_chosen_at_random_give_the_same_mean_as_the_whole_tree(trace):
    """Six panes that each reflect r and pass t, summed by the adding method."""
    r, t = 0.3, 0.6
    panes = [
        quad(z=-k / 10, material={"color": 0, "reflectivity": r, "transparency": t, "ior": 1})
        for k in range(6)
    ]
    back, through = r, t
    for _ in range(5):
        back, through = r + t * t * back / (1 - r * back), t * through / (1 - r * back)
    wall = quad(z=-1, material={"type": "unlit", "color": [1, 0, 0]})
    found = pixel(trace, [*panes, wall], background=[0, 1, 0], size=(32, 32), samples=4, bounces=40)
    np.testing.assert_allclose(found, [through, back, 0], atol=0.012)


@pytest.mark.parametrize("kind", ["reflectivity", "transparency"])
def test_roughness_blurs_by_the_ggx_angle(trace, kind):
    """Half of GGX's facets tilt by under atan(roughness^2), so half the rays reach this disc."""
    tilt = np.arctan(0.4**2)
    bend, z = (
        (2 * tilt, 3) if kind == "reflectivity" else (tilt - np.arcsin(np.sin(tilt) / 1.5), -3)
    )
    around = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    points = 3 * np.tan(bend) * np.column_stack([np.cos(around), np.sin(around)])
    target = {"shape": "polygon", "points": points, "translate": [0, 0, z], "material": WHITE}
    surface = quad(material={"color": 0, kind: 1, "roughness": 0.4})
    assert pixel(trace, [surface, target], size=(16, 16), samples=16)[0] == pytest.approx(
        0.5, abs=0.01
    )


@pytest.mark.parametrize(
    ("material", "expected"),
    [
        ({"transparency": [0.9, 0.5, 0]}, [0.81, 0.25, 0]),
        ({"transparency": 0.5, "color": [0.4, 0.2, 0]}, [0.25, 0.0625, 0]),
        ({"reflectivity": 1}, [0, 0, 0]),
    ],
)
def test_shadows_take_the_tint_of_each_surface_that_they_cross(trace, material, expected):
    """The middle pixel's ray runs through the diagonals, which must count once each."""
    objects = [quad(material={"color": 1}), block((0, 0, 5), (3, 3, 1), material=material)]
    np.testing.assert_allclose(pixel(trace, objects, lights=[HEADLIGHT]), expected, atol=1e-5)


def test_stained_glass_projects_its_picture(trace):
    window = quad(z=5, material={"texture": FOUR_COLORS, "transparency": 1})
    scene = {
        "camera": FRONT,
        "lights": [HEADLIGHT],
        "objects": [quad(material={"color": 1}), window],
    }
    assert quadrants(trace(scene, size=(16, 16)).rgba) == UPRIGHT


@pytest.mark.parametrize("depth", [2, 4, 12])
def test_the_circle_of_confusion(trace, depth):
    """Its radius is aperture * |1/depth - 1/focus| * the focal length, here 80 pixels."""
    camera = {"position": [0, 0, 0], "target": [0, 0, -4], "aperture": 0.6}
    camera["fov"] = np.degrees(2 * np.arctan(16 / 80))
    dot = quad(depth / 80, -depth, material=WHITE)  # two pixels wide
    scene = {"camera": camera, "objects": [dot]}
    frame = trace(scene, size=(32, 32), samples=256, outputs=("linear", "depth"))
    blot, squares = frame.linear[..., 0], (np.mgrid[-15.5:16, -15.5:16] ** 2).sum(axis=0)
    radius = 0.6 * abs(1 / depth - 1 / 4) * 80
    # A disc's mean square radius is half the square of its own; the dot and pixel add to that.
    assert np.sqrt(2 * np.average(squares, weights=blot) - 1) == pytest.approx(radius, abs=0.3)
    assert blot.sum() == pytest.approx(4, rel=0.06)
    assert (frame.depth > 0).sum() == 4
