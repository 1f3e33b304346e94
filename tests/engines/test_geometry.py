"""Cameras, clipping, depth and ids."""

import numpy as np
import pytest
import trimesh

from tests.support import oracle
from tests.support.scenes import (
    ABOVE,
    FRONT,
    HEADLIGHT,
    MAPS,
    WHITE,
    ball,
    floor,
    quad,
    still_life,
)


def assert_matches_embree(frame, scene, least=0.995):
    hit = oracle.trace(scene, frame.depth.shape[::-1])
    same = (frame.object_id == hit.object_id) & (frame.face_id == hit.face_id)
    assert hit.solid.any() and same.mean() >= least
    np.testing.assert_allclose(frame.depth[same], hit.depth[same], rtol=1e-4)
    assert np.percentile(np.abs(frame.normal - hit.normal)[same], 99.5) < 1e-3


@pytest.mark.parametrize("lens", [{"fov": 50}, {"projection": "orthographic", "height": 4}])
def test_depth_normals_and_ids_match_embree(render, lens):
    scene = still_life(camera=ABOVE | lens)
    frame = render(scene, size=(161, 119), outputs=MAPS)
    assert_matches_embree(frame, scene)
    assert (frame.depth.dtype, frame.normal.dtype) == (np.float32, np.float32)
    assert (frame.object_id.dtype, frame.face_id.dtype) == (np.int32, np.int32)


def test_the_bunny_matches_embree(render, shared):
    path = shared / "models/mesh/stanford-bunny.obj"
    mesh = trimesh.load_mesh(path, process=False)
    camera = {"position": [0.1, 0.2, 0.3], "target": [-0.02, 0.1, 0]}
    frame = render(path, camera=camera, size=(160, 120), outputs=MAPS)
    arrays = {"vertices": mesh.vertices, "faces": mesh.faces}
    hit = oracle.trace({"camera": camera, "objects": [arrays]}, (160, 120))
    same = frame.face_id == hit.face_id
    assert same[hit.solid].mean() > 0.98
    np.testing.assert_allclose(frame.depth[same], hit.depth[same], rtol=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_random_triangles_around_the_camera_match_embree(render, seed):
    random = np.random.default_rng(seed)
    corners = random.normal(size=(60, 1, 3)) * 4 + random.normal(size=(60, 3, 3)) * 2
    soup = {"vertices": corners.reshape(-1, 3), "faces": np.arange(180).reshape(-1, 3)}
    scene = {"camera": {"position": [0, 0, 0], "target": random.normal(size=3), "fov": 100}}
    scene["objects"] = [soup]
    assert_matches_embree(render(scene, size=(90, 70), outputs=MAPS), scene)


def test_a_floor_that_runs_behind_the_camera_is_clipped_not_dropped(render):
    scene = {"camera": {"position": [0, 1, 0], "target": [0, 1, -1]}, "objects": [floor(1000)]}
    frame = render(scene, outputs=MAPS)
    assert (frame.object_id[:24] == -1).all() and (frame.object_id[24:] == 0).all()
    assert_matches_embree(frame, scene)


def test_a_triangle_with_all_corners_off_screen_covers_the_view(render):
    triangle = {"vertices": [[-9e3, -9e3, 0], [9e3, -9e3, 0], [0, 9e3, 0]], "faces": [[0, 1, 2]]}
    scene = {"camera": {"position": [0, 0, 2], "target": [0, 0, 0]}, "objects": [triangle]}
    np.testing.assert_allclose(render(scene, outputs="depth").depth, 2, rtol=1e-3)


def test_a_floor_seen_exactly_edge_on_is_not_seen(render):
    camera = {"position": [0.3, 0, 0.7], "target": [1, 0.2, -2], "up": [0.3, 1, 0]}
    frame = render({"camera": camera, "objects": [floor()]}, outputs="object_id")
    assert (frame.object_id == -1).all()


@pytest.mark.parametrize("seed", range(3))
def test_no_ray_escapes_a_closed_mesh(render, seed):
    shell = ball(subdivisions=4)
    aim = shell["vertices"][np.random.default_rng(seed).integers(2000)]  # the middle pixel's ray
    camera = {"position": [0, 0, 0], "target": aim, "fov": 120}
    frame = render({"camera": camera, "objects": [shell]}, size=(301, 301), outputs="depth")
    assert frame.depth.min() > 0


def test_a_dense_sphere_twenty_pixels_wide_has_no_holes(render):
    scene = {"camera": FRONT | {"height": 2.4}, "objects": [ball(subdivisions=6)]}
    depth = render(scene, size=(24, 24), outputs="depth").depth
    radius = np.hypot(*np.mgrid[-11.5:12, -11.5:12]) / 10
    np.testing.assert_array_equal(depth > 0, radius < 1)
    np.testing.assert_allclose(
        depth[radius < 1], 2 - np.sqrt(1 - radius[radius < 1] ** 2), atol=5e-3
    )


@pytest.mark.parametrize(("elevation", "seen"), [(90, 1), (-90, -1)])
def test_top_and_bottom_views(render, elevation, seen):
    normal = render({"objects": [{"shape": "box"}]}, elevation=elevation, outputs="normal").normal
    np.testing.assert_allclose(normal[24, 32], [0, seen, 0], atol=1e-6)


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e6, 0), (1, [4e5, 4e6, 0])])
def test_scale_and_position_do_not_change_the_picture(render, scale, shift):
    def picture(scale, shift):
        def place(points):
            return np.multiply(points, scale) + shift

        lamp = {"type": "point", "position": place([1, 4, 2]), "intensity": 9 * scale**2}
        sun = {"type": "directional", "direction": [1, -1, 0], "intensity": 0.4}
        scene = still_life(camera={k: place(p) for k, p in ABOVE.items()}, lights=[lamp, sun])
        for item in scene["objects"]:
            item["vertices"] = place(item["vertices"])
        return render(scene, size=(96, 72), outputs=("color", "depth"))

    usual, moved = picture(1, 0), picture(scale, shift)
    assert (np.abs(usual.rgba.astype(int) - moved.rgba) > 2).mean() < 0.002
    assert np.isclose(moved.depth / scale, usual.depth, rtol=1e-4).mean() > 0.999


@pytest.mark.parametrize("planes", [{}, {"near": 1e-6, "far": 1e9}, {"near": 1.9, "far": 2.1}])
def test_orthographic_depth_ignores_near_and_far(render, planes):
    depth = render({"camera": FRONT | planes, "objects": [quad(3)]}, outputs="depth").depth
    np.testing.assert_allclose(depth, 2, rtol=1e-6)


@pytest.mark.parametrize("lens", [{}, {"projection": "orthographic", "height": 5}])
def test_near_and_far_cut_the_scene(render, lens):
    whole = render({"camera": ABOVE | lens, "objects": [floor()]}, outputs="depth").depth
    camera = ABOVE | lens | {"near": 5, "far": 7}
    cut = render({"camera": camera, "objects": [floor()]}, outputs="depth").depth
    clear = (np.abs(whole - 5) > 0.01) & (np.abs(whole - 7) > 0.01)
    np.testing.assert_allclose(cut[clear], (whole * (whole > 5) * (whole < 7))[clear], rtol=1e-5)


def test_depth_is_along_the_axis_and_never_averaged(render):
    camera = {"position": [0, 0, 0], "target": [0, 0, -1], "fov": 90}
    scene = {"camera": camera, "objects": [quad(0.4, -1, rotate=[0, 0, 20]), quad(20, -5)]}
    frame = render(scene, samples=4, outputs=("color", "depth", "object_id"))
    assert set(np.unique(frame.object_id)) == {0, 1}
    np.testing.assert_allclose(frame.depth, np.where(frame.object_id, 5, 1), rtol=1e-6)


def test_centred_intrinsics_give_a_symmetric_mask(render):
    camera = {"intrinsics": [[500, 0, 319.5], [0, 500, 239.5], [0, 0, 1]], "extrinsics": np.eye(4)}
    scene = {"camera": camera, "objects": [quad(0.5, 3)]}
    mask = render(scene, size=(640, 480), outputs="depth").depth > 0
    assert mask.sum() == 166**2
    np.testing.assert_array_equal(mask, mask[::-1, ::-1])


def test_points_land_where_opencv_puts_them(render):
    k = np.array([[170, 4, 70.3], [0, 140, 66.8], [0, 0, 1]])
    extrinsics = trimesh.transformations.euler_matrix(0.2, -0.3, 0.4)
    extrinsics[:3, 3] = [0.1, -0.2, 5]
    points = np.array([[0, 0, 0], [1, 0.5, 0.2], [-0.8, 0.9, -1]])
    scene = {"camera": {"intrinsics": k, "extrinsics": extrinsics}}
    scene["objects"] = [ball(point, 0.12, material=WHITE) for point in points]
    frame = render(scene, size=(160, 120), samples=16, outputs="linear")
    for point in points:
        x, y, z = k @ (extrinsics[:3, :3] @ point + extrinsics[:3, 3])
        rows, columns = np.mgrid[:120, :160]
        blot = frame.linear[..., 0] * (np.hypot(columns - x / z, rows - y / z) < 9)
        centre = [np.average(columns, weights=blot), np.average(rows, weights=blot)]
        np.testing.assert_allclose(centre, [x / z, y / z], atol=0.1)


def test_a_pose_is_the_same_as_a_position_and_target(render):
    back = oracle.unit(np.subtract(ABOVE["position"], ABOVE["target"]))
    right = oracle.unit(np.cross([0, 1, 0], back))
    pose = np.eye(4)
    pose[:3] = np.column_stack([right, np.cross(back, right), back, ABOVE["position"]])
    assert_matches_embree(render(still_life(camera={"pose": pose}), outputs=MAPS), still_life())


@pytest.mark.parametrize(("cull", "depth"), [("back", 1), ("front", 3), ("none", 1), ("auto", 1)])
@pytest.mark.parametrize("mirror", [1, -1])
def test_culling_is_the_same_for_a_mirrored_object(render, cull, depth, mirror):
    box = {"shape": "box", "scale": [mirror, 1, 1], "material": {"color": 1}}
    scene = {"camera": FRONT, "objects": [box], "lights": [HEADLIGHT]}
    frame = render(scene, cull=cull, shadows="none", outputs=("depth", "linear"))
    np.testing.assert_allclose(
        [frame.depth[20, 30], frame.linear[20, 30, 0]], [depth, 1], rtol=1e-5
    )


@pytest.mark.parametrize(("cull", "seen"), [("auto", False), ("none", True)])
def test_a_one_sided_material_hides_its_back(render, cull, seen):
    item = quad(rotate=[0, 180, 0], material={"double_sided": False})
    depth = render({"camera": FRONT, "objects": [item]}, cull=cull, outputs="depth").depth
    assert depth.any() == seen


def test_a_stretched_sphere_has_an_ellipsoids_normals(render):
    scene = {"camera": FRONT | {"height": 5}, "objects": [{"shape": "sphere", "scale": [3, 1, 1]}]}
    frame = render(scene, outputs=("depth", "normal"))
    origins, directions = oracle.camera_rays(scene["camera"], (64, 48))
    points = (origins + directions * frame.depth[..., None])[frame.depth > 0]
    np.testing.assert_allclose(
        frame.normal[frame.depth > 0], oracle.unit(points / [9, 1, 1]), atol=0.01
    )


def test_placement_is_scale_then_rotate_then_translate(render):
    matrix = trimesh.transformations.compose_matrix(
        scale=[0.5, 1, 0.2], angles=np.radians([20, 50, 80]), translate=[0.3, 0.5, 0]
    )
    box = trimesh.creation.box()
    arrays = {"vertices": box.vertices, "faces": box.faces}
    expected = {
        "camera": ABOVE,
        "objects": [arrays | {"vertices": box.copy().apply_transform(matrix).vertices}],
    }
    steps = {"scale": [0.5, 1, 0.2], "rotate": [20, 50, 80], "translate": [0.3, 0.5, 0]}
    for placement in (steps, {"matrix": matrix}):
        frame = render({"camera": ABOVE, "objects": [arrays | placement]}, outputs=MAPS)
        assert_matches_embree(frame, expected)


def test_many_repeats_of_one_mesh_keep_their_own_ids(render):
    places = [[x - 15.5, 11.5 - y, 0] for y in range(24) for x in range(32)]
    scene = {"camera": FRONT | {"height": 24}}
    scene["objects"] = [{"shape": "box", "scale": 0.4, "translate": place} for place in places]
    ids = render(scene, size=(32, 24), outputs="object_id").object_id
    np.testing.assert_array_equal(ids.ravel(), np.arange(768))


@pytest.mark.parametrize(
    "objects", [[], [{"vertices": [[0, 0, 0], [1, 1, 1]], "faces": [[0, 1, 1]]}], [quad(z=9)]]
)
def test_a_scene_with_nothing_to_see_is_its_background(render, objects):
    scene = {"camera": FRONT, "objects": objects}
    frame = render(scene, background="#102030", outputs=("color", *MAPS))
    assert (frame.rgba == [16, 32, 48, 255]).all()
    assert not frame.depth.any() and not frame.normal.any()
    assert (frame.object_id == -1).all() and (frame.face_id == -1).all()


@pytest.mark.parametrize("size", [(1, 1), (3, 5), (4100, 6), (6, 4100)])
def test_any_size_has_the_right_depths(render, size):
    fov = np.degrees(2 * np.arctan(0.2 * size[1] / max(size)))
    scene = {"camera": ABOVE | {"fov": fov}, "objects": [floor(50)]}
    frame = render(scene, size=size, outputs=("color", *MAPS))
    assert frame.rgba.shape == (size[1], size[0], 4) and frame.rgba[..., :3].min() > 0
    assert_matches_embree(frame, scene)
