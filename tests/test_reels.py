"""Turntables, animations and interpolation."""

import pickle

import numpy as np
import pytest
from PIL import Image

import tirender
from tests.support import oracle
from tests.support.scenes import FOUR_COLORS, ball, block, quad, still_life
from tirender.stage import motion

SMALL = {"backend": "cpu", "size": (48, 36), "samples": 1, "shadow_size": 256}
PLANK = {"objects": [block((3, 1, -2), (4, 0.5, 0.3)), ball((4.5, 2, -2), 0.3)]}


@pytest.mark.parametrize("up", ["y", "z"])
@pytest.mark.parametrize("projection", ["perspective", "orthographic"])
def test_a_turntable_keeps_the_model_in_view_and_loops(up, projection):
    camera = {"projection": projection}
    reel = tirender.turntable(PLANK, frames=8, up=up, camera=camera, outputs="depth", **SMALL)
    masks = np.array([frame.depth > 0 for frame in reel])
    assert not masks[:, [0, -1]].any() and not masks[:, :, [0, -1]].any()
    assert max(masks.any(axis=(0, 1)).mean(), masks.any(axis=(0, 2)).mean()) > 0.7
    poses = [np.linalg.inv(reel.camera(index).extrinsics) for index in range(8)]
    step = poses[1] @ np.linalg.inv(poses[0])
    np.testing.assert_allclose(step @ poses, [*poses[1:], poses[0]], atol=1e-9)
    axis = "xyz".index(up)
    assert step[axis, axis] == pytest.approx(1) and np.trace(step) == pytest.approx(2 + 2**0.5)


def test_a_turntable_starts_from_the_scenes_camera_and_keeps_its_target():
    scene = still_life(lights=[{"type": "point", "position": [1, 4, 2], "intensity": 9}])
    reel = tirender.turntable(scene, frames=4, **SMALL)
    assert np.abs(reel[0].rgba - tirender.render(scene, **SMALL).rgba.astype(int)).max() <= 1
    for index in range(4):
        seen = np.array(reel.camera(index).extrinsics) @ [*scene["camera"]["target"], 1]
        np.testing.assert_allclose(seen[:3], [0, 0, np.linalg.norm([2.5, 2.6, 4])], atol=1e-9)


def slide(**keys):
    moves = [{"time": 0, "translate": [0, 0, 0]}, {"time": 2, "translate": [8, 0, 0]}]
    return {"objects": [ball(keys=moves)], **keys}


def test_an_animation_is_framed_once_and_its_frames_are_the_stills():
    reel = tirender.animate(slide(), fps=2, azimuth=0, outputs="depth", **SMALL)
    assert len(reel) == 4 and reel.camera(0) == reel.camera(3)
    columns = [np.argwhere(frame.depth)[:, 1] for frame in reel]
    assert columns[0].min() > 0 and columns[3].max() < 47 and columns[3].mean() > 32
    still = tirender.render(slide(), camera=reel.camera(0), time=1, outputs="depth", **SMALL)
    np.testing.assert_array_equal(reel[2].depth, still.depth)


@pytest.mark.parametrize(
    ("table", "keys", "count", "fps"),
    [
        ({}, {}, 60, 30),
        ({}, {"frames": 5}, 5, 2.5),
        ({}, {"time": 1.5, "fps": 10}, 5, 10),
        ({"duration": 3, "fps": 4}, {}, 12, 4),
        ({"duration": 3, "fps": 4}, {"frames": 2}, 2, 4),
    ],
)
def test_the_length_of_an_animation(table, keys, count, fps):
    reel = tirender.animate(slide(animation=table), **keys)
    assert (len(reel), reel.fps) == (count, fps)


@pytest.mark.parametrize(
    ("keys", "words"),
    [({}, "nothing in it moves"), ({"frames": 0}, "frames"), ({"clip": "run"}, "no animation")],
)
def test_what_cannot_be_animated_is_an_error(keys, words):
    with pytest.raises(tirender.InputError, match=words):
        tirender.animate(PLANK, **keys)


def test_each_key_says_how_to_reach_the_next():
    keys = [{"time": time, "translate": [time * 4, 0, 0]} for time in range(4)]
    keys[1]["interpolation"], keys[2]["interpolation"] = "step", "linear"
    item = tirender.Object(shape="box", keys=keys, interpolation="smooth")
    found = motion.placements(item, np.array([0.25, 0.5, 1.9, 2, 2.25, 9]))[:, 0, 3]
    np.testing.assert_allclose(found, [4 * (3 / 16 - 2 / 64), 2, 4, 8, 9, 12])


@pytest.mark.parametrize(("end", "degrees"), [([0, 5, 0], 90), ([-1, 0, 0], 180)])
def test_a_light_turns_at_an_even_pace(end, degrees):
    keys = [{"time": 0, "direction": [1, 0, 0]}, {"time": 3, "direction": end}]
    (light,) = motion.posed(tirender.DirectionalLight(keys=keys), np.array([1.0]))
    assert oracle.unit(light.direction)[0] == pytest.approx(np.cos(np.radians(degrees / 3)))


def test_a_pickled_reel_needs_no_files(tmp_path):
    Image.fromarray(FOUR_COLORS).save(path := tmp_path / "a.png")
    scene = {"objects": [quad(material={"texture": path})], "environment": {"image": path}}
    reel = tirender.turntable(scene, frames=9, background=path, **SMALL)
    data, expected = pickle.dumps(reel), reel[1].rgba
    path.unlink()
    np.testing.assert_array_equal(pickle.loads(data)[1].rgba, expected)
