import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

import tirender
from tests.support.commands import BOX, SMALL, TRIANGLE
from tests.support.scenes import FOUR_COLORS
from tirender.app import cli, progress
from tirender.device import notice


def test_render_prints_only_the_path_that_it_wrote(run):
    assert run("render", "model.obj", *SMALL) == (0, "model.render.png\n", [])
    expected = tirender.render("model.obj", size=(32, 24), backend="cpu").rgba
    np.testing.assert_array_equal(Image.open("model.render.png"), expected)


def test_a_flag_overrides_the_file(run):
    Path("s.toml").write_text(f'[render]\nsize = [8, 8]\nbackground = "#ff0000"\n{BOX}')
    assert run("render", "s.toml", "-o", "a.png", *SMALL)[0] == 0
    assert Image.open("a.png").size == (32, 24)
    assert Image.open("a.png").getpixel((0, 0)) == (255, 0, 0, 255)
    run("render", "s.toml", "-o", "a.png", *SMALL, "--background", "0,1,0", "--azimuth", "-20")
    assert Image.open("a.png").getpixel((0, 0)) == (0, 255, 0, 255)


def test_outputs_that_a_picture_cannot_hold_go_beside_it(run):
    status, out, _ = run("render", "model.obj", "-o", "a.png", "--outputs", "color,depth", *SMALL)
    assert (status, out.split()) == (0, ["a.png", "a.npz"])
    assert sorted(np.load("a.npz")) == ["depth", "rgba"]
    assert run("render", "model.obj", "--outputs", "depth", *SMALL)[1] == "model.render.npz\n"


def test_every_setting_is_a_flag(run):
    text = run("render", "--help")[1]
    for key, field in tirender.Settings.model_fields.items():
        assert f"--{key.replace('_', '-')} " in text and field.description


BAD_FILES = [
    ("s.toml", f"[rendr]\n{BOX}", ["'rendr'", "did you mean 'render'"]),
    ("s.toml", f"{BOX}scale = 'big'", ["objects[0].scale", "must be a number"]),
    ("s.toml", f"{BOX}translate = [0, nan, 0]", ["objects[0].translate", "finite"]),
    ("s.toml", "[camera]\nposition = [1, 1, 1]\ntarget = [1, 1, 1]", ["camera", "move one"]),
    ("s.toml", "[[objects]]\nmesh = 'gone.obj'", ["objects[0].mesh", "gone.obj", "check the path"]),
    ("s.toml", "[[objects]\n", ["TOML", "line 1"]),
    ("s.toml", "version = 2", ["version", "upgrade"]),
    ("s.json", '{"objects": [{"vertices": [[0,0,0]], "faces": [[0,0,7]]}]}', ["index 7"]),
    ("s.json", '{"lights": [{"type": "pont"}]}', ["lights[0]", "'point'"]),
    ("s.json", "[1]", ["table"]),
    ("m.obj", TRIANGLE.replace("2 3", "2 9"), ["index"]),
    ("m.obj", "", ["no triangles"]),
    ("m.glb", "nonsense", ["damaged", "export the model again"]),
    ("m.blend", "x", [".obj"]),
    ("[bold]{0}%s.obj", "", ["no triangles"]),
]


@pytest.mark.parametrize(("name", "text", "words"), BAD_FILES)
def test_a_bad_file_is_one_line_and_no_output(run, name, text, words):
    Path(name).write_text(text)
    status, out, (line,) = run("render", name, *SMALL)
    assert (status, out) == (2, "")
    assert all(word in line for word in [name, *words]), line
    assert sorted(path.name for path in Path().iterdir()) == sorted([name, "model.obj"])


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        (["gone.obj"], "gone.obj: there is no such file"),
        (["model.obj", "--size", "0x5"], "--size"),
        (["model.obj", "--samples", "2.5"], "--samples"),
        (["model.obj", "--exposure", "nan"], "--exposure"),
        (["model.obj", "--outputs", "color,dept"], "did you mean 'depth'"),
        (["model.obj", "--shadng", "flat"], "--shading"),
        (["model.obj", "--backend", "opengl"], "backend"),
        (["model.obj", "-o", "a.gif"], ".png"),
        (["model.obj", "-o", "no/a.png"], "does not exist"),
        ([], "Missing argument"),
    ],
)
def test_bad_usage_is_one_line(run, arguments, word):
    status, out, (line,) = run("render", *arguments)
    assert (status, out) == (2, "") and word in line


def test_no_output_replaces_a_file_that_the_scene_reads(run):
    Image.fromarray(FOUR_COLORS).save("skin.png")
    Path("link.png").symlink_to("skin.png")
    before = Path("skin.png").read_bytes()
    Path("s.toml").write_text(f'{BOX}material = {{ texture = "skin.png" }}')
    for arguments in (
        ["s.toml", "-o", "link.png"],
        ["model.obj", "--background", "skin.png", "-o", "skin.png"],
    ):
        status, _, (line,) = run("render", *arguments, *SMALL)
        assert status == 2 and "the scene reads this file" in line
    assert Path("skin.png").read_bytes() == before


@pytest.mark.filterwarnings("default::tirender.InputWarning")
def test_a_warning_is_one_line_and_the_picture_is_still_made(run):
    Path("model.obj").write_text("mtllib gone.mtl\n" + TRIANGLE)
    status, _, (line,) = run("render", "model.obj", *SMALL)
    assert status == 0 and line.startswith("tirender: warning:") and "gone.mtl" in line


def test_info_lists_a_files_contents_or_the_backends(run):
    text = run("info", "model.obj")[1]
    assert "1 triangles" in text and "(0, 0, 0) to (1, 1, 0)" in text
    assert "auto chooses" in run("info")[1]


def python(code, **variables):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | variables)


IMPORTS = """
import contextlib, io, sys

def without(names, status=None, *commands):
    for command in commands:
        with contextlib.redirect_stdout(io.StringIO()):
            assert run(command.split()) == status, command
    assert not (found := set(names.split()) & set(sys.modules)), (commands, found)

import tirender
without("numpy pydantic")
from tirender.app.cli import run
without("PIL tirender.stage", 0, "--help", "--version", "render --help", "bake --help")

others = "app.batch app.crew app.info app.preview baking io.video reels sheets"
unused = " ".join(f"tirender.{name}" for name in others.split())
without(f"taichi trimesh rich {unused}", 2, "render key.toml", "render file.toml")

from tirender.app.preview import display
display.screen_size = lambda: (640, 480)
heavy = "taichi imageio imageio_ffmpeg dask rich xatlas"
drawing = ["render", "compare --vary seed=1,2", "turntable --workers 2", "animate", "preview"]
for command in [*drawing, "batch -o views", "bake -o baked.toml", "info"]:
    without(heavy, 2, f"{command} key.toml", f"{command} file.toml")
without(heavy, 2, *(f"{command} background.toml" for command in drawing))
without(heavy, 2, "batch -o views background.toml", "turntable model.obj -o no/a.mp4 --workers 2")
"""


def test_help_and_bad_input_import_neither_taichi_nor_other_commands(run):
    Path("key.toml").write_text("colour = 1")
    Path("file.toml").write_text("[[objects]]\nmesh = 'gone.obj'")
    Path("background.toml").write_text(f"[render]\nbackground = 'empty.png'\n{BOX}")
    Path("empty.png").touch()
    done = python(IMPORTS)
    assert done.returncode == 0, done.stderr


def test_the_whole_process_is_quiet_and_ignores_taichis_own_variable(run):
    # Depth needs the fewest kernels. The preview's window shows that the others are quiet too.
    words = ["render", "model.obj", "--outputs", "depth"]
    code = f"from tirender.__main__ import main; import sys; sys.argv[1:] = {words}; main()"
    done = python(code, TIRENDER_BACKEND="cpu", TI_ARCH="opengl")
    assert (done.returncode, done.stdout) == (0, "model.render.npz\n")
    assert all("compiling" in line for line in done.stderr.splitlines())


@pytest.mark.parametrize(
    "command",
    [
        "render",
        "compare --vary azimuth=0,9",
        "turntable --frames 2 -o turn/%d.png",
        "batch -o views --views 2",
    ],
)
def test_compiling_is_said_once_after_an_upgrade(run, capsys, monkeypatch, command):
    monkeypatch.setattr(notice, "_fingerprint", lambda: command)
    monkeypatch.setattr(notice, "_leave", lambda _: None)
    for size, lines in (("32x24", 1), ("24x24", 0)):
        assert cli.run([*command.split(), "model.obj", "--backend", "cpu", "--size", size]) == 0
        assert capsys.readouterr().err.count("compiling kernels") == lines


@pytest.mark.parametrize(
    "command",
    ["render -o a.png", "render -o a.npz", "render -o a.exr", "turntable --frames 2 -o a.gif"],
)
def test_a_full_disk_is_one_line_and_keeps_the_old_output(run, command):
    resource = pytest.importorskip("resource")
    (old := Path(command.split()[-1])).write_text("old")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        status, out, (line,) = run(*command.split(), "model.obj", *SMALL)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (status, out, old.read_text()) == (1, "", "old") and "cannot be written" in line
    assert not list(Path().rglob("*.tmp"))


def test_ctrl_c_saves_the_picture_so_far(run, monkeypatch):
    @contextmanager
    def interrupting():
        yield lambda _: signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(progress, "bar", interrupting)
    status, out, (line,) = run("render", "model.obj", "--engine", "ray", "--samples", "999", *SMALL)
    assert (status, out) == (1, "model.render.png\n") and "the picture so far is saved" in line
    assert np.asarray(Image.open("model.render.png"))[..., :3].max() > 150


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_the_time_remaining(capsys, monkeypatch, terminal):
    now = [0.0]
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: now[0]))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setenv("TERM", "xterm")
    with progress.bar() as report:
        for now[0], share in ((0, 0), (15, 0.125), (30, 0.25)):
            report(share)
    out, err = capsys.readouterr()
    assert not out and "25%" in err and "1:30 left" in err


def test_ctrl_c_before_there_is_a_picture_is_one_line(run, monkeypatch):
    monkeypatch.setattr(tirender, "Renderer", lambda *_, **__: signal.raise_signal(signal.SIGINT))
    assert run("render", "model.obj") == (1, "", ["tirender: interrupted"])
