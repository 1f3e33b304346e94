"""Files all the way to a picture."""

import random
import warnings

import numpy as np
import pytest

import tirender
from tests.support import gltf, samples
from tests.support.scenes import FOUR_COLORS, UPRIGHT, quadrants
from tirender.app import cli


def test_every_awkward_file_renders_like_its_clean_twin(preview, shared):
    def sign(folder):
        (path,) = (path for path in folder.iterdir() if path.suffix.lower() == ".obj")
        return preview(path, azimuth=0, elevation=0, shading="unlit", size=(70, 40)).rgba

    clean = sign(shared / "awkward/sign/clean")
    assert quadrants(clean[3:37, 5:39]) == UPRIGHT and clean[20, 56].tolist() == [255, 0, 255, 255]
    signs, ells = (sorted((shared / "awkward" / kind).iterdir()) for kind in ("sign", "ell"))
    for folder in signs:
        np.testing.assert_array_equal(sign(folder), clean, folder.name)
    masks = {path.name: preview(path, up="y", outputs="depth").depth > 0 for path in ells}
    assert len(signs) + len(ells) == 33 and masks["clean.obj"].mean() > 0.2
    assert [name for name, mask in masks.items() if (mask != masks["clean.obj"]).any()] == []


def glb_mutant(seed):
    document = gltf.Gltf()
    material = {"pbrMetallicRoughness": {"baseColorTexture": document.texture(FOUR_COLORS)}}
    material |= {"alphaMode": "BLEND", "normalTexture": document.texture(FOUR_COLORS, scale=1.5)}
    mesh = document.mesh(document.quad(material=material), document.quad(mode=1))
    document.node(mesh=mesh, scale=[1.5, 2.5, 1.5], translation=[1, 2, 3])
    document.light({"type": "spot", "spot": {}, "range": 20, "intensity": 3}, translation=[1, 2, 9])
    return {"m.gltf": samples.mutate(document.text(indent=0).encode(), random.Random(seed))}


@pytest.mark.parametrize("kind", [*samples.SAMPLES, "gltf"])
def test_a_damaged_file_gives_a_picture_or_an_error(preview, tmp_path, kind):
    outcomes = set()
    for seed in range(40):
        files = glb_mutant(seed) if kind == "gltf" else samples.mutant(kind, seed)
        with warnings.catch_warnings(action="ignore", category=tirender.InputWarning):
            try:
                frame = preview(samples.write(tmp_path, files), size=(8, 8), outputs="linear")
                outcomes.add(bool(np.isfinite(frame.linear).all()))
            except tirender.Error as error:
                outcomes.add("\n" not in str(error))
    assert outcomes == {True}


@pytest.mark.parametrize(
    "line",
    [
        'environment = { image = "../{}.png" }',
        'render = { background = "../{}.png" }',
        'objects = [{ mesh = "../{}" }]',
        'materials.a = { normal_texture = { image = "../{}.png" } }',
        'objects = [{ mesh = "{}.obj" }]',
    ],
)
def test_confine_refuses_outside_files_alike_whether_or_not_they_exist(tmp_path, capsys, line):
    outside = {"here.png": samples.png(), "here.mtl": "newmtl a\n", "here": ""}
    inside = {
        f"in/{name}.obj": f"mtllib ../{name}.mtl\nv 0 0 0\nusemtl a\nf 1 1 1\n"
        for name in ("here", "gone")
    }
    for name in ("here", "gone"):
        path = samples.write(tmp_path, {"in/s.toml": line.replace("{}", name)} | outside | inside)
        assert cli.run(["info", str(path), "--confine", str(path.parent)]) == 2
        assert "outside the folder" in capsys.readouterr().err


def test_confine_covers_scenes_made_in_python(tmp_path):
    samples.write(tmp_path, {"a.png": samples.png(), "in/b.png": samples.png()})
    tirender.load({"environment": {"image": tmp_path / "in/b.png"}}, confine=tmp_path / "in")
    with pytest.raises(tirender.InputError, match="outside the folder"):
        tirender.render({"environment": {"image": tmp_path / "a.png"}}, confine=tmp_path / "in")


def test_info_lists_what_a_model_holds(shared, capsys):
    for path, lines in {
        "models/gltf/CesiumMilkTruck.glb": [
            "truck, pbr, #ffffff, color map 2048x2048",
            "animation 0",
        ],
        "models/gltf/Cameras.gltf": ["camera 1: unnamed, orthographic", "bounds: (0, 0, -0.70"],
        "models/mesh/points_bin.ply": ["5 points"],
        "awkward/sign/utf16/sign.obj": ["repaired: text in UTF-16", "material 1: side"],
    }.items():
        assert cli.run(["info", str(shared / path)]) == 0
        said = capsys.readouterr().out
        assert all(line in said for line in lines), said
