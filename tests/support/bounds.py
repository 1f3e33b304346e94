"""Hearing of an index that was out of range, under --bounds-checks.

Taichi reports one only in debug mode. That mode would also print a line for every integer that
overflows, as those in hashes do, so it is on only for a kernel that does nothing.
"""

from tirender.device import runtime
from tirender.device.taichi import ti


@ti.kernel
def _nothing():
    pass


def raise_any_fault():
    device = runtime._current
    if device and device.on_cpu and device.program is ti.lang.impl.get_runtime().prog:
        with runtime._setting(device.program.config(), {"debug": True}):
            _nothing()
