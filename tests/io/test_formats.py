import numpy as np
import pytest
import trimesh
from PIL import Image

import tirender
from tests.support import samples
from tests.support.models import areas, is_ell, leaves, read, triangles
from tests.support.samples import ELL, SAMPLES
from tirender.io.from_trimesh import tidy
from tirender.io.models import read_model
from tirender.io.polygons import triangulate

CORNERS = ["0 0 0", "1 0 0", "0 1 0"]


@pytest.mark.parametrize("kind", sorted(SAMPLES.keys() - {"toml", "json"}))
def test_every_format_reads_the_concave_ell(tmp_path, kind):
    model = read(tmp_path, SAMPLES[kind])
    assert is_ell(model)
    assert model.up == ("z" if kind[-3:] in ("stl", "3mf", "dae", "zae") else "y")


@pytest.mark.parametrize("outline", [ELL, [(0, 0, 0), (2, 1, 0), (4, 0, 0), (2, 2.5, 0)]])
@pytest.mark.parametrize("way", [1, -1])
def test_polygons_keep_area_and_winding_in_any_plane(outline, way):
    flat, size = np.array(outline, float), len(outline)
    corners = np.concatenate([np.roll(np.arange(size)[::way], start) for start in range(size)])
    for turn in trimesh.transformations.random_rotation_matrix(
        np.random.default_rng(0).random((3, 5)), 5
    ):
        places = triangulate(flat @ turn[:3, :3], corners, np.full(size, size))
        found = way * areas(flat[corners[places]]).reshape(size, -1)
        assert found.min() >= 0 and found.sum(axis=1) == pytest.approx(3)


def ply(folder, vertex, ends, rest="", rows="", comment=""):
    header = "".join(f"property {name}\n" for name in ["float x", "float y", "float z", *vertex])
    body = "".join(f"{corner} {ends}\n" for corner in CORNERS)
    text = (
        f"ply\n{comment}format ascii 1.0\nelement vertex 3\n{header}{rest}end_header\n{body}{rows}"
    )
    return leaves(read(folder, {"m.ply": text, "my skin.png": samples.png()}))


@pytest.mark.parametrize(
    ("kind", "prefix", "values", "expected"),
    [
        ("uchar", "diffuse_", "1 0 1", np.uint8([1, 0, 1])),
        ("ushort", "", "65535 0 300", np.uint16([65535, 0, 300])),
        ("float", "", "1 0 0.5", np.float64([1, 0, 0.214])),
        ("float", "", "255 0 128", np.uint8([255, 0, 128])),
    ],
)
def test_ply_clouds_keep_colours_and_normals(tmp_path, kind, prefix, values, expected):
    names = [f"{kind} {prefix}{name}" for name in ("red", "green", "blue")]
    (cloud,) = ply(tmp_path, [*names, "float nx", "float ny", "float nz"], f"{values} 0 1 0")
    assert cloud.primitive == "points" and cloud.normals[2].tolist() == [0, 1, 0]
    assert cloud.colors.dtype == expected.dtype
    np.testing.assert_allclose(cloud.colors[0], expected, atol=1e-3)


def test_ply_textures_edges_and_strips(tmp_path):
    face = "element face 1\nproperty list uchar int vertex_index\n"
    named = "comment TextureFile my skin.png\n"
    wedges = face + "property list uchar float texcoord\n"
    (piece,) = ply(tmp_path, [], "", wedges, "3 2 0 1 6 0 1 .5 0 1 0", named)
    assert piece.uvs[piece.faces[0, 1]].tolist() == [0.5, 0] and piece.material.texture.any()
    edge = "element edge 1\nproperty int vertex1\nproperty int vertex2\n"
    piece, line = ply(
        tmp_path, ["float s", "float t"], ".5 1", face + edge, "3 0 1 2\n1 2\nthe end"
    )
    assert piece.uvs[0].tolist() == [0.5, 1]
    assert line.vertices[line.faces].tolist() == [[[1, 0, 0], [0, 1, 0]]]
    (piece,) = ply(tmp_path, [], "", face.replace("face", "tristrips"), "8 0 1 2 0 -1 2 1 0")
    assert piece.faces.tolist() == [[0, 1, 2], [2, 1, 0], [2, 1, 0]]


@pytest.mark.parametrize("ending", [b"\n", b"\r\n", b"\r"])
def test_binary_ply_with_any_line_ends_and_trailing_bytes(tmp_path, ending):
    header, mark, body = samples.ply("binary_big_endian").partition(b"end_header\n")
    assert is_ell(
        read(tmp_path, {"m.ply": (header + mark).replace(b"\n", ending) + body + b"\n\0"})
    )


def test_off_variants(tmp_path):
    def piece(header, ends, face):
        body = "".join(f"{corner} {ends}\n" for corner in CORNERS)
        return read(tmp_path, {"m.off": f"# made\n{header}\n{body}{face}"}).objects[0]

    both = piece("CNOFF 3 1 0", "0 0 1 255 0 0 255", "3 0 1 2")
    assert both.normals[0].tolist() == [0, 0, 1] and both.colors[0].tolist() == [255, 0, 0, 255]
    painted = piece("OFF3 2", "", "3 0 1 2 0 1.0 0\n3 0 2 1")
    np.testing.assert_allclose(painted.colors[[0, 3], :3], [[0, 1, 0], [0.8] * 3], atol=0.01)
    assert piece("OFF\n3 0 0", "", "").primitive == "points"


def test_stl_solids_with_awkward_names_and_no_end(tmp_path):
    text = samples.stl().replace("ell", "vertex normal") + samples.stl().replace("endsolid ell", "")
    model = read(tmp_path, {"m.stl": text})
    assert [item.name for item in model.objects] == ["vertex normal", "ell"]
    assert len(triangles(model)) == 8
    assert is_ell(read(tmp_path, {"m.stl": samples.stl().replace("\n", " ")}))


@pytest.mark.parametrize(("count", "rest"), [(2, b""), (4, b"junk!" * 20), (4 << 24, b"")])
def test_binary_stl_with_a_sloppy_count_or_tail(tmp_path, count, rest):
    data = bytes(80) + count.to_bytes(4, "little") + samples.binary_stl()[84:] + rest
    model = read(tmp_path, {"m.stl": data})
    assert is_ell(model) and len(triangles(model)) == 4 and model.repairs


def test_3mf_colours_and_components(tmp_path):
    parts = (
        '<component objectid="1"/><component objectid="1" transform="0 1 0 -1 0 0 0 0 1 5,5 0 0"/>'
    )
    text = samples.threemf_model(f'<object id="2"><components>{parts}</components></object>', 2)
    first, second = read(tmp_path, {"m.3mf": samples.threemf(text.replace(".5", ",5"))}).objects
    red, painted, glass = first.children
    assert red.material.color == (1, 0, 0) and red.face_ids.tolist() == [0, 2]
    assert painted.colors[:, 1].tolist() == [255, 128, 128] and glass.material.opacity == 0.2
    assert second.matrix[0] == [0, -1, 0, 5.5] and second.children[0].vertices is red.vertices


def test_3mf_textures_and_meshes_in_other_parts(tmp_path):
    texture = (
        '<m:texture2d id="9" path="/3D/skin.png" tilestyleu="mirror"/><m:texture2dgroup id="8" '
        'texid="9"><m:tex2coord u="0" v="0"/><m:tex2coord u="1" v=".5"/></m:texture2dgroup>'
    )
    space = "http://schemas.microsoft.com/3dmanufacturing/production/2015/06"
    item = f'<item xmlns:p="{space}" p:path="/3D/Other.model" objectid="1"/>'
    files = {
        "_rels/.rels": '<r><Relationship Type="x/3dmodel" Target="/top.model"/></r>',
        "top.model": f"<model><build>{item}</build></model>",
        "3D/Other.model": samples.threemf_model(texture),
        "3D/skin.png": samples.png(),
    }
    piece = leaves(read(tmp_path, {"m.3mf": samples.zipped(files)}))[1]
    assert piece.material.texture.wrap == ("mirror", "repeat") and piece.uvs[1, 1] == 0.5


def test_a_real_3mf_matches_trimesh(shared):
    path = shared / "models/mesh/featuretype.3MF"
    (item,) = read_model(path).objects
    placed = trimesh.transform_points(item.vertices, item.matrix)
    np.testing.assert_allclose([placed.min(0), placed.max(0)], trimesh.load_scene(path).bounds)


def test_collada_materials_and_placement(tmp_path):
    placed = '<translate>1 2 3</translate><rotate>0 0 1 90</rotate><instance_node url="#ell"/>'
    (item,) = read(tmp_path, SAMPLES["dae"] | {"m.dae": samples.collada(placed=placed)}).objects
    look = item.material
    assert (look.type, look.specular[0], look.shininess) == ("phong", 0.5, 20)
    assert look.texture.shape == (2, 2, 4) and item.uvs[0].tolist() == [0.5, 0]
    np.testing.assert_allclose(item.matrix[:2], [[0, -1, 0, 1], [1, 0, 0, 2]], atol=1e-6)


@pytest.mark.parametrize(
    ("tag", "lists", "shape"),
    [
        ("lines", "<p>0 1 2 3</p>", (2, 2)),
        ("linestrips", "<p>0 1 2</p><p>3 4</p>", (3, 2)),
        ("polygons", "<p>0 1 2 3 4 5</p>", (4, 3)),
        ("trifans", "<p>1 2 3 4 5 0</p>", (4, 3)),
        ("tristrips", "<p>2 3 1 4</p>", (2, 3)),
    ],
)
def test_collada_primitives(tmp_path, tag, lists, shape):
    element = (
        f'<{tag} count="1"><input semantic="VERTEX" source="#corners" offset="0"/>{lists}</{tag}>'
    )
    (item,) = read(tmp_path, {"m.dae": samples.collada(primitive=element)}).objects
    assert item.faces.shape == shape


def test_a_collada_skin_is_drawn_as_it_was_bound(tmp_path):
    bound = "<bind_shape_matrix>1 0 0 7 0 1 0 0 0 0 1 0 0 0 0 1</bind_shape_matrix>"
    skin = f'<controller id="rig"><skin source="#shape">{bound}</skin></controller>'
    model = read(tmp_path, {"m.dae": samples.collada(skin, '<instance_controller url="#rig"/>')})
    assert is_ell(model) and model.objects[0].matrix[0][3] == 7


def test_collada_from_another_writer(tmp_path):
    box = trimesh.creation.box()
    box.visual.vertex_colors = [255, 0, 0, 255]
    model = read(tmp_path, {"m.dae": box.export(file_type="dae")})
    np.testing.assert_allclose(triangles(model), box.triangles)
    np.testing.assert_allclose(model.objects[0].colors[0, :3], [1, 0, 0])


def test_trimesh_clouds_paths_and_pbr_materials():
    (cloud,) = tirender.load(trimesh.PointCloud(ELL, colors=[9, 9, 9, 255])).objects
    assert cloud.primitive == "points" and cloud.colors.shape == (6, 4)
    (path,) = tirender.load(trimesh.load_path(np.array(ELL))).objects
    assert path.primitive == "lines" and len(path.faces) == 5
    packed = Image.new("RGB", (1, 1))
    source = trimesh.visual.material.PBRMaterial(metallicRoughnessTexture=packed, alphaMode="MASK")
    box = trimesh.creation.box(visual=trimesh.visual.TextureVisuals(np.zeros((8, 2)), source))
    look = tirender.load(box).objects[0].material
    assert (look.type, look.metallic, look.roughness, look.alpha_mode) == ("pbr", 1, 1, "mask")
    assert (look.metallic_texture.channel, look.roughness_texture.channel) == ("b", "g")


def test_tidy_drops_points_and_lines_that_are_not_finite():
    vertices = np.array([[0, 0, 0], [np.nan, 0, 0], [1, 0, 0]])
    with pytest.warns(tirender.InputWarning, match="1 points"):
        points = tidy({"vertices": vertices, "uvs2": np.full((3, 2), np.inf)}, "m")
    assert points["uvs2"].tolist() == [[0, 0], [0, 0]]
    with pytest.warns(tirender.InputWarning, match="1 lines"):
        lines = tidy({"vertices": vertices, "faces": np.array([[0, 1], [2, 0]])}, "m")
    assert lines["faces"].tolist() == [[2, 2], [2, 0]]
