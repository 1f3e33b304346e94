import runpy
import signal
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import tirender
from tests.support.commands import BOX, SMALL, TRIANGLE
from tests.support.videos import decoded
from tirender.app import crew

QUICK = [*SMALL, "--shadows", "none"]
SAME = {"size": (32, 24), "backend": "cpu", "shadows": "none"}
MOVING = BOX + "keys = [{time = 0, translate = [0, 0, 0]}, {time = 1, translate = [3, 0, 0]}]"


@pytest.fixture
def rendered(monkeypatch):
    """The indices that are rendered. Ctrl-C is pressed the first time that 2 is reached."""
    indices, render = [], tirender.Reel.__getitem__

    def noting(reel, index):
        indices.append(index)
        if indices == [0, 1, 2]:
            signal.raise_signal(signal.SIGINT)
        return render(reel, index)

    monkeypatch.setattr(tirender.Reel, "__getitem__", noting)
    return indices


@pytest.mark.parametrize("command", ["turntable", "animate"])
def test_the_video_holds_the_reel_and_nothing_else_is_left(run, command):
    Path("s.toml").write_text(MOVING)
    name = f"s.{command}.mp4"
    assert run(command, "s.toml", "--frames", "5", *QUICK) == (0, name + "\n", [])
    expected = np.array([f.rgba for f in getattr(tirender, command)("s.toml", frames=5, **SAME)])
    assert np.abs(decoded(name) - expected.astype(int)).mean(axis=(1, 2, 3)).max() < 2.5
    assert {path.name for path in Path().iterdir()} == {"model.obj", "s.toml", name}


@pytest.mark.parametrize("output", ["a.webp", "f/%02d.png"])
def test_an_interrupted_run_resumes(run, rendered, output):
    command = "turntable", "model.obj", "-o", output, "--frames", "4", *QUICK
    assert run(*command) == (1, "", ["tirender: interrupted"])
    status, out, (line,) = run(*command)
    assert status == 0 and "resuming, with 2 of 4" in line and rendered == [0, 1, 2, 2, 3]
    assert len(decoded(output) if output == "a.webp" else out.split()) == 4
    assert not list(Path().rglob(".*"))


@pytest.mark.parametrize("change", ["mesh", "setting", "frames", "version"])
def test_any_change_starts_again(run, rendered, monkeypatch, change):
    Path("s.toml").write_text('[[objects]]\nmesh = "model.obj"')
    command = ["turntable", "s.toml", "-o", "f/%d.png", "--frames", "4", *QUICK]
    run(*command)
    if change == "mesh":
        Path("model.obj").write_text(TRIANGLE.replace("v 1", "v 2"))
    if change == "version":
        monkeypatch.setattr(tirender, "__version__", "99")
    command += {"setting": ["--exposure", "1"], "frames": ["--frames", "1"]}.get(change, [])
    status, out, lines = run(*command)
    assert status == 0 and "starting again" in lines[0] and rendered[3] == 0
    assert sorted(map(str, Path("f").iterdir())) == out.split()


def test_numbered_frames_hold_other_outputs(run):
    flags = "--frames", "1", "--outputs", "color,depth", *QUICK
    out = run("turntable", "model.obj", "-o", "f/%d.png", *flags)[1]
    assert out.split() == ["f/0.png", "f/0.npz"] and np.load("f/0.npz")["depth"].any()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("turntable model.obj -o a.avi", ".webm"),
        ("turntable model.obj --frames 0", "--frames"),
        ("turntable model.obj --fps nan", "fps"),
        ("turntable model.obj -o a.gif --fps 60", "at most 50"),
        ("turntable model.obj -o %d.png --background 9.png", "the scene reads"),
        ("turntable model.obj -o model.obj/%d.png", "cannot be written"),
        ("turntable model.obj --workers 2 --scheduler x", "remove one"),
        ("animate model.obj", "nothing in it moves"),
    ],
)
def test_bad_input_is_one_line_before_any_rendering(run, rendered, arguments, words):
    Image.new("RGB", (2, 2)).save("9.png")
    status, out, (line,) = run(*arguments.split())
    assert (status, out, rendered) == (2, "", []) and words in line
    assert len(list(Path().iterdir())) == 2


def test_ctrl_c_is_heard_even_if_loading_swallows_it(run, monkeypatch):
    def deaf(*_, **__):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(crew, "Renderer", deaf)
    assert run("turntable", "model.obj") == (1, "", ["tirender: interrupted"])


def test_a_cluster_without_dask_names_the_extra(run, monkeypatch):
    monkeypatch.setattr(crew, "find_spec", lambda _: None)
    status, _, (line,) = run("turntable", "model.obj", "--workers", "2")
    assert status == 2 and 'pip install ".[cluster]"' in line


def test_the_scripted_turntable(run, monkeypatch):
    whole = tirender.turntable
    monkeypatch.setattr(
        tirender,
        "turntable",
        lambda s, **k: whole(s, **k | {"frames": 2, "size": (32, 24)}, backend="cpu"),
    )
    runpy.run_path(Path(__file__).parents[2] / "scripts/turntable.py")["main"]("model.obj")
    assert decoded("turntable.mp4").shape == (2, 24, 32, 4)


@pytest.mark.filterwarnings("default::tirender.InputWarning")
def test_a_video_shows_the_first_output_and_names_the_rest(run):
    flags = ["--frames", "2", "--size", "32x24", "--backend", "cpu", "--outputs", "normal,depth"]
    status, _, (line,) = run("turntable", "model.obj", "-o", "a.webp", *flags)
    assert status == 0 and "leaves out depth" in line
    assert run("turntable", "model.obj", "-o", "%d.png", *flags)[1].split()[:2] == [
        "0.png",
        "0.npz",
    ]
    still = np.asarray(Image.open("0.png"))
    np.testing.assert_array_equal(
        still, tirender.Frame(normal=np.load("0.npz")["normal"]).picture()
    )
    assert np.abs(np.asarray(Image.open("a.webp").convert("RGBA"), int) - still).mean() < 8
