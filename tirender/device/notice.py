"""Explaining the long wait for kernels to compile.

Taichi does not tell whether a kernel is in its cache, so each kind of work leaves a mark there.
"""

import atexit
import contextlib
import functools
import hashlib
import os
from collections.abc import Callable, Iterator, Set
from pathlib import Path
from typing import get_args

import tirender
from tirender.device import cache
from tirender.scene.settings import Settings, Term

_SAME_KERNELS = dict.fromkeys(("color", "linear", *get_args(Term)), "light")
_SAME_KERNELS |= dict.fromkeys(("depth", "normal", "object_id", "face_id"), "maps")

_say: Callable[[str], None] | None = None
_ready: set[str] = set()  # the marks of what this process has compiled or loaded
_first: dict[str, str] = {}  # each backend's first engine, which orders its fields


@contextlib.contextmanager
def announcing(say: Callable[[str], None]) -> Iterator[None]:
    """Call `say` once, before the first work in the block whose kernels are not in the cache."""
    global _say
    _say = say
    try:
        yield
    finally:
        _say = None


@contextlib.contextmanager
def compiling(
    backend: str, settings: Settings, how: str = "", others: Set[str] = frozenset()
) -> Iterator[None]:
    """Go around work that runs kernels.

    `how` names anything else that makes them differ, and `others` any that the scene needs.
    """
    global _say
    threads = os.environ.get("TI_CPU_MAX_NUM_THREADS") or os.cpu_count()
    first = _first.setdefault(backend, settings.engine)
    facts = _fingerprint(), backend, threads, first, how
    marks = {
        hashlib.sha256(ascii((facts, k)).encode()).hexdigest() for k in kinds(settings) | others
    }
    marks -= _ready
    if marks and _say:
        path = cache.kernels(backend)
        if not (path and all((path / name).exists() for name in (cache.INDEX, *marks))):
            _say("compiling kernels" + ("; later runs reuse them" if path else ""))
            _say = None
    yield
    _ready.update(marks)
    if marks and (root := cache.folder()):
        # A process that is killed saves no kernels, and so must leave no marks.
        atexit.register(_leave, [root / f"kernels-{backend}" / mark for mark in marks])


def kinds(settings: Settings) -> set[str]:
    """The groups of kernels that a frame runs."""
    found = {_SAME_KERNELS.get(output, output) for output in settings.outputs}
    if "light" in found and settings.engine == "raster":
        found.add(f"{settings.shadows} shadows")
    if settings.edges or settings.shading == "wireframe":
        found.add("edges")
    return {f"{settings.engine} {kind}" for kind in found}


def _leave(marks: list[Path]) -> None:
    with contextlib.suppress(OSError):
        for mark in marks:
            mark.touch()


@functools.cache
def _fingerprint() -> str:
    """Changes with the version, and with any module that has kernel code."""
    digest = hashlib.sha256(tirender.__version__.encode())
    for module in sorted(Path(__file__).parents[1].rglob("*.py")):
        if b"\n@ti." in (source := module.read_bytes()):
            digest.update(source)
    return digest.hexdigest()
