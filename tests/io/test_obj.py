import numpy as np
import pytest

import tirender
from tests.support.models import leaves, read
from tests.support.samples import png

SQUARE = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\n"
IMAGES = {
    "a.png": png(),
    "ramp.png": png([[0, 100, 200], [50, 150, 250]]),
    "lilac.png": png([[(128, 140, 250)]]),
}


def material(folder, statements):
    model = f"mtllib m.mtl\n{SQUARE}usemtl x\nf 1 2 3\n"
    files = {"m.obj": model, "m.mtl": f"newmtl x\n{statements}\n"} | IMAGES
    return read(folder, files).objects[0].material


def shapes(folder, text):
    return leaves(read(folder, {"m.obj": text}))


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        (
            "Ka .1 .2 .3\nKd .5\nNi 1.3",
            {"ambient": (0.1, 0.2, 0.3), "color": (0.5,) * 3, "ior": 1.3},
        ),
        ("Ks 1 0 0\nNs 9\nKe 2 2 2", {"specular": (1, 0, 0), "shininess": 9, "emission": (2,) * 3}),
        ("Ks 1 1 1\nTr 1\nNs 0", {"opacity": 1, "specular": (0, 0, 0)}),
        ("Tr .25", {"opacity": 0.75}),
        ("d -halo .5\nTr .9\nNi 0", {"opacity": 0.5, "ior": 1.5}),
        ("illum 4\nTf 1 1 1", {"transparency": (0, 0, 0)}),
        ("illum 7\nTf 1 1 0", {"transparency": (1, 1, 0), "fresnel": True}),
        ("Pr .25\nPm 1", {"type": "pbr", "roughness": 0.25, "metallic": 1}),
        ("map_Ka a.png\nmap_Kd a.png\nKd 0 0 0", {"ambient_texture": None, "color": (1, 1, 1)}),
        ("map_Ke a.png\nKe 0 0 0", {"emission": (1, 1, 1)}),
        ("disp -mm -1 2 ramp.png", {"displacement_offset": -1, "displacement_scale": 2}),
        ("map_Bump lilac.png -bm 0,5", {"normal_scale": 0.5}),
    ],
)
def test_mtl_values(tmp_path, statements, expected):
    found = material(tmp_path, statements)
    assert {key: getattr(found, key) for key in expected} == expected


def test_each_map_has_its_key(tmp_path):
    keys = {"Ka": "ambient", "Ks": "specular", "Ns": "shininess", "d": "opacity", "Pm": "metallic"}
    for word, key in keys.items():
        found = material(tmp_path, f"map_{word} a.png")
        assert getattr(found, f"{key}_texture").shape == (2, 2, 4)


def test_map_options(tmp_path):
    options = "-blendu off -t 1 1 -s 2 3 1 -o -.5 -clamp on -imfchan g -mm 0 .2"
    texture = material(tmp_path, f"map_Kd {options} a.png").texture
    assert (texture.scale, texture.offset, texture.channel) == ((2, 3), (-0.5, 0), "g")
    assert texture.wrap == ("clamp", "clamp") and texture.image[0, 0].tolist() == [51, 0, 0, 255]


def test_a_bump_map_is_heights_unless_it_is_lilac(tmp_path):
    red, green, blue, _ = material(tmp_path, "bump ramp.png").normal_texture[0, 1]
    assert red < 127 and green > 128 and blue > 250  # it rises to the right, and down the image
    assert material(tmp_path, "bump lilac.png").normal_texture[0, 0, 1] == 140


def test_several_libraries_and_an_unknown_material(tmp_path):
    names = ["Material #1", "Material #2", "c", "d"]
    faces = "".join(f"usemtl {name}\nf 1 2 3\n" for name in names)
    files = {"m.obj": f"mtllib a.mtl my b.mtl\nmtllib c.mtl\n{SQUARE}{faces}"}
    for file, name in zip(["a.mtl", "my b.mtl", "c.mtl"], names, strict=False):
        files[file] = f"newmtl {name}\nKd 1 0 0\n"
    with pytest.warns(tirender.InputWarning, match="'d' is not defined"):
        found = leaves(read(tmp_path, files))
    assert [piece.material and piece.material.name for piece in found] == [*names[:3], None]


def test_a_missing_library_is_one_warning(tmp_path):
    with pytest.warns(tirender.InputWarning, match="gone.mtl") as told:
        shapes(tmp_path, f"mtllib gone.mtl\n{SQUARE}usemtl x\nf 1 2 3\n")
    assert len(told) == 1


def test_interleaved_materials_make_one_piece_each(tmp_path):
    text = SQUARE + "usemtl a\nf 1 2 3 4\nusemtl b\nf 1 2 3\n" * 2000
    a, b = leaves(read(tmp_path, {"m.obj": text, "m.mtl": "newmtl a\nnewmtl b\n"}))
    assert a.face_ids[:4].tolist() == [0, 1, 3, 4] and b.face_ids[-1] == 5999


def test_smoothing_groups_stand_in_for_normals(tmp_path):
    faces = "f 1 2 3\ns 9\nf 1 2 3 4\ns off\nf 1 2 3\ns 4\nf 1 2 3\n"
    assert shapes(tmp_path, SQUARE + faces)[0].smoothing_groups.tolist() == [0, 1, 1, 0, 2]
    for faces in ("f 1 2 3\n", "vn 0 0 1\ns 1\nf 1//1 2//1 3//1\n"):
        assert shapes(tmp_path, SQUARE + faces)[0].smoothing_groups is None


def test_lines_and_points_are_drawn_beside_faces(tmp_path):
    face, line, points = shapes(tmp_path, SQUARE + "f 1 2 3\nl 1/1 2/1 -1\np 3 4\n")
    assert (face.primitive, line.primitive, points.primitive) == ("triangles", "lines", "points")
    assert line.vertices[line.faces][:, :, :2].tolist() == [[[0, 0], [1, 0]], [[1, 0], [0, 1]]]
    assert points.vertices.tolist() == [[1, 1, 0], [0, 1, 0]]
    (cloud,) = shapes(tmp_path, SQUARE.replace("\n", " 255 0 9\n"))
    assert cloud.primitive == "points" and cloud.colors[3].tolist() == [255, 0, 9]


def test_rows_and_corners_of_mixed_forms(tmp_path):
    tables = "v 0 0 0 1\nv 1 0 0 1 0 0\nv 1 1 0\nvt .5\nvt .25 1 0\nvn 0 1 0\n"
    bare, lit = shapes(tmp_path, tables + "f 1/1 2/2 3/2\nf 1 2 3\nf 1//1 2//1 3//1\n")
    assert bare.uvs[bare.faces[0]].tolist() == [[0.5, 0], [0.25, 1], [0.25, 1]]
    assert bare.normals is None and lit.uvs is None and lit.normals.tolist() == [[0, 1, 0]] * 3
    np.testing.assert_allclose(lit.colors, [[1, 1, 1], [1, 0, 0], [1, 1, 1]])
