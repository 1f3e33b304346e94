import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tirender
from tests.support.gltf import CORNERS, Gltf
from tirender import limits
from tirender.errors import InputWarning
from tirender.stage import motion
from tirender.stage.stage import Stage
from tirender.stage.transforms import affine, apply, rotation

X, Y, Z = np.eye(3)
ORIGIN = np.zeros(3)


@pytest.fixture
def load(tmp_path):
    return lambda gltf: tirender.load(gltf.save(tmp_path / "m.glb"))


@pytest.fixture
def sample(shared):
    return lambda name: Stage(tirender.load(shared / "models/gltf" / name))


def about_z(degrees):
    return np.array(
        [0, 0, math.sin(math.radians(degrees / 2)), math.cos(math.radians(degrees / 2))]
    )


def square(**node):
    gltf = Gltf()
    gltf.node(mesh=gltf.mesh(gltf.quad()), **node)
    return gltf


def playing(gltf, *channel, **sampler):
    gltf.animation(gltf.channel(*channel, **sampler))
    return gltf


def matrices(scene, *times, clip=None, index=0):
    return motion.placements(scene.objects[index], np.array(times, float), clip)


def points(stage, time, clip=None):
    """Each part's vertices in world space."""
    stage = stage.at(time, clip)
    to_world = np.linalg.inv(stage.from_world) @ stage.to_render
    return [apply(m, part.mesh.positions) for m, part in zip(to_world, stage.parts, strict=True)]


# Curves


@pytest.mark.parametrize(("kind", "xs"), [("LINEAR", [2, 3, 6, 3, 0]), ("STEP", [2, 2, 6, 6, 0])])
def test_values_go_between_keys_and_hold_beyond_them(load, kind, xs):
    gltf = playing(square(), 0, "translation", [1, 2, 4], [2 * X, 6 * X, 0 * X], interpolation=kind)
    assert_allclose(matrices(load(gltf), -5, 1.25, 2, 3, 1e300)[:, 0, 3], xs)


def test_a_frame_on_a_step_has_taken_it(load):
    times = np.arange(30) / 30
    steps = np.outer(range(30), X)
    gltf = playing(square(), 0, "translation", times, steps, interpolation="STEP")
    assert_allclose(matrices(load(gltf), *times)[:, :3, 3], steps)


def test_one_key_holds_for_ever(load):
    scene = load(playing(square(), 0, "scale", [1], [[2, 3, 4]]))
    assert_allclose(matrices(scene, 0, 1, 2), [affine([2, 3, 4])] * 3)


def test_splines_follow_the_specification(load):
    _, v0, b0, a1, v1, _ = rows = np.random.default_rng(0).normal(size=(6, 3))
    gltf = playing(square(), 0, "translation", [1, 4], rows, interpolation="CUBICSPLINE")
    t = np.array([[0], [0.2], [0.7], [1]])
    expected = (2 * t**3 - 3 * t**2 + 1) * v0 + 3 * (t**3 - 2 * t**2 + t) * b0
    expected += (-2 * t**3 + 3 * t**2) * v1 + 3 * (t**3 - t**2) * a1
    assert_allclose(matrices(load(gltf), 0, 1.6, 3.1, 5)[:, :3, 3], expected, atol=1e-6)


@pytest.mark.parametrize(
    ("dtype", "factor"), [("f4", 1), ("f4", -1), ("i2", -32767), ("u2", 65535), ("i1", 127)]
)
def test_rotations_take_the_shorter_way_at_an_even_pace(load, dtype, factor):
    turns = [about_z(0) * abs(factor), about_z(120) * factor, about_z(120) * factor]
    scene = load(playing(square(), 0, "rotation", [0, 1, 2], turns, dtype))
    expected = rotation(np.outer([30, 90, 120], Z))
    tolerance = 0.02 if dtype == "i1" else 1e-4
    assert_allclose(matrices(scene, 0.25, 0.75, 1.5)[:, :3, :3], expected, atol=tolerance)


def test_spline_rotations_are_normalised(load):
    rows = [[0] * 4, about_z(0), [0] * 4, [0] * 4, about_z(120), [0] * 4]
    scene = load(playing(square(), 0, "rotation", [0, 1], rows, interpolation="CUBICSPLINE"))
    assert_allclose(matrices(scene, 0.5)[0, :3, :3], rotation(60 * Z), atol=1e-6)


# Nodes


def test_motion_passes_down_the_hierarchy_and_leaves_the_rest_still(load):
    gltf = square(translation=[1, 0, 0], scale=[1, 2, 3])
    arm = gltf.node(children=[0], translation=[0, 5, 0], rotation=[*about_z(10)])
    gltf.node(children=[arm], scale=[2, 2, 2])
    gltf.node(mesh=0)
    scene = load(playing(gltf, arm, "rotation", [0, 1], [about_z(0), about_z(90)]))
    expected = [[0, -4, 0, 0], [2, 0, 0, 12], [0, 0, 6, 0], [0, 0, 0, 1]]
    assert_allclose(matrices(scene, 1)[0], expected, atol=1e-6)
    assert Stage(scene).moving == [0]


def test_a_node_with_two_parents_moves_with_each(load):
    gltf = square()
    gltf.node(children=[0], translation=[0, 7, 0])
    gltf.node(children=[0])
    scene = load(playing(gltf, 2, "translation", [0, 1], [ORIGIN, X]))
    assert_allclose([matrices(scene, 1, index=n)[0, :3, 3] for n in (0, 1)], [7 * Y, X])


@pytest.mark.parametrize("size", [3, 0])
def test_motion_follows_an_edited_matrix_even_from_a_flattened_pose(load, size):
    gltf = square(scale=[size] * 3, translation=[1, 0, 0])
    scene = load(playing(gltf, 0, "scale", [0, 1], [[0, 0, 0], [2, 2, 2]]))
    edit = affine(rotation(90 * Z), 4 * Z)
    scene.objects[0].matrix = edit @ scene.objects[0].matrix
    assert_allclose(points(Stage(scene), 1)[0], apply(edit @ affine(2, X), np.array(CORNERS)))


def test_the_tree_is_evaluated_once_for_all_its_objects(load, monkeypatch):
    gltf = Gltf()
    mesh = gltf.mesh(gltf.quad())
    top = gltf.node(children=[gltf.node(mesh=mesh) for _ in range(5)])
    scene = load(playing(gltf, top, "translation", [0, 1], [ORIGIN, X]))
    stage, rig, calls = Stage(scene), scene.objects[0]._track.rig, []
    evaluate = rig._worlds
    monkeypatch.setattr(rig, "_worlds", lambda *moment: calls.append(moment) or evaluate(*moment))
    assert_allclose(points(stage, 0.5), [CORNERS + X / 2] * 5)
    assert len(calls) == 1


def test_cameras_and_lights_ride_on_their_nodes(load):
    gltf = square()
    lens = gltf.add("cameras", type="perspective", perspective={"yfov": 1})
    kinds = ("spot", "point", "directional")
    lamps = [gltf.light({"type": kind}, translation=[0, 0, 1]) for kind in kinds]
    top = gltf.node(camera=lens, children=lamps, translation=[0, 3, 0])
    gltf.animation(
        gltf.channel(top, "rotation", [0, 1], [[0, 0, 0, 1], [0, 0.5**0.5, 0, 0.5**0.5]]),
        gltf.channel(top, "scale", [1, 2], [[2, 2, 2], [0, 0, 0]]),
    )
    scene, times = load(gltf), np.array([1.0, 2.0])
    poses = motion.tracks(scene.camera, times)["pose"]
    assert_allclose(poses, [affine(rotation(90 * Y), 3 * Y), affine(1, 3 * Y)], atol=1e-6)
    spot, point, sun = (motion.tracks(light, times) for light in scene.lights)
    assert_allclose(spot["position"], [[2, 3, 0], [0, 3, 0]], atol=1e-6)
    assert_allclose(spot["direction"], [-X, -Z], atol=1e-6)
    assert ([*point], [*sun]) == (["position"], ["direction"])


# Clips


def test_clips_are_chosen_by_index_or_name_and_the_usual_ones_share_no_node(load):
    gltf = square()
    gltf.node(mesh=0)
    gltf.animation(gltf.channel(0, "translation", [0, 1], [ORIGIN, X]), name="walk")
    gltf.animation(gltf.channel(0, "translation", [0.5, 4], [ORIGIN, Y]), name="jump")
    scene = load(playing(gltf, 1, "translation", [0, 2], [ORIGIN, Z]))
    assert scene._model.clips == [("walk", 1, True), ("jump", 4, False), ("animation 2", 2, True)]
    assert scene.objects[0]._track.seconds == 2
    usual, jump = [X, Z], [Y, ORIGIN]
    for clip, ends in {None: usual, "fly": usual, 3: usual, 1: jump, "jump": jump}.items():
        assert_allclose([matrices(scene, 9, clip=clip, index=n)[0, :3, 3] for n in (0, 1)], ends)


# Morphs and skins


def morphing(gltf, **keys):
    return gltf.quad(targets=[gltf.attributes(POSITION=[axis] * 4) for axis in (X, Z)], **keys)


@pytest.mark.parametrize("pieces", [1, 2])
def test_weights_morph_only_their_own_node_while_it_moves(load, pieces):
    gltf = Gltf()
    mesh = gltf.mesh(*[morphing(gltf, NORMAL=[Z] * 4)] * pieces, weights=[3, 0])
    gltf.node(mesh=mesh)
    gltf.node(mesh=mesh)
    slide = gltf.channel(0, "translation", [0, 1], [ORIGIN, 2 * Y])
    gltf.animation(gltf.channel(0, "weights", [0, 1], [255, 0, 0, 102], "u1"), slide)
    gltf.animation(slide)
    stage, unmoved = Stage(load(gltf)), [CORNERS + 3 * X] * pieces
    moved = [np.add(CORNERS, [0.5, 1, 0.2])] * pieces
    assert_allclose(points(stage, 0.5), moved + unmoved, atol=1e-6)
    assert_allclose(points(stage, 0.5, 1), [CORNERS + 3 * X + Y] * pieces + unmoved, atol=1e-6)


def test_spline_weights_are_grouped_by_key(load):
    gltf = Gltf()
    gltf.node(mesh=gltf.mesh(morphing(gltf)))
    stream = [9, 9, 0, 1, 8, 0, 0, 16, 1, 0, 9, 9]
    scene = load(playing(gltf, 0, "weights", [0, 1], stream, interpolation="CUBICSPLINE"))
    assert_allclose(points(Stage(scene), 0.5)[0], np.add(CORNERS, [1.5, 0, -1.5]), atol=1e-6)


def skinned():
    """Its top corners, morphed along X, turn about (0, 1, 0)."""
    gltf = Gltf()
    joints = [gltf.node(), gltf.node(translation=[0, 1, 0])]
    binds = gltf.accessor([np.eye(4), affine(1, -Y).T])
    quad = morphing(
        gltf,
        NORMAL=[X] * 4,
        TANGENT=[[0, 1, 0, -1]] * 4,
        JOINTS_0=gltf.accessor([[0, 1, 0, 0]] * 4, "u1"),
        WEIGHTS_0=np.eye(4)[[0, 0, 1, 1]],
    )
    skin = gltf.add("skins", joints=joints, inverseBindMatrices=binds)
    node = gltf.node(mesh=gltf.mesh(quad, weights=[1, 0]), skin=skin)
    gltf.animation(
        gltf.channel(1, "rotation", [0, 1], [about_z(0), about_z(90)]),
        gltf.channel(node, "translation", [0, 1], [ORIGIN, 50 * X]),
    )
    return gltf


def test_joints_move_a_morphed_skin_and_its_own_node_does_not(load):
    scene = load(skinned())
    expected = [[0, -1, 0], [2, -1, 0], [0, 3, 0], [0, 1, 0]]
    assert_allclose(points(Stage(scene), 1)[0], expected, atol=1e-6)
    arrays = scene.objects[0]._track.arrays(None, 1)
    assert_allclose(arrays["normals"], [X, X, Y, Y], atol=1e-6)
    assert_allclose(arrays["tangents"][1:3], [[0, 1, 0, -1], [-1, 0, 0, -1]], atol=1e-6)


def test_tracks_pickle_without_the_document_or_past_poses(load):
    track = load(skinned()).objects[0]._track
    fresh, posed = pickle.dumps(track), track.arrays(None, 0.5)
    assert len(pickle.dumps(track)) == len(fresh) < 5000 and b"Entry" not in fresh
    assert_allclose(pickle.loads(fresh).arrays(None, 0.5)["vertices"], posed["vertices"])


def test_posed_points_keep_their_rows_and_stay_finite(load):
    gltf = Gltf()
    target = gltf.attributes(POSITION=[X, X, Y, [0, math.inf, 1]])
    cloud = gltf.primitive([X, X * math.nan, Y, Z], [3, 1, 2], mode=0, targets=[target])
    gltf.node(mesh=gltf.mesh(cloud))
    with pytest.warns(InputWarning, match="1 points have NaN"):
        (item,) = load(playing(gltf, 0, "weights", [0, 1], [0, 1])).objects
    assert_allclose(item._track.arrays(None, 1)["vertices"], [2 * Z, 2 * Y])


# Faults


@pytest.mark.parametrize(
    ("channel", "message"),
    [
        ((0, "scale", [1, 1], [X, Y]), "times do not increase"),
        ((0, "scale", [0, math.nan], [X, Y]), "NaN"),
        ((0, "scale", [0, 1], [X, [math.inf] * 3]), "infinite"),
        ((0, "scale", [0, 1], [X]), "has 1 elements, but needs 2"),
        ((0, "rotation", [0, 1], [X, Y]), "VEC4"),
        ((0, "weights", [0, 1], [0, 1]), "no morph targets"),
        ((1, "scale", [0, 1], [X, Y]), "has a matrix"),
        ((7, "scale", [0, 1], [X, Y]), r"nodes\[7\]"),
    ],
)
def test_a_broken_clip_is_a_warning_and_keeps_its_index(load, channel, message):
    gltf = square()
    gltf.node(matrix=affine(2).ravel().tolist())
    playing(playing(gltf, *channel), 0, "translation", [0, 1], [ORIGIN, X])
    with pytest.warns(InputWarning, match=rf"animations\[0\] is left out: .*{message}"):
        scene = load(gltf)
    assert [clip.usual for clip in scene._model.clips] == [False, True]
    assert_allclose([matrices(scene, 1, clip=n)[0] for n in (0, 1)], [np.eye(4), affine(1, X)])


def test_an_unknown_channel_is_a_warning_and_the_others_play(load):
    gltf = square()
    fade = gltf.channel(None, "pointer", [0, 1], [0, 1])
    gltf.animation(fade, gltf.channel(0, "translation", [0, 1], [ORIGIN, X]))
    with pytest.warns(InputWarning, match="without its 'pointer' channels"):
        assert_allclose(matrices(load(gltf), 1)[0], affine(1, X))


@pytest.mark.parametrize(
    ("rows", "count", "message"), [(3, 1, "3 elements for 4"), (4, 30, "bytes of morph targets")]
)
def test_unusable_targets_leave_the_mesh_still(load, monkeypatch, rows, count, message):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    gltf = Gltf()
    gltf.node(mesh=gltf.mesh(gltf.quad(targets=[gltf.attributes(POSITION=[X] * rows)] * count)))
    with pytest.warns(InputWarning, match=f"is not animated: .*{message}"):
        scene = load(playing(gltf, 0, "weights", [0], [1] * count))
    assert not Stage(scene).moving


# Khronos's sample models


def test_the_inner_box_rises_turns_over_and_returns(sample):
    stage = sample("BoxAnimated.glb")
    (row,) = stage.moving
    start, risen, turned, end = (points(stage, time)[row] for time in (0, 1.25, 2.5, 3.71))
    assert_allclose(risen, start + 2.52 * Y, atol=1e-3)
    assert_allclose(turned, start * [1, -1, -1] + 2.52 * Y, atol=1e-3)
    assert_allclose(end, start * [1, -1, -1], atol=1e-3)


def test_the_cube_thins_and_then_becomes_a_wedge(sample):
    stage = sample("AnimatedMorphCube.glb")
    for time, depths in {0: [2, 2], 1.6: [0.1, 0.1], 3.3: [2, 0], 4.2: [2, 2]}.items():
        (cube,) = points(stage, time)
        bottom, top = cube[cube[:, 1] < 0], cube[cube[:, 1] > 0]
        assert_allclose([np.ptp(bottom[:, 2]), np.ptp(top[:, 2])], depths, atol=0.05)


def test_the_legs_swap(sample):
    stage = sample("CesiumMan.glb")
    for time, leading in {0: 1, 1: -1, 2: 1}.items():
        (body,) = points(stage, time)
        x, _, z = body[body[:, 1] < 0.35].T
        assert leading * (z[x > 0].mean() - z[x < 0].mean()) > 0.1


def test_the_wheels_turn_in_place(sample):
    stage = sample("CesiumMilkTruck.glb")
    before, after = (np.array([points(stage, t)[row] for row in stage.moving]) for t in (0, 0.6))
    assert len(before) == 2 and np.abs(after - before).max(axis=(1, 2)).min() > 0.7
    assert_allclose(after.min(axis=1), before.min(axis=1), atol=0.02)
