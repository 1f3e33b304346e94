"""The preview in a real window, on a display of the test's own."""

import contextlib
import os
import shutil
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageGrab

import tirender
from tests.conftest import missing

SCENE = """
[render]
size = [480, 320]
shadow_size = 256
background = "#0000ff"
[[objects]]
shape = "box"
material = {{ type = "unlit", color = "{}" }}
"""
COMMAND = sys.executable, "-m", "tirender", "preview", "box.toml", "--backend", "cpu"
MIDDLE = np.s_[90:180]  # between the overlay's panels
PATIENCE = 300  # seconds; it may have to compile on a busy machine


@contextlib.contextmanager
def running(*command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextlib.contextmanager
def xvfb(depth=24):
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        missing("Xvfb or xdotool is not installed")
    options = f"-displayfd 1 -screen 0 640x480x{depth} -nolisten tcp -noreset".split()
    with running("Xvfb", *options, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        yield f":{int(server.stdout.readline())}"


def environment(display):
    return os.environ | {"DISPLAY": display, "PYTHONPATH": str(Path(tirender.__file__).parents[1])}


def refusal(display):
    code = "import sys; from tirender.app.cli import run; print(run(), 'taichi' in sys.modules)"
    command = sys.executable, "-c", code, "preview", "box.toml"
    done = subprocess.run(command, env=environment(display), capture_output=True, text=True)
    assert done.stdout == "2 False\n"
    (line,) = done.stderr.splitlines()
    assert "tirender render" in line
    return line


@pytest.mark.skipif(sys.platform != "linux", reason="only X11 has displays to lack")
def test_a_display_that_cannot_be_used_is_refused_before_taichi_loads():
    assert "no display" in refusal("")
    with xvfb(depth=16) as display:
        assert "16-bit" in refusal(display)
    assert "cannot be opened" in refusal(display)


def test_a_session_in_a_real_window(tmp_path):
    source, out, err = (tmp_path / name for name in ("box.toml", "out", "err"))
    source.write_text(SCENE.format("#ff0000"))
    with (
        xvfb() as display,
        out.open("w") as stdout,
        err.open("w") as stderr,
        running(
            *COMMAND, cwd=tmp_path, env=environment(display), stdout=stdout, stderr=stderr
        ) as preview,
    ):

        def xdotool(words):
            subprocess.run(["xdotool", *words.split()], env=environment(display), check=True)

        def window():  # inside its border of one pixel
            return np.asarray(ImageGrab.grab((1, 1, 481, 321), xdisplay=display))

        def wait_for(condition):
            deadline = time.monotonic() + PATIENCE
            while not condition():
                assert preview.poll() is None and time.monotonic() < deadline, err.read_text()
                time.sleep(0.1)

        def shows_an_error():
            red, _, blue = window()[50, 12]
            return red > blue

        wait_for(lambda: window()[160, 240].tolist() == [255, 0, 0])
        xdotool("mousemove 240 160 mousedown 1 mousemove 290 180 mouseup 1 click 5 key c key p")
        wait_for(lambda: out.read_text().endswith(".png\n"))
        text, path = out.read_text().split("\n\n")
        camera = tomllib.loads(text)["camera"]
        x, _, z = np.subtract(camera["position"], camera["target"])
        assert np.degrees(np.arctan2(x, z)) == pytest.approx(30 - 200 * 50 / 320, abs=0.5)

        # The printed camera, the screenshot and the refined window all agree.
        saved = np.asarray(Image.open(tmp_path / path.strip()))
        assert np.array_equal(saved, tirender.render(source, backend="cpu", camera=camera).rgba)
        wait_for(lambda: np.array_equal(window()[MIDDLE], saved[MIDDLE][..., :3]))
        assert not np.array_equal(window()[-20], saved[-20, :, :3])  # the keys

        source.write_text(SCENE.format("no colour"))
        wait_for(shows_an_error)
        assert np.array_equal(window()[140:180], saved[140:180, :, :3])
        source.write_text(SCENE.format("#00ff00"))
        wait_for(lambda: np.array_equal(window()[MIDDLE], saved[MIDDLE][..., [1, 0, 2]]))
        assert not shows_an_error()

        xdotool("key Escape")
        assert preview.wait(PATIENCE) == 0
    (line,) = (line for line in err.read_text().splitlines() if "compiling" not in line)
    assert line.startswith("tirender: error: box.toml: objects[0].material")
