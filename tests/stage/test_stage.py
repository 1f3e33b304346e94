"""Generated normals, shapes and automatic framing."""

import numpy as np
import pytest
import trimesh

import tirender
from tests.support.scenes import FRONT, ball
from tirender.stage import normals, shapes
from tirender.stage.stage import Stage
from tirender.stage.transforms import apply, unit


def fold(degrees):
    """A large and a small triangle that bend by this much along the Y axis."""
    angle = np.radians(degrees)
    points = [[0, 0, 0], [0, 1, 0], [-3, 0, 0], [np.cos(angle), 0, -np.sin(angle)]]
    return np.array(points), np.array([[0, 1, 2], [0, 3, 1]])


@pytest.mark.parametrize(("degrees", "vertices"), [(29, 4), (31, 6)])
def test_edges_sharper_than_the_crease_angle_split(degrees, vertices):
    assert len(normals.generate(*fold(degrees), 30, "angle")[0]) == vertices


@pytest.mark.parametrize(
    ("weighting", "weights"),
    [("uniform", (1, 1)), ("area", (3, 1)), ("angle", (np.arctan(3), np.pi / 4))],
)
def test_normal_weighting(weighting, weights):
    origins, _, found = normals.generate(*fold(90), 180, weighting)
    expected = np.array([weights[1], 0, weights[0]]) / np.hypot(*weights)
    np.testing.assert_allclose(found[origins == 1][0], expected, atol=1e-6)


def test_a_mesh_with_no_shared_vertices_is_still_smoothed():
    sphere = trimesh.creation.icosphere(3)
    points = sphere.triangles.reshape(-1, 3)
    origins, _, found = normals.generate(points, np.arange(len(points)).reshape(-1, 3), 30, "angle")
    np.testing.assert_allclose(found, points[origins], atol=0.01)


@pytest.mark.parametrize(
    ("name", "volume"),
    [
        ("box", 8),
        ("sphere", 4 * np.pi / 3),
        ("cylinder", 2 * np.pi),
        ("cone", 2 * np.pi / 3),
        ("torus", 2 * np.pi**2 * 0.7 * 0.3**2),
    ],
)
def test_solids_are_closed_face_outward_and_span_two_units(name, volume):
    shape = shapes.shape(name)
    mesh = trimesh.Trimesh(shape.vertices, shape.faces)
    assert mesh.is_watertight and mesh.volume == pytest.approx(volume, rel=3e-3)
    np.testing.assert_allclose(mesh.bounds[:, [0, 2]], [[-1, -1], [1, 1]])
    assert (shape.normals[shape.faces[:, 0]] * mesh.face_normals).sum(axis=1).min() > 0.99


@pytest.mark.parametrize("name", ["sphere", "cylinder", "cone", "torus"])
@pytest.mark.parametrize("segments", [3, 4, 7, 12])
def test_coarse_shapes_are_closed_and_have_as_many_sides_as_segments(name, segments):
    shape = shapes.shape(name, segments)
    mesh = trimesh.Trimesh(shape.vertices, shape.faces)
    assert mesh.is_watertight and mesh.volume > 0
    around = mesh.vertices[:, ::2]
    bearings = unit(around[around.any(axis=1)])
    assert len(np.unique(bearings.round(6), axis=0)) == segments


@pytest.mark.parametrize(
    "item",
    [
        *({"shape": "cone", "segments": count} for count in (2, 0, 4.5, True, "8", 1025)),
        {"shape": "box", "segments": 8},
        {"shape": "plane", "segments": 8},
        {"shape": "polygon", "points": [[0, 0], [1, 0], [0, 1]], "segments": 8},
        {"children": [{"shape": "sphere"}], "segments": 8},
        {"vertices": np.eye(3), "faces": [[0, 1, 2]], "segments": 8},
    ],
)
def test_segments_that_cannot_act_are_refused(preview, item):
    with pytest.raises(tirender.InputError, match="segments"):
        preview({"objects": [item]})


def test_segments_belong_to_each_object_and_can_be_updated():
    objects = [{"shape": "sphere", "segments": count} for count in (4, 6, 6)] + [{"shape": "box"}]
    renderer = tirender.Renderer({"objects": objects}, backend="cpu")

    def counts():
        return list(renderer._director.stage.face_counts)

    assert counts() == [8, 24, 24, 12]
    renderer.update_object(1, segments=8)
    renderer.update_object(0, translate=[1, 0, 0])
    assert counts() == [8, 48, 24, 12]
    for index, segments in ((3, 8), (0, 2)):
        with pytest.raises(tirender.InputError, match="segments"):
            renderer.update_object(index, segments=segments)
    renderer.update_object(0, segments=None)
    assert counts() == [128 * 126, 48, 24, 12]


def test_a_concave_polygon_covers_its_area(preview):
    ell = {"shape": "polygon", "points": [[-1, -1], [1, -1], [1, 0], [0, 0], [0, 1], [-1, 1]]}
    mask = preview({"camera": FRONT, "objects": [ell]}, size=(2, 2), outputs="depth").depth > 0
    assert mask.tolist() == [[True, False], [True, True]]


@pytest.mark.parametrize("seed", range(6))
def test_the_automatic_camera_centres_and_nearly_fills(preview, seed):
    random = np.random.default_rng(seed)
    item = ball(scale=random.uniform(0.3, 2, 3), translate=random.normal(size=3) * 100)
    size = (120, 80) if seed % 2 else (80, 120)
    camera = {"projection": "orthographic"} if seed % 3 == 0 else None
    turn = {"azimuth": random.uniform(0, 360), "elevation": random.uniform(-80, 80)}
    depth = preview({"objects": [item]}, camera=camera, size=size, outputs="depth", **turn).depth
    pixels = np.argwhere(depth)[:, ::-1]
    low, high = pixels.min(axis=0) / size, (pixels.max(axis=0) + 1) / size
    assert 0.82 < (high - low).max() < 0.9
    np.testing.assert_allclose((low + high) / 2, 0.5, atol=0.04)


def test_stl_files_stand_on_z(preview, tmp_path):
    trimesh.creation.box((1, 1, 4)).export(tmp_path / "post.stl")
    for up, tall in (("auto", True), ("y", False)):
        height, width = np.ptp(
            np.argwhere(preview(tmp_path / "post.stl", up=up, outputs="depth").depth), axis=0
        )
        assert (height > width) == tall


def test_smoothing_groups_outrank_the_crease_angle():
    for degrees, groups, vertices in ((80, [1, 1], 4), (5, [1, 2], 6), (5, [0, 0], 6)):
        assert len(normals.generate(*fold(degrees), 30, "angle", np.array(groups))[0]) == vertices


def test_normals_are_smooth_across_the_materials_of_one_object():
    sphere = trimesh.creation.icosphere(3)
    halves = sphere.triangles_center[:, 0] > 0, sphere.triangles_center[:, 0] <= 0
    pieces = [{"vertices": sphere.vertices, "faces": sphere.faces[half]} for half in halves]
    for part in Stage(tirender.load({"objects": [{"children": pieces}]})).parts:
        world = apply(part.to_world, part.mesh.positions)
        np.testing.assert_allclose(part.mesh.normals, world, atol=0.01)


@pytest.mark.parametrize("name", ["box", "sphere", "cylinder"])
def test_displacement_opens_no_crack_at_seams_edges_or_other_materials(name):
    rough = {"displacement_texture": np.random.default_rng(0).random((8, 8))}
    shape = shapes.shape(name)
    arrays = {key: getattr(shape, key) for key in ("vertices", "normals", "uvs")}
    pieces = [
        arrays | {"faces": shape.faces[::2], "material": rough},
        arrays | {"faces": shape.faces[1::2]},
    ]
    parts = Stage(tirender.load({"objects": [{"children": pieces, "subdivisions": 1}]})).parts
    corners = np.vstack([apply(p.to_world, p.mesh.positions)[p.mesh.faces] for p in parts])
    mesh = trimesh.Trimesh(corners.reshape(-1, 3), np.arange(corners.size // 3).reshape(-1, 3))
    assert len(corners) == 4 * len(shape.faces) and mesh.is_watertight
    assert mesh.volume > trimesh.Trimesh(shape.vertices, shape.faces).volume + 0.05


def test_too_many_subdivisions_or_lights_are_refused():
    item = {"shape": "box", "subdivisions": 40, "material": {"displacement_texture": [[1]]}}
    with pytest.raises(tirender.InputError, match="use fewer subdivisions"):
        tirender.Renderer({"objects": [item]})
    with pytest.raises(tirender.InputError, match="4,097 lights"):
        tirender.load({"lights": [{"type": "point", "position": [0, 0, 0]}] * 4097})
