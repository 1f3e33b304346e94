"""Shadows against Embree's shadow rays."""

import numpy as np
import pytest

from tests.support import oracle
from tests.support.scenes import ABOVE, MAPS, ball, block, floor, still_life
from tests.support.shadows import LIGHTS, error, visibility


@pytest.mark.parametrize("kind", LIGHTS)
def test_shadows_match_shadow_rays(shadowed, kind):
    assert error(shadowed, still_life(lights=[LIGHTS[kind]])) < 0.04


@pytest.mark.parametrize("shading", ["flat", "gouraud"])
def test_shadows_are_per_pixel_under_any_shading(shadowed, shading):
    assert error(shadowed, still_life(lights=[LIGHTS["directional"]]), shading=shading) < 0.04


@pytest.mark.parametrize("degrees", [2, 10, 45, 90])
@pytest.mark.parametrize("kind", ["directional", "point"])
def test_a_plane_has_no_acne(shadowed, kind, degrees):
    way = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), 0])
    light = {"type": kind} | (
        {"direction": -way} if kind == "directional" else {"position": 9 * way}
    )
    # Two halves, so that a map is needed and covers one of them.
    halves = [floor(2, translate=[x, 0, 0]) for x in (-2, 2)]
    visible, reached = visibility(shadowed, {"camera": ABOVE, "lights": [light], "objects": halves})
    assert reached.sum() > 1000 and visible.min() > 0.999


@pytest.mark.parametrize("subdivisions", [1, 2, 4])
@pytest.mark.parametrize("kind", ["directional", "point"])
def test_a_smooth_sphere_has_no_acne_or_dark_facets(shadowed, kind, subdivisions):
    scene = {"camera": ABOVE, "lights": [LIGHTS[kind]], "ambient": 0}
    scene["objects"] = [ball((0, 0.4, 0), 1.5, subdivisions), floor(30, translate=[0, -9, 0])]
    frame = shadowed(scene, size=(96, 96), outputs=("linear", "object_id"))
    lost = shadowed(scene, size=(96, 96), outputs="linear", shadows="none").linear - frame.linear
    assert lost[frame.object_id == 0].max() < 0.02


def test_a_thin_walls_shadow_touches_its_foot(shadowed):
    camera = {"position": [0.25, 3, 0], "target": [0.25, 0, 0], "up": [0, 0, -1]}
    camera |= {"projection": "orthographic", "height": 0.5}
    wall = block((-0.001, 0.5, 0), (0.002, 1, 2))
    scene = {"camera": camera, "lights": [LIGHTS["directional"]], "objects": [floor(), wall]}
    visible, reached = visibility(shadowed, scene, size=(64, 64))
    assert reached.all() and visible.max() < 0.1


@pytest.mark.parametrize("half", [0.5, 500])
@pytest.mark.parametrize("kind", ["directional", "point"])
def test_a_small_object_has_a_sharp_shadow_on_any_floor(shadowed, kind, half):
    camera = {"position": [0.3, 0.1, 0.4], "target": [0.04, 0.03, 0]}
    scene = {"camera": camera, "lights": [LIGHTS[kind]]}
    scene["objects"] = [floor(half), ball((0, 0.06, 0), 0.05)]
    assert error(shadowed, scene) < 0.03


def test_a_point_light_shadows_every_way_with_no_seams(shadowed):
    ways = oracle.unit([way for way in np.ndindex(3, 3, 3) if way != (1, 1, 1)] - np.ones(3))
    objects = [block(0, (8, 8, 8)), *(ball(1.5 * way, 0.25, 2) for way in ways)]
    lamp = {"type": "point", "position": [0, 0, 0]}
    for corner in ([3.5, 3.4, 3.3], [-3.5, -3.4, -3.3]):
        camera = {"position": corner, "target": [0, 0, 0], "fov": 90}
        assert error(shadowed, {"camera": camera, "lights": [lamp], "objects": objects}) < 0.04


@pytest.mark.parametrize("kind", ["directional", "point"])
def test_a_caster_outside_the_view_casts_into_it(shadowed, kind):
    camera = {"position": [0, 2, 1], "target": [0, 0, 0]}
    toward = oracle.toward_light(LIGHTS[kind], np.zeros(3))[0]
    scene = {
        "camera": camera,
        "lights": [LIGHTS[kind]],
        "objects": [floor(), ball(3 * toward, 0.1)],
    }
    assert (oracle.trace(scene, (64, 48)).object_id != 1).all()
    assert error(shadowed, scene) < 0.04


def test_shadows_can_be_turned_off_for_a_light_or_an_object(shadowed):
    scene = still_life(lights=[LIGHTS["point"] | {"cast_shadows": False}])
    assert visibility(shadowed, scene)[0].min() == 1
    scene = still_life(lights=[LIGHTS["point"]])
    for item in scene["objects"][1:]:
        item["cast_shadows"] = False
    assert visibility(shadowed, scene)[0].min() > 0.999


def test_shadows_leave_the_ambient_term(shadowed):
    frame = shadowed(still_life(lights=[LIGHTS["directional"]]), outputs=("linear", "depth"))
    assert frame.linear[frame.depth > 0].min() == pytest.approx(0.08)


@pytest.mark.parametrize("up", ["y", "z"])
def test_the_ground_shows_only_its_shadow(shadowed, up):
    """Under a sun of 0.6 at 45 degrees and an ambient 0.2, a shadow takes this share."""
    darkness = 0.6 * 0.5**0.5 / (0.6 * 0.5**0.5 + 0.2)
    upward, sideways = np.eye(3)[1 if up == "y" else 2], np.eye(3)[0]
    camera = {
        "position": 9 * upward,
        "target": [0, 0, 0],
        "projection": "orthographic",
        "height": 1,
    }
    sun = {"type": "directional", "direction": sideways - upward, "intensity": 0.6}
    scene = {"camera": camera, "ambient": 0.2, "lights": [sun], "objects": [{"shape": "box"}]}
    settings = {"size": (8, 1), "up": up, "ground": True}
    frame = shadowed(scene, background="transparent", outputs=("color", *MAPS), **settings)
    np.testing.assert_allclose(
        frame.rgba[0, :, 3] / 255, [0, 0, 0, 1, 1, darkness, darkness, 0], atol=0.004
    )
    assert not frame.rgba[0, 5:, :3].any()
    assert (
        frame.object_id[0].tolist() == [-1, -1, -1, 0, 0, -1, -1, -1]
        and not frame.depth[0, 5:].any()
    )
    linear = shadowed(scene, background=0.5, outputs="linear", **settings).linear
    np.testing.assert_allclose(
        linear[0, 5:, 0], 0.5 * np.array([1 - darkness, 1 - darkness, 1]), atol=1e-3
    )


def test_the_ground_changes_no_framing_and_hides_nothing_from_below(render):
    scene = {"objects": [ball()]}
    for elevation in (30, -30):
        plain, grounded = (
            render(
                scene, ground=ground, elevation=elevation, outputs=("color", "depth"), background=1
            )
            for ground in (False, True)
        )
        np.testing.assert_allclose(plain.depth, grounded.depth, rtol=1e-5)
        assert (grounded.rgba[plain.depth == 0].min() < 200) == (elevation > 0)
