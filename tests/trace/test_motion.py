import numpy as np
import pytest
import trimesh

import tirender
from tests.support.scenes import FRONT, HEADLIGHT, WHITE, quad

OPEN = FRONT | {"height": 1, "shutter": 0.5}  # with a size of 32x1, a pixel is one unit
SLIDE = [{"time": 0, "translate": [-8, 0, 0]}, {"time": 1, "translate": [16, 0, 0]}]


def row(trace, scene, **settings):
    return trace(scene, size=(32, 1), samples=2048, outputs="linear", **settings).linear[0, :, 0]


def streak(start, length, width=2):
    """For how much of the exposure a sliding bar covers each pixel."""
    xs = np.linspace(-16, 16, 32 * 20 + 1)[1::2].reshape(32, -1)
    return (
        (np.clip(xs + width / 2 - start, 0, length) - np.clip(xs - width / 2 - start, 0, length))
        / length
    ).mean(axis=1)


@pytest.mark.parametrize(("time", "start"), [(0, -8), (0.25, -2)])
def test_a_streak_is_speed_times_shutter_long(trace, time, start):
    scene = {"camera": OPEN, "objects": [quad(material=WHITE, keys=SLIDE)]}
    np.testing.assert_allclose(row(trace, scene, time=time), streak(start, 12), atol=0.02)


def test_a_moving_camera_streaks_the_other_way(trace):
    keys = [{"time": t, "position": [x, 0, 2], "target": [x, 0, 0]} for t, x in ((0, 8), (1, -16))]
    scene = {"camera": OPEN | {"keys": keys}, "objects": [quad(material=WHITE)]}
    np.testing.assert_allclose(row(trace, scene), streak(-8, 12), atol=0.02)


def test_a_shadow_streaks_with_its_caster(trace):
    objects = [quad(20, material={"color": 1}), quad(z=5, keys=SLIDE)]
    scene = {"camera": OPEN, "lights": [HEADLIGHT], "objects": objects}
    np.testing.assert_allclose(1 - row(trace, scene), streak(-8, 12), atol=0.03)


def test_a_full_turn_sweeps_a_disc(trace):
    quarter = {"shape": "polygon", "points": [[0, 0], [3, 0], [0, 3]], "material": WHITE}
    quarter["keys"] = [{"time": 0, "rotate": [0, 0, 0]}, {"time": 0.5, "rotate": [0, 0, 360]}]
    scene = {"camera": OPEN | {"height": 2}, "objects": [quarter]}
    linear = trace(scene, size=(6, 6), samples=2048, outputs="linear").linear
    np.testing.assert_allclose(linear, 0.25, atol=0.03)


def test_a_turning_surface_is_lit_by_its_normal_at_each_moment_with_no_acne(trace):
    keys = [{"time": 0, "rotate": [0, 0, 0]}, {"time": 0.5, "rotate": [0, 60, 0]}]
    scene = {"camera": OPEN | {"height": 0.1}, "lights": [HEADLIGHT]}
    scene["objects"] = [quad(material={"color": 1}, keys=keys)]
    linear = trace(scene, size=(4, 4), samples=64, outputs="linear").linear
    np.testing.assert_allclose(linear, np.sin(np.pi / 3) / (np.pi / 3), rtol=2e-3)


def test_depth_is_taken_as_the_shutter_opens(trace):
    scene = {"camera": OPEN, "objects": [quad(keys=SLIDE)]}
    depth = trace(scene, size=(32, 1), time=0.25, outputs="depth").depth
    assert np.flatnonzero(depth).tolist() == [13, 14]


def turned(degrees, x):
    return trimesh.transformations.compose_matrix(
        angles=[0, 0, np.radians(degrees)], translate=[x, 0, 0]
    )


@pytest.mark.parametrize(
    "keys",
    [
        [
            {"time": 1, "rotate": [0, 0, 0], "translate": [0, 0, 0]},
            {"time": 3, "rotate": [0, 0, 120], "translate": [0.8, 0, 0]},
        ],
        [{"time": 3, "matrix": turned(120, 0.8)}, {"time": 1, "matrix": turned(0, 0)}],
    ],
)
def test_time_poses_objects_between_keys_and_holds_them_beyond(render, keys):
    def mask(time, **placement):
        scene = {
            "camera": FRONT,
            "objects": [{"children": [quad(0.5, scale=[1, 0.3, 1])], **placement}],
        }
        return render(scene, time=time, outputs="depth").depth > 0

    for time, share in ((0, 0), (1.5, 0.25), (9, 1)):
        assert (
            mask(time, keys=keys) != mask(0, matrix=turned(120 * share, 0.8 * share))
        ).sum() <= 1


def test_time_poses_lights_and_shadows(render):
    keys = [{"time": 0, "position": [0, 0, 4]}, {"time": 2, "position": [0, 0, 8]}]
    blind = quad(
        z=3, keys=[{"time": 0, "scale": 1}, {"time": 1, "scale": 0}], translate=[0, 0, 2.5]
    )
    scene = {"camera": FRONT, "lights": [{"type": "point", "keys": keys}]}
    scene["objects"] = [quad(material={"color": 1}), blind | {"vertices": quad()["vertices"]}]
    found = [
        render(scene, size=(2, 1), time=t, camera=FRONT | {"height": 0.01}, outputs="linear")
        for t in (0.5, 1)
    ]
    np.testing.assert_allclose([frame.linear[0, 0, 0] for frame in found], [0, 1 / 36], atol=1e-5)


@pytest.mark.parametrize(
    ("scene", "words"),
    [
        ({"objects": [quad(keys=[{"time": 0}])]}, "has only a time"),
        ({"objects": [quad(keys=[{"translate": [0, 0, 0]}])]}, r"keys\[0\].time"),
        ({"objects": [quad(keys=[{"time": 0, "scale": 1}] * 2)]}, "given twice"),
        ({"objects": [quad(scale=2, keys=[{"time": 0, "matrix": np.eye(4)}])]}, "both place"),
        (
            {"lights": [{"type": "point", "keys": [{"time": 0, "start": [0, 0, 0]}]}]},
            "has no start",
        ),
    ],
)
def test_bad_keys_are_named(scene, words):
    with pytest.raises(tirender.InputError, match=words):
        tirender.load(scene)
