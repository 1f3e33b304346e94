"""docs/scene.schema.json and the loader agree on what a file may hold."""

import json
import tomllib

import jsonschema
import pytest

import tirender
from scripts import schema
from tests.support.manual import ROOT, SCENES
from tirender.app.batch.gather import gather

SCHEMA = json.loads(schema.PATH.read_text("utf-8"))
VALIDATOR = jsonschema.Draft7Validator(SCHEMA)
TABLES = [t for t in (SCHEMA, *SCHEMA["definitions"].values()) if "additionalProperties" in t]
FILES = {p.name: ("toml", p.read_text("utf-8")) for p in sorted(ROOT.glob("scenes/*.toml"))}

GOOD = """
ambient = 0.5
ambient = [1, 0, 0.5]
ambient = "#FFc857"
render.size = "800x600"
render.size = [800.0, 600]
render.outputs = "color, depth"
render.outputs = ["stencil"]
render.background = "transparent"
render.background = "#ffffff"
render.background = "checker.png"
render.clip = "walk"
render.clip = 1
camera.intrinsics = [[9, 0, 4], [0, 9, 4], [0, 0, 1]]
environment.image = [[[1, 0, 0]]]
materials.a.texture = "checker.png"
materials.a.texture = [[0, 1], [1, 0]]
materials.a.texture = { image = "checker.png", scale = 2, offset = [0, 1], wrap = "clamp" }
materials.a.texture = { image = "checker.png", wrap = ["clamp", "mirror"] }
objects = [{ shape = "box", scale = [1, 2, 3], material = { color = 1 } }]
objects = [{ children = [{ shape = "polygon", points = [[0, 0], [1, 0], [0, 1]] }] }]
objects = [{ vertices = [[0, 0, 0], [1, 0, 0]], faces = [[0, 1]], primitive = "lines" }]
lights = [{ type = "point", keys = [{ time = 0, position = [0, 1, 0] }] }]
lights = [{ type = "rectangle", position = [0, 1, 0], direction = [0, -1, 0], size = [1, 2] }]
"""
BAD = """
version = 2
light = []
ambient = "red"
ambient = "#fff"
ambient = [1, 1]
ambient = -1
render.size = "800"
render.size = [0, 600]
render.samples = 1.5
render.engine = "fast"
render.ground = "yes"
render.outputs = []
render.outputs = "color,deep"
render.background = "white"
render.shadow-size = 512
camera.fov = 180
camera.position = [0, 1]
camera.pose = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
materials.a.colour = 1
materials.a.roughness = 2
materials.a.texture = { scale = 2 }
materials.a.texture = { image = "checker.png", wrap = "tile" }
objects = { shape = "box" }
objects = [{ shape = "cube" }]
objects = [{ name = "nothing" }]
objects = [{ shape = "box", mesh = "checker.png" }]
objects = [{ shape = "box", material = { shine = 1 } }]
objects = [{ shape = "box", keys = [{ scale = 2 }] }]
objects = [{ children = [{ shape = "box", position = [0, 0, 0] }] }]
lights = [{ position = [0, 1, 0] }]
lights = [{ type = "sun", direction = [0, -1, 0] }]
lights = [{ type = "point" }]
lights = [{ type = "point", keys = [] }]
lights = [{ type = "point", position = [0, 1, 0], angle = 1 }]
"""


def test_it_is_up_to_date():
    assert json.loads(json.dumps(schema.build())) == SCHEMA, "run python scripts/schema.py"
    jsonschema.Draft7Validator.check_schema(SCHEMA)


def test_every_key_is_described_and_its_default_is_valid():
    for table in TABLES:
        for key, about in table["properties"].items():
            assert about["description"], key
            assert "default" not in about or VALIDATOR.evolve(schema=about).is_valid(
                about["default"]
            )


@pytest.mark.parametrize("place", FILES | SCENES)
def test_the_bundled_scenes_and_the_manuals_are_valid(place):
    language, text = (FILES | SCENES)[place]
    keys = (json if language == "json" else tomllib).loads(text)
    assert [error.message for error in VALIDATOR.iter_errors(keys)] == []


@pytest.mark.parametrize("line", GOOD.strip().splitlines())
def test_both_accept(line, monkeypatch):
    monkeypatch.chdir(ROOT / "scenes")
    keys = tomllib.loads(line)
    assert VALIDATOR.is_valid(keys)
    assert tirender.load(keys).model_fields_set == set(keys)


@pytest.mark.parametrize("line", BAD.strip().splitlines())
def test_both_refuse(line, monkeypatch):
    monkeypatch.chdir(ROOT / "scenes")
    assert not VALIDATOR.is_valid(tomllib.loads(line))
    with pytest.raises(tirender.InputError):
        tirender.load(tomllib.loads(line))


def test_json_may_hold_null_and_name_its_schema(tmp_path):
    keys = {"$schema": "nowhere.json", "camera": None, "objects": [{"shape": "box", "mesh": None}]}
    (tmp_path / "scene.json").write_text(json.dumps(keys))
    assert VALIDATOR.is_valid(keys)
    assert tirender.load(tmp_path / "scene.json").objects[0].shape == "box"


def test_a_batch_does_not_take_it_for_a_scene(tmp_path):
    for name in ("room.json", schema.PATH.name):
        (tmp_path / name).touch()
    assert gather([str(tmp_path)], pytest.fail) == [tmp_path / "room.json"]
