import importlib
import inspect

import numpy as np
import pytest

import tirender
from tests.support import portability
from tirender.device import runtime


@pytest.mark.last  # to see the arrays and fields that all the other tests have passed
def test_every_kernel_is_portable(backend):
    modules = portability.modules(tirender)
    written = sum(inspect.getsource(module).count("@ti.kernel") for module in modules)
    assert sum(len(portability.kernels(module)) for module in modules) == written > 20
    assert [fault for module in modules for fault in portability.faults(module)] == []


BAD = f"""
from tirender.device.taichi import Array, Ref, ti

@ti.dataclass
class Record:
    place: ti.types.vector(3, ti.f16)

@ti.func
def clear(numbers: Ref):
    for index in numbers:
        numbers[index] = 0

@ti.kernel
def twice(numbers: Array):
    clear(numbers)
    for index in numbers:
        numbers[index] = ti.random(ti.i32) > 0

@ti.kernel
def wide(seed: ti.i64, picture: ti.types.texture(2), rows: ti.types.ndarray(ti.f64)):
    for _ in range(1):
        pass

@ti.kernel
def greedy({", ".join(f"a{n}: {'Array' if n < 13 else 'Ref'}" for n in range(17))}):
    for _ in range(1):
        pass

@ti.kernel
def given(numbers: Array, field: Ref):
    for index in numbers:
        numbers[index] = 1

@ti.real_func
def apart():
    pass
"""


@pytest.mark.last  # its field would renumber later ones, whose kernels would then recompile
def test_bad_kernels_are_caught(tmp_path, monkeypatch):
    (tmp_path / "bad_kernels.py").write_text(BAD)
    monkeypatch.syspath_prepend(tmp_path)
    bad = importlib.import_module("bad_kernels")
    with runtime.using("cpu") as device:
        bad.given(np.zeros(4), device.field(runtime.ti.u8, 16))
    assert {fault.removeprefix("bad_kernels: ") for fault in portability.faults(bad)} == {
        *(f"uses ti.{name}" for name in ("f16", "i64", "f64", "random", "real_func")),
        "uses ti.types.texture",
        "Record holds f16",
        "twice has 2 parallel loops",
        "wide declares i64",
        "wide declares f64",
        "greedy binds 13 arrays",
        "greedy binds 17 arrays and fields",
        "given was given f64",
        "given was given u8",
    }
