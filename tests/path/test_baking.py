import tomllib
from pathlib import Path

import numpy as np
import pytest
import trimesh

import tirender
from tests.support import gltf
from tests.support.scenes import ball, floor
from tirender.app import cli
from tirender.io import lightmaps, models

CORNELL = Path(__file__).parents[2] / "scenes/cornell.toml"
QUICK = {"backend": "cpu", "resolution": 48, "samples": 32}
SMALL = {"backend": "cpu", "size": (32, 32), "outputs": "linear", "shadow_size": 512}


def test_a_baked_cornell_box_is_within_five_percent_of_the_traced_one(tmp_path):
    path, flags = (
        tmp_path / "box.toml",
        ["--backend", "cpu", "--resolution", "96", "--samples", "32"],
    )
    assert cli.run(["bake", str(CORNELL), "-o", str(path), *flags]) == 0
    settings = {"backend": "cpu", "size": (32, 32), "outputs": "linear"}
    baked = tirender.render(path, **settings).linear
    traced = tirender.render(CORNELL, samples=256, **settings).linear
    assert np.abs(baked - traced).mean() < 0.05 * traced.mean()
    first, second = (
        tirender.render(p, engine="path", samples=2, **settings) for p in (path, CORNELL)
    )
    np.testing.assert_array_equal(first.linear, second.linear)


def test_no_seam_shows_on_a_ball_of_many_charts(tmp_path, backend):
    scene = {
        "environment": {},
        "objects": [ball(material={"color": 0.5})],
        "render": {"background": 0.5},
    }
    path, _ = tirender.bake(
        scene, tmp_path / "ball.json", **QUICK | {"backend": backend, "samples": 2}
    )
    np.testing.assert_allclose(
        tirender.render(path, **SMALL | {"size": (96, 96), "backend": backend}).linear,
        0.5,
        atol=0.005,
    )


@pytest.mark.parametrize("shadows", ["map", "volume", "ray"])
def test_what_moves_casts_and_takes_shadows_that_match_the_baked_ones(tmp_path, shadows):
    def square(x, y, z, **keys):
        return floor(1, translate=[x, y, z], material={"color": 1}, **keys)

    keys = {"keys": [{"time": 0, "scale": 1}]}
    roofs = [square(-2, 9, 2), square(2, 9, 2, **keys), square(-2, 9, -2)]
    objects = [
        floor(material={"color": [1, 0.5, 0.5]}, scale=[-1, 1, 1]),
        *roofs,
        square(-2, 0.1, -2, scale=0.6, **keys),
    ]
    sun = {"type": "directional", "direction": [0, -1, 0], "intensity": 0.7}
    camera = {"position": [0, 5, 0], "target": [0, 0, 0], "projection": "orthographic", "height": 8}
    scene = {"ambient": 0.2, "lights": [sun], "camera": camera, "objects": objects}
    path, _ = tirender.bake(scene, tmp_path / "s.toml", **QUICK | {"resolution": 96, "bounces": 0})
    settings = SMALL | {"shadows": shadows, "shadow_size": 2048}
    (receiver, lit), (baked, live) = tirender.render(path, **settings).linear[8::16, 8::16, 0]
    np.testing.assert_allclose([lit, baked, live, receiver], [0.9, 0.2, 0.2, 0.2], atol=0.02)


def test_a_model_is_baked_in_its_studio_and_a_change_to_it_is_noticed(tmp_path):
    trimesh.creation.box().export(model := tmp_path / "box.stl")
    path, maps = tirender.bake(model, tmp_path / "box.toml", size=(32, 32), denoise=True, **QUICK)
    written = tomllib.loads(path.read_text())
    assert (written["objects"], written["lightmap"]) == ([{"mesh": "box.stl"}], maps.name)
    baked, live = (tirender.render(source, **SMALL).linear for source in (path, model))
    assert np.abs(baked - live).mean() < 0.01
    trimesh.creation.box([1, 2, 1]).export(model)
    with pytest.raises(tirender.InputError, match="has changed since it was baked"):
        tirender.Renderer(path)
    maps.write_bytes(maps.read_bytes()[:-50])
    with pytest.raises(tirender.InputError, match="not a whole file of lightmaps"):
        tirender.Renderer(path)


def test_a_model_is_read_once_and_each_of_its_nodes_gets_its_own_light(tmp_path, monkeypatch):
    boxes = [trimesh.creation.box(bounds=[[x, 0, 0], [x + 1, 1, 1]]) for x in (0, 2)]
    trimesh.Scene(boxes).export(model := tmp_path / "boxes.glb")
    reads, read = [], models.read_bytes
    monkeypatch.setattr(models, "read_bytes", lambda path: reads.append(path) or read(path))
    path, maps = tirender.bake(model, tmp_path / "boxes.toml", **QUICK)
    assert reads == [model]
    assert list(lightmaps.read(maps)) == [(0, 0), (0, 1)]
    tirender.Renderer(path)  # which checks that each fits its part


def test_changes_to_a_loaded_model_are_baked(tmp_path):
    trimesh.creation.box().export(model := tmp_path / "box.stl")
    scene = tirender.load(model)
    path, _ = tirender.bake(scene, tmp_path / "same.toml", **QUICK)
    assert tomllib.loads(path.read_text())["objects"] == [{"mesh": "box.stl"}]
    scene.objects[0].material = {"color": [1, 0, 0]}
    scene.objects.append(tirender.Object(shape="box", translate=[3, 0, 0]))
    path, _ = tirender.bake(scene, tmp_path / "changed.toml", **QUICK)
    baked, live = (tirender.render(source, **SMALL).linear for source in (path, scene))
    assert np.abs(baked - live).mean() < 0.003


def test_the_camera_that_is_chosen_of_a_models_goes_into_the_scene(tmp_path):
    document = gltf.Gltf()
    document.node(mesh=document.mesh(document.quad()))
    for distance in (3, 7):
        lens = document.add("cameras", type="perspective", perspective={"yfov": 1, "znear": 1})
        document.node(camera=lens, translation=[0, 0, distance])
    (model := tmp_path / "m.gltf").write_text(document.text())
    path, _ = tirender.bake(model, tmp_path / "m.toml", camera_index=1, **QUICK)
    assert tirender.Renderer(path).camera().extrinsics[2][3] == pytest.approx(7)


def test_a_baked_scene_keeps_its_upload_until_something_moves(tmp_path):
    keys = [{"time": time, "translate": [time, 1, 0]} for time in (0, 1)]
    sun = {"type": "directional", "direction": [0, -1, 0]}
    scene = {"lights": [sun], "objects": [floor(), {"shape": "box", "keys": keys}]}
    path, _ = tirender.bake(scene, tmp_path / "s.toml", **QUICK)
    renderer = tirender.Renderer(path, **SMALL)
    first, version = renderer.render().linear, renderer._geometry.version
    np.testing.assert_array_equal(renderer.render().linear, first)
    assert renderer._geometry.version is version
    later = renderer.render(time=1).linear
    assert not np.array_equal(later, first)
    np.testing.assert_array_equal(later, tirender.render(path, time=1, **SMALL).linear)


@pytest.mark.parametrize(
    ("scene", "name", "words"),
    [
        (CORNELL, "a.png", "must end in .toml"),
        (CORNELL, CORNELL, "the scene reads this file"),
        (
            {"lights": [{"type": "directional", "direction": [0, 0, 1], "follow_camera": True}]},
            "a.toml",
            "moves",
        ),
        ({"objects": [ball(material={"type": "unlit"})]}, "a.toml", "nothing to bake"),
    ],
)
def test_what_cannot_be_baked_writes_nothing(tmp_path, scene, name, words):
    with pytest.raises(tirender.InputError, match=words):
        tirender.bake(scene, tmp_path / name)
    assert not list(tmp_path.iterdir())
