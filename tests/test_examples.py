"""The manual's examples work. Those in Python render, and the commands get blank frames."""

import itertools
import shlex
import shutil
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
import trimesh
from PIL import Image

import tirender
from scripts import pictures
from tests.support.commands import TRIANGLE
from tests.support.gltf import Gltf
from tests.support.manual import PAGES, SCENES, blocks, name
from tirender import reels
from tirender.app import cli, crew, info, preview
from tirender.sheets.comparison import Comparison

ROOM = """
render = { size = [400, 250] }
lights = [{ type = "point", position = [3, 4, 2], intensity = 25 }]
materials.gold = { type = "pbr", color = "#ffc857" }
objects = [
    { name = "crate", shape = "box", material = "gold" },
    { vertices = [[0, 1, 0], [1, 2, 0], [0, 2, 0]], faces = [[0, 1, 2]] },
]
"""


@pytest.fixture
def furnished(monkeypatch):
    """A current folder with the files that the examples name."""
    monkeypatch.setenv("TIRENDER_BACKEND", "cpu")
    with pictures.workshop():
        box, gltf = trimesh.creation.box(), Gltf()
        for file in map(Path, ("chair.glb", "part.stl", "scans/day/rock.ply")):
            file.parent.mkdir(parents=True, exist_ok=True)
            box.export(file)
        Path("models").mkdir()
        Path("models/sail.obj").write_text(TRIANGLE)
        Path("room.toml").write_text(ROOM)
        node = gltf.node(mesh=gltf.mesh(gltf.quad()))
        gltf.animation(gltf.channel(node, "translation", [0, 0.1], [[0, 0, 0], [1, 0, 0]]))
        gltf.save(Path("walk.glb"))
        Image.new("RGB", (2, 2), (128, 128, 255)).save("bumps.png")
        Path("sky.hdr").write_bytes(b"#?RADIANCE\n\n-Y 1 +X 2\n" + bytes([128] * 8))
        yield


def blank(renderer, shot, settings, progress):
    arrays = {output: np.zeros((2, 2), np.float32) for output in settings.outputs}
    if "color" in arrays:
        arrays["color"] = np.full((2, 2, 4), 255, np.uint8)
    if "normal" in arrays:
        arrays["normal"] = np.zeros((2, 2, 3), np.float32)
    return renderer._framed(arrays, settings)


def bake(source, output, *, resolution, backend, confine, progress, **settings):
    tirender.Renderer(source, **settings)
    return [shutil.copyfile(source, output)]


def run_commands(text, capsys):
    lines = [shlex.split(line, comments=True) for line in text.replace("\\\n", " ").splitlines()]
    with pytest.MonkeyPatch.context() as patch:
        sheet = tirender.Frame(rgba=np.full((2, 2, 4), 255, np.uint8))
        patch.setattr(Comparison, "render", lambda *_: sheet)
        patch.setattr(tirender.Renderer, "_frame", blank)
        patch.setattr(tirender, "bake", bake)
        patch.setattr(crew.Setup, "crew", lambda *_: nullcontext(crew._Alone()))  # no network
        patch.setattr(preview, "show", lambda *given: preview.Subject(*given[:-1]))
        patch.setattr(info, "machine", list)
        patch.setattr(reels, "_TURNTABLE_SECONDS", 0.1)
        for arguments in (line[1:] for line in lines if line[:1] == ["tirender"]):
            status = cli.run(arguments)
            out, err = capsys.readouterr()
            assert status == 0 and "warning" not in err, f"{shlex.join(arguments)}\n{err}"
            assert all(Path(written).exists() for written in out.splitlines())
            assert "-o" not in arguments or out


@pytest.mark.usefixtures("furnished")
@pytest.mark.parametrize("page", [p for p in PAGES if any(blocks(p, "sh", "python"))], ids=name)
def test_a_pages_examples_run_in_order(page, monkeypatch, capsys):
    every_frame, names = tirender.Reel.__iter__, {}
    monkeypatch.setattr(tirender.Reel, "__iter__", lambda r: itertools.islice(every_frame(r), 2))
    for language, line, text in blocks(page, "sh", "python"):
        if language == "sh":
            run_commands(text, capsys)
        elif "import pyrender" not in text:
            exec(compile("\n" * (line - 1) + text, page, "exec"), names)
    for frame in (value for value in names.values() if isinstance(value, tirender.Frame)):
        assert np.ptp(frame.picture()[..., 0]) > 32  # something is in view


@pytest.mark.usefixtures("furnished")
@pytest.mark.parametrize("place", SCENES)
def test_a_scene_example_loads(place):
    language, text = SCENES[place]
    Path(f"example.{language}").write_text(text, "utf-8")
    scene = tirender.load(f"example.{language}")
    assert scene.model_fields_set or text.startswith("#:schema")
