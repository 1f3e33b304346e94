"""A home folder for Taichi, which aborts with none, and on Vulkan also if it cannot write there."""

import atexit
import os
import shutil
import sys
import tempfile
from pathlib import Path

from tirender.device import cache


def lend() -> None:
    """Point Taichi elsewhere if the user's own will not do. Call it before importing Taichi."""
    usual = os.environ.get("HOME") and Path.home() / ".cache"
    place = os.environ.get("XDG_CACHE_HOME", usual)
    if sys.platform == "win32" or (place and cache.writable(Path(place) / "taichi")):
        return
    try:
        lent = cache.folder() or _temporary_folder()
    except OSError:
        lent = Path(os.devnull)  # which is enough for the CPU
    os.putenv("XDG_CACHE_HOME", lent)  # not in os.environ, where it would move others' caches


def _temporary_folder() -> Path:
    path = Path(tempfile.mkdtemp(prefix="tirender-"))
    atexit.register(_remove, path)
    return path


def _remove(folder: Path) -> None:
    if taichi := sys.modules.get("taichi"):  # importing it may have failed
        taichi.reset()  # it writes there as it ends
    shutil.rmtree(folder, ignore_errors=True)
