"""The folder that keeps compiled kernels and what is known about this machine's GPUs."""

import contextlib
import os
import time
from pathlib import Path

import platformdirs

_STALE_SECONDS = 60


def folder() -> Path | None:
    """None if it cannot be written, which only makes starting slower."""
    path = Path(os.environ.get("TIRENDER_CACHE") or platformdirs.user_cache_dir("tirender"))
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return path if os.access(path, os.W_OK) else None


def kernels(backend: str) -> Path | None:
    """Our own folder, since Taichi's cache key leaves out options that we set."""
    if (root := folder()) is None:
        return None
    path = root / f"kernels-{backend}"
    for lock in path.glob("*.lock"):  # one left by a killed process would turn the cache off
        with contextlib.suppress(OSError):
            if time.time() - lock.stat().st_mtime > _STALE_SECONDS:
                lock.unlink()
    return path


def is_cold(backend: str) -> bool:
    """Whether no kernel has been kept yet, so that the next render compiles them all."""
    path = kernels(backend)
    return path is None or not any(path.glob("*.tic"))
