"""The one place that imports Taichi, and the annotations that kernels use.

Modules that define kernels must not use `from __future__ import annotations`.
"""

import inspect
import os
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from tirender.device import home
from tirender.errors import BackendError

os.environ.setdefault("ENABLE_TAICHI_HEADER_PRINT", "False")  # it would go to standard output
os.environ.setdefault("TI_SKIP_VERSION_CHECK", "ON")  # it would send a machine id over the network

# Each `ti.func` asks `inspect` about the frame that is importing it. Unless it is told which module
# that is, it searches them all every time, which takes a fifth of a whole run.
for _name in ("importlib._bootstrap", "importlib._bootstrap_external"):
    inspect.modulesbyfile[f"<frozen {_name}>"] = _name

home.lend()

try:
    import taichi as ti
except ImportError as error:
    if "libX11" in str(error):
        remedy = "install it, even with no display: apt-get install libx11-6, or dnf install libX11"
    elif "GLIBC" in str(error):
        remedy = "it needs glibc 2.34 or later, as in Debian 12 and Ubuntu 22.04"
    else:
        remedy = "reinstall it: pip install --force-reinstall taichi==1.7.4"
    raise BackendError(f"Taichi cannot be loaded ({error}); {remedy}") from None

f32: Any = ti.f32
i32: Any = ti.i32
u32: Any = ti.u32

# The types in `taichi.math` follow a host program's `default_fp` and `default_ip`. These do not.
tm: Any = SimpleNamespace(**vars(ti.math))
for _size in (2, 3, 4):
    setattr(tm, f"mat{_size}", ti.types.matrix(_size, _size, f32))
    for _prefix, _scalar in (("vec", f32), ("ivec", i32), ("uvec", u32)):
        setattr(tm, f"{_prefix}{_size}", ti.types.vector(_size, _scalar))

Ref: Any = ti.template()  # passed by reference, or known at compile time
Array: Any = ti.types.ndarray()
Void: Any = ()  # what a kernel returns; Taichi trips over None
Lanes: Any = Any  # a returned value with one column for each lane, or a struct of those


def rows_of(width: int, scalar: Any) -> Any:
    """The annotation of an array whose rows a kernel reads and writes whole, as vectors."""
    return ti.types.ndarray(ti.types.vector(width, scalar), ndim=1)


def macro(function: Callable[..., Any]) -> Any:
    """Marks plain Python that builds a kernel's expressions. It is for the most-used small ones.

    A `ti.func` is parsed again at each of its calls, at every start. A macro is not, so it cannot
    branch, loop or assign at run time. It indexes with `item`, and keeps a value with `local`.
    """
    function._is_taichi_function = False  # type: ignore[attr-defined]  # so Taichi does not warn
    return function


def item(value: Any, *index: Any) -> Any:
    return ti.lang.impl.subscript(None, value, *index)


def local(value: Any) -> Any:
    """A variable that holds an expression, which would otherwise be worked out at each use."""
    return ti.lang.impl.expr_init(value) if isinstance(value, ti.lang.expr.Expr) else value
