import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import tirender
from tests.support.commands import BOX, SMALL, TRIANGLE

SAME = {"size": (32, 24), "backend": "cpu", "shadows": "none"}


@pytest.fixture
def batch(run):
    return lambda *arguments: run("batch", "-o", "out", *SMALL, "--shadows", "none", *arguments)


def put(name, text=TRIANGLE):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def owners():
    return {json.loads(p.read_text())["source"]: p.parent for p in Path("out").glob("*/*.json")}


def test_one_view_is_what_render_makes(batch):
    status, out, lines = batch("model.obj")
    assert (status, out.split()) == (0, ["out/model/0000.png", "out/model/cameras.json"])
    assert lines == ["tirender: 1 rendered, 0 up to date, 0 failed"]
    np.testing.assert_array_equal(
        Image.open(out.split()[0]), tirender.render("model.obj", **SAME).rgba
    )


@pytest.mark.parametrize("lens", ["", '[camera]\nprojection = "orthographic"\n'])
def test_views_are_a_turntables_and_their_cameras_reproduce_them(batch, lens):
    put("s.toml", lens + BOX + "scale = [1, 2, 3]")
    assert batch("s.toml", "--views", "3")[0] == 0
    listed = json.loads(Path("out/s/cameras.json").read_text())
    assert listed["version"] == 1
    for view, frame in zip(
        listed["views"], tirender.turntable("s.toml", frames=3, **SAME), strict=True
    ):
        assert view["size"] == [32, 24]
        np.testing.assert_array_equal(Image.open(Path("out/s", view["file"])), frame.rgba)
        again = tirender.render("s.toml", camera=view["camera"], **SAME)
        np.testing.assert_allclose(again.rgba, frame.rgba, atol=1)


def test_the_matrices_project_a_point_onto_its_pixel(batch):
    point = [3, 1, -2]
    put("s.toml", f'{BOX}[[objects]]\nshape = "sphere"\nscale = 0.4\ntranslate = {point}')
    batch(
        "s.toml",
        "--views",
        "2",
        "--outputs",
        "color,object_id",
        "--size",
        "160x120",
        "--elevation",
        "60",
    )
    first, second = json.loads(Path("out/s/cameras.json").read_text())["views"]
    for view in (first, second):
        x, y, z = np.array(view["intrinsics"]) @ (np.array(view["extrinsics"]) @ [*point, 1])[:3]
        ids = np.load(Path("out/s", view["files"][1]))["object_id"]
        np.testing.assert_allclose(np.argwhere(ids == 1).mean(axis=0), [y / z, x / z], atol=0.3)


def test_namesakes_never_collide_and_keep_their_names(batch):
    put("a/chair.obj")
    batch("a")
    put("b/deep/chair.obj")
    put("b/Chair.toml", BOX)
    assert batch("b", "a/*.obj")[2] == ["tirender: 2 rendered, 1 up to date, 0 failed"]
    names = owners()
    assert len(names) == 3 and names["a/chair.obj"] == Path("out/chair")
    assert batch("b/deep/chair.obj", "--exposure", "1")[0] == 0 and owners() == names


def test_a_rerun_does_only_what_changed_and_never_reads_its_own_output(batch):
    put("s.toml", '[[objects]]\nmesh = "model.obj"')
    put("box.toml", BOX)
    assert "3 rendered" in batch(".", "--views", "2")[2][0]
    assert batch("**/*", "--views", "2") == (
        0,
        "",
        ["tirender: 0 rendered, 3 up to date, 0 failed"],
    )
    put("model.obj", TRIANGLE.replace("v 1", "v 2"))
    assert "2 rendered, 1 up to date" in batch(".", "--views", "2")[2][0]
    Path("out/box/0001.png").unlink()
    assert "1 rendered, 2 up to date" in batch(".", "--views", "2")[2][0]
    assert "3 rendered" in batch(".")[2][0] and not Path("out/box/0001.png").exists()


def test_faults_name_their_file_and_stop_nothing(batch):
    put("in/bad.glb", "not a model")
    put("in/bare.obj", "mtllib gone.mtl\n" + TRIANGLE)
    status, _, (missing, bad, bare, summary) = batch("in", "*.stl", "model.obj")
    assert status == 2 and summary == "tirender: 2 rendered, 0 up to date, 2 failed"
    assert "error: *.stl" in missing and "error: in/bad.glb" in bad
    assert "warning: in/bare.obj" in bare and "gone.mtl" in bare
    assert "1 up to date" in batch("in/bare.obj")[2][-1]
    put("in/gone.mtl", "newmtl a\nKd 1 0 0")
    assert "1 rendered" in batch("in/bare.obj")[2][-1]
