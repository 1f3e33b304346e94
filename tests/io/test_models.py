import numpy as np
import pytest
import trimesh
from PIL import Image

import tirender
from tests.support.scenes import FOUR_COLORS, FRONT, UPRIGHT, quad, quadrants

SQUARE = "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\n"
FLAT = {"camera": FRONT, "shading": "unlit", "size": (32, 32)}


def textured_obj(folder, image, name="skin.png"):
    image.save(folder / name)
    (folder / "m.mtl").write_text(f"newmtl skin\nmap_Kd {name}\n")
    (folder / "m.obj").write_text(f"mtllib m.mtl\n{SQUARE}usemtl skin\nf 1/1 2/2 3/3 4/4\n")
    return folder / "m.obj"


def test_one_texture_is_upright_as_obj_and_as_glb(preview, tmp_path):
    square, image = quad(), Image.fromarray(FOUR_COLORS)
    material = trimesh.visual.material.PBRMaterial(baseColorTexture=image)
    visual = trimesh.visual.TextureVisuals(square["uvs"], material)
    trimesh.Trimesh(square["vertices"], square["faces"], visual=visual).export(tmp_path / "m.glb")
    for path in (textured_obj(tmp_path, image), tmp_path / "m.glb"):
        assert quadrants(preview(path, **FLAT).rgba) == UPRIGHT


@pytest.mark.parametrize(("suffix", "grey"), [("ply", 128), ("obj", 128), ("glb", 188)])
def test_vertex_colours_are_srgb_except_in_gltf(preview, tmp_path, suffix, grey):
    square = quad()
    mesh = trimesh.Trimesh(square["vertices"], square["faces"], vertex_colors=[128, 128, 128, 255])
    mesh.export(tmp_path / f"m.{suffix}")
    assert preview(tmp_path / f"m.{suffix}", **FLAT).rgba[9, 9].tolist() == [grey] * 3 + [255]


@pytest.mark.parametrize(
    ("image", "name", "pixel"),
    [
        (Image.new("L", (4, 4), 128), "a.png", [128, 128, 128, 255]),
        (Image.new("LA", (4, 4), (90, 200)), "a.png", [90, 90, 90, 200]),
        (Image.new("LA", (4, 4), (90, 0)), "a.png", [0, 0, 0, 0]),
        (Image.new("I;16", (4, 4), 128 * 257), "a.png", [128, 128, 128, 255]),
        (Image.new("RGB", (4, 4), (9, 99, 199)).quantize(), "a.png", [9, 99, 199, 255]),
        (Image.new("CMYK", (4, 4), (255, 0, 255, 0)), "a.tif", [0, 255, 0, 255]),
    ],
)
def test_textures_of_any_mode_keep_colour_and_alpha(preview, tmp_path, image, name, pixel):
    frame = preview(textured_obj(tmp_path, image, name), background="transparent", **FLAT)
    assert frame.rgba[9, 9].tolist() == pixel


@pytest.mark.parametrize("suffix", ["obj", "stl", "ply", "off", "glb"])
def test_every_format_keeps_coordinates_and_face_order(preview, tmp_path, suffix):
    mesh = trimesh.creation.icosphere(1)
    mesh.export(tmp_path / f"m.{suffix}")
    settings = {"camera": FRONT, "outputs": ("depth", "face_id"), "size": (31, 29)}
    found, expected = preview(tmp_path / f"m.{suffix}", **settings), preview(mesh, **settings)
    np.testing.assert_array_equal(found.face_id, expected.face_id)
    np.testing.assert_allclose(found.depth, expected.depth, atol=1e-5)


def test_obj_objects_and_faces_keep_the_files_order(preview, tmp_path):
    faces = "o b\nusemtl x\nf 1 2 2\nusemtl y\nf 1 3 3\nusemtl x\nf -4 -3 -2\no a\nf 1 3 4\n"
    (tmp_path / "m.obj").write_text(SQUARE + faces)
    (tmp_path / "m.mtl").write_text("newmtl x\nnewmtl y\n")
    assert [item.name for item in tirender.load(tmp_path / "m.obj").objects] == ["b", "a"]
    frame = preview(tmp_path / "m.obj", outputs=("object_id", "face_id"), **FLAT)
    assert (frame.object_id[28, 28 - 5], frame.face_id[28, 28 - 5]) == (0, 2)
    assert (frame.object_id[3, 8], frame.face_id[3, 8]) == (1, 0)


def test_a_nan_vertex_drops_its_triangles_with_a_warning(tmp_path):
    (tmp_path / "m.obj").write_text(f"{SQUARE}v nan 0 0\nf 1 2 3\nf 1 2 5\n")
    with pytest.warns(tirender.InputWarning, match="1 triangles have NaN"):
        assert np.isfinite(tirender.load(tmp_path / "m.obj").objects[0].vertices).all()


def test_the_bottle_is_opaque_and_colourful(preview, shared):
    frame = preview(shared / "models/mesh/fuze.obj", outputs=("color", "depth"))
    colors = frame.rgba[frame.depth > 0][:, :3]
    assert len(colors) > 300 and np.ptp(colors, axis=1).mean() > 60


@pytest.mark.parametrize(
    "name", ["stanford-bunny.obj", "teapot.obj", "suzanne.obj", "featuretype.STL"]
)
def test_default_pictures_are_framed_lit_and_shadowed(shared, name):
    renderer = tirender.Renderer(shared / "models/mesh" / name, backend="cpu", size=(160, 90))
    frame = renderer.render(outputs=("linear", "depth"))
    solid = frame.depth > 0
    assert solid.mean() > 0.15 and not solid[[0, -1]].any() and not solid[:, [0, -1]].any()
    assert 0.3 < frame.linear[solid].mean() < 0.7 and frame.linear.max() <= 1
    assert (renderer.render(shadows="none", outputs="linear").linear - frame.linear).max() > 0.1


def exported(kind, **options):
    data = trimesh.creation.box().export(file_type=kind, **options)
    return data if isinstance(data, bytes) else data.encode()


@pytest.mark.parametrize(
    ("suffix", "data"),
    [
        ("ply", exported("ply", encoding="ascii").decode().encode("utf-16")),
        ("ply", exported("ply", encoding="ascii").replace(b"\n", b"\r")),
        ("stl", exported("stl_ascii").replace(b"\n", b"\r")),
        ("stl", exported("stl") + bytes(70)),
        ("stl", b"solid".ljust(80) + bytes(4) + exported("stl")[84:]),
    ],
    ids=["utf-16", "ply with CR", "stl with CR", "padded", "uncounted"],
)
def test_untidy_files_read_like_clean_ones(tmp_path, suffix, data):
    (tmp_path / f"m.{suffix}").write_bytes(data)
    (item,) = tirender.load(tmp_path / f"m.{suffix}").objects
    np.testing.assert_array_equal(item.vertices[item.faces], trimesh.creation.box().triangles)


def test_a_truncated_stl_is_an_error(tmp_path):
    (tmp_path / "m.stl").write_bytes(exported("stl")[:-60])
    with pytest.raises(tirender.InputError, match="10 of 12 triangles"):
        tirender.load(tmp_path / "m.stl")
