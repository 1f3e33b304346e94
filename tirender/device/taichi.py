"""The one place that imports Taichi, and the annotations that kernels use.

Modules that define kernels must not use `from __future__ import annotations`.
"""

import os
from typing import Any

from tirender.errors import BackendError

os.environ.setdefault("ENABLE_TAICHI_HEADER_PRINT", "False")  # it would go to standard output
os.environ.setdefault("TI_SKIP_VERSION_CHECK", "ON")  # it would send a machine id over the network

try:
    import taichi as ti
    import taichi.math as tm
except ImportError as error:
    if "libX11" in str(error):
        remedy = "install it, even with no display: apt-get install libx11-6, or dnf install libX11"
    elif "GLIBC" in str(error):
        remedy = "it needs glibc 2.34 or later, as in Debian 12 and Ubuntu 22.04"
    else:
        remedy = "reinstall it: pip install --force-reinstall taichi==1.7.4"
    raise BackendError(f"Taichi cannot be loaded ({error}); {remedy}") from None

__all__ = ["Array", "Lanes", "Ref", "Void", "f32", "i32", "rows_of", "ti", "tm", "u32"]

f32: Any = ti.f32
i32: Any = ti.i32
u32: Any = ti.u32
Ref: Any = ti.template()  # passed by reference, or known at compile time
Array: Any = ti.types.ndarray()
Void: Any = ()  # what a kernel returns; Taichi trips over None
Lanes: Any = Any  # a returned value with one column for each lane, or a struct of those


def rows_of(width: int, scalar: Any) -> Any:
    """The annotation of an array whose rows a kernel reads and writes whole, as vectors."""
    return ti.types.ndarray(ti.types.vector(width, scalar), ndim=1)
