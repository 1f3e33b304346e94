"""Shadows against Embree's shadow rays."""

import numpy as np
import pytest

from tests.support import oracle
from tests.support.scenes import ABOVE, ball, block, floor, still_life

LIGHTS = {
    "directional": {"type": "directional", "direction": [1, -1.2, -0.3]},
    "point": {"type": "point", "position": [-2, 3.5, 1], "intensity": 12},
    "near point": {"type": "point", "position": [-0.7, 0.9, 0.6]},
    "spot": {"type": "spot", "position": [-2, 3.5, 1], "direction": [2, -3.5, -1]},
    "wide spot": {
        "type": "spot",
        "position": [-1, 2, 0],
        "direction": [1, -1, 0],
        "outer_angle": 80,
    },
}


def visibility(render, scene, **settings):
    """The share of the light that arrives, and where any could."""
    scene = scene | {"ambient": 0}
    lit = render(scene, outputs="linear", **settings).linear[..., 0]
    bare = render(scene, outputs="linear", shadows="none", **settings).linear[..., 0]
    reached = bare > 1e-4 * bare.max()
    return np.divide(lit, bare, out=np.ones_like(lit), where=reached), reached


def error(render, scene, size=(128, 96), **settings):
    """Wrong pixels, as a share of the shadowed ones."""
    visible, reached = visibility(render, scene, size=size, **settings)
    hit = oracle.trace(scene, size)
    blocked = oracle.Tracer(scene["objects"]).blocked(hit, scene["lights"][0])
    facing = oracle.dot(hit.face_normal, oracle.toward_light(scene["lights"][0], hit.position)[0])
    reached &= facing[..., 0] > 0.1
    assert (blocked & reached).sum() > 100
    return (((visible < 0.5) != blocked) & reached).sum() / (blocked & reached).sum()


@pytest.mark.parametrize("kind", LIGHTS)
def test_shadows_match_shadow_rays(render, kind):
    assert error(render, still_life(lights=[LIGHTS[kind]])) < 0.04


@pytest.mark.parametrize("shading", ["flat", "gouraud"])
def test_shadows_are_per_pixel_under_any_shading(render, shading):
    assert error(render, still_life(lights=[LIGHTS["directional"]]), shading=shading) < 0.04


@pytest.mark.parametrize("degrees", [2, 10, 45, 90])
@pytest.mark.parametrize("kind", ["directional", "point"])
def test_a_plane_has_no_acne(render, kind, degrees):
    way = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), 0])
    light = {"type": kind} | (
        {"direction": -way} if kind == "directional" else {"position": 9 * way}
    )
    # Two halves, so that a map is needed and covers one of them.
    halves = [floor(2, translate=[x, 0, 0]) for x in (-2, 2)]
    visible, reached = visibility(render, {"camera": ABOVE, "lights": [light], "objects": halves})
    assert reached.sum() > 1000 and visible.min() > 0.999


@pytest.mark.parametrize("subdivisions", [1, 2, 4])
@pytest.mark.parametrize("kind", ["directional", "point"])
def test_a_smooth_sphere_has_no_acne_or_dark_facets(render, kind, subdivisions):
    scene = {"camera": ABOVE, "lights": [LIGHTS[kind]], "ambient": 0}
    scene["objects"] = [ball((0, 0.4, 0), 1.5, subdivisions), floor(30, translate=[0, -9, 0])]
    frames = [
        render(scene, size=(96, 96), outputs=("linear", "object_id"), shadows=s)
        for s in ("map", "none")
    ]
    lost = (frames[1].linear - frames[0].linear)[frames[0].object_id == 0]
    assert lost.max() < 0.02


def test_a_thin_walls_shadow_touches_its_foot(render):
    camera = {"position": [0.25, 3, 0], "target": [0.25, 0, 0], "up": [0, 0, -1]}
    camera |= {"projection": "orthographic", "height": 0.5}
    wall = block((-0.001, 0.5, 0), (0.002, 1, 2))
    scene = {"camera": camera, "lights": [LIGHTS["directional"]], "objects": [floor(), wall]}
    visible, reached = visibility(render, scene, size=(64, 64))
    assert reached.all() and visible.max() < 0.1


@pytest.mark.parametrize("half", [0.5, 500])
@pytest.mark.parametrize("kind", ["directional", "point"])
def test_a_small_object_has_a_sharp_shadow_on_any_floor(render, kind, half):
    camera = {"position": [0.3, 0.1, 0.4], "target": [0.04, 0.03, 0]}
    scene = {"camera": camera, "lights": [LIGHTS[kind]]}
    scene["objects"] = [floor(half), ball((0, 0.06, 0), 0.05)]
    assert error(render, scene) < 0.03


def test_a_point_light_shadows_every_way_with_no_seams(render):
    ways = oracle.unit([way for way in np.ndindex(3, 3, 3) if way != (1, 1, 1)] - np.ones(3))
    objects = [block(0, (8, 8, 8)), *(ball(1.5 * way, 0.25, 2) for way in ways)]
    lamp = {"type": "point", "position": [0, 0, 0]}
    for corner in ([3.5, 3.4, 3.3], [-3.5, -3.4, -3.3]):
        camera = {"position": corner, "target": [0, 0, 0], "fov": 90}
        assert error(render, {"camera": camera, "lights": [lamp], "objects": objects}) < 0.04


@pytest.mark.parametrize("kind", ["directional", "point"])
def test_a_caster_outside_the_view_casts_into_it(render, kind):
    camera = {"position": [0, 2, 1], "target": [0, 0, 0]}
    toward = oracle.toward_light(LIGHTS[kind], np.zeros(3))[0]
    scene = {
        "camera": camera,
        "lights": [LIGHTS[kind]],
        "objects": [floor(), ball(3 * toward, 0.1)],
    }
    assert (oracle.trace(scene, (64, 48)).object_id != 1).all()
    assert error(render, scene) < 0.04


def test_shadows_can_be_turned_off_for_a_light_or_an_object(render):
    scene = still_life(lights=[LIGHTS["point"] | {"cast_shadows": False}])
    assert visibility(render, scene)[0].min() == 1
    scene = still_life(lights=[LIGHTS["point"]])
    for item in scene["objects"][1:]:
        item["cast_shadows"] = False
    assert visibility(render, scene)[0].min() > 0.999


def test_shadows_leave_the_ambient_term(render):
    frame = render(still_life(lights=[LIGHTS["directional"]]), outputs=("linear", "depth"))
    assert frame.linear[frame.depth > 0].min() == pytest.approx(0.08)
