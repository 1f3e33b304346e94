import signal
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest

import tirender
from tirender.device import runtime
from tirender.device.taichi import Array, Void, ti

pytestmark = pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")


def press():
    signal.raise_signal(signal.SIGINT)


def swallow():
    with suppress(KeyboardInterrupt):
        press()


def disguise():
    try:
        press()
    except KeyboardInterrupt:
        raise ImportError from None


def finalise():
    type("Doomed", (), {"__del__": lambda _: press()})()


@pytest.mark.parametrize("library", [press, swallow, disguise, finalise])
def test_ctrl_c_ends_a_render_whatever_a_library_does_with_it(preview, monkeypatch, library):
    scene = {"objects": [{"shape": "torus"}]}
    expected = preview(scene).rgba
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(tirender.Renderer, "_uploaded", lambda *_: library())
        preview(scene)
    assert sys.gettrace() is None
    np.testing.assert_array_equal(preview(scene).rgba, expected)


@pytest.mark.filterwarnings("ignore::SyntaxWarning")  # for calling Python from a kernel
def test_a_kernel_compiles_again_after_ctrl_c():
    presses = [swallow, press]

    def seven():
        if presses:
            presses.pop()()
        return 7

    @ti.kernel
    def fill(numbers: Array) -> Void:
        for index in numbers:
            numbers[index] = seven()

    ours = {"__name__": "tirender.caller", "fill": fill}
    numbers = np.zeros(4, np.int32)
    for _ in range(len(presses)):
        with pytest.raises(KeyboardInterrupt), runtime.using("cpu"):
            exec("fill(numbers)\npass", ours, {"numbers": numbers})
    with runtime.using("cpu"):
        fill(numbers)
    assert list(numbers) == [7] * 4


EARLY = """
import runpy, signal, sys
def press(event, details):
    if event == "import" and details[0] == "numpy":
        signal.raise_signal(signal.SIGINT)
sys.addaudithook(press)
runpy.run_module("tirender", run_name="__main__")
"""


def test_ctrl_c_while_the_command_starts_is_one_line():
    done = subprocess.run([sys.executable, "-c", EARLY], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (1, "", "tirender: interrupted\n")
