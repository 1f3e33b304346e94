"""The folder that keeps compiled kernels and what is known about this machine's GPUs."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator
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


@contextlib.contextmanager
def announcing(backend: str, engine: str, say: Callable[[str], None]) -> Iterator[None]:
    """Explain the long wait of an engine's first render on a backend."""
    path = kernels(backend)
    mark = path and path.with_name(f"{path.name}-{engine}")
    if not (path and mark and mark.exists() and any(path.glob("*.tic"))):
        say("compiling kernels; later runs reuse them")
    yield
    if mark:
        with contextlib.suppress(OSError):
            mark.touch()
