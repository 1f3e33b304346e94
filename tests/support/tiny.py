"""A kernel that compiles in a moment, for tests that need a runtime or a process of their own."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from tirender.device import runtime
from tirender.device.taichi import Array, Ref, Void, i32, ti


@ti.kernel
def _count(count: i32, numbers: Array, field: Ref) -> Void:
    for index in range(count):
        numbers[index] = index + field[0][0]


def _field(device):
    return device.field(i32, 16)


def count(backend="cpu", beyond=0):
    """Runs the kernel and checks what it wrote. It is told of `beyond` more rows than there are."""
    room = np.zeros(8 + beyond, np.int32)
    with runtime.using(backend) as device:
        numbers = device.upload(room[:8])
        _count(8 + beyond, numbers, device.shared(_field))
        assert list(device.download(numbers)) == list(range(8))


def start(code, **variables):
    """A process that has imported this module. A variable that is None is unset."""
    given = os.environ | {"PYTHONPATH": Path(__file__).parents[2]} | variables
    return subprocess.Popen(
        [sys.executable, "-c", f"from tests.support import tiny\n{code}"],
        env={name: str(value) for name, value in given.items() if value is not None},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def finish(process):
    said, _ = process.communicate()
    assert process.returncode == 0, said
    return said
