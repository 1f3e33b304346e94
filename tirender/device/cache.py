"""The folder that keeps compiled kernels and what is known about this machine's GPUs.

Taichi writes it in place as it exits. It never repairs an entry, and aborts on a bad index.
"""

import contextlib
import hashlib
import os
import struct
import time
from collections.abc import Iterator
from pathlib import Path

import platformdirs

INDEX, LOCK = "ticache.tcb", "ticache.lock"
_INDEX_HEAD = struct.Struct("<Q14xQ")  # the file's length, a version, a size, and how many rows
_INDEX_ROW = struct.Struct("<Q65sQ65s24x")  # a key twice, after its length; then a size and times
_ENTRY_HEAD, _DIGEST = 24, 64  # bytes before an entry's contents, and of their SHA-256 after them
_LARGEST = 100 << 20  # bytes for each backend
_BLOCK = 4096  # what even an empty file counts as
_STALE_SECONDS = 5  # the lock is held for milliseconds


def folder() -> Path | None:
    """None if it cannot be written, which only makes starting slower."""
    if given := os.environ.get("TIRENDER_CACHE"):
        return writable(Path(given).absolute())
    with contextlib.suppress(RuntimeError):  # with no home it raises, or leaves a "~"
        if (path := Path(platformdirs.user_cache_dir("tirender"))).is_absolute():
            return writable(path)
    return None


def writable(path: Path) -> Path | None:
    """The folder, made if need be; or None."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return path if os.access(path, os.W_OK) else None


def kernels(backend: str) -> Path | None:
    """A folder that is safe to give Taichi. It is emptied if it is damaged or too large.

    It is our own, since Taichi's cache key leaves out options that we set.
    """
    if not ((root := folder()) and (path := writable(root / f"kernels-{backend}"))):
        return None
    try:
        if (path / LOCK).exists() or not _is_sound(path):
            with _locked(path / LOCK):
                if not _is_sound(path):  # another process may only have been writing
                    for file in set(path.iterdir()) - {path / LOCK}:
                        file.unlink(missing_ok=True)
    except OSError:
        return None
    return path


@contextlib.contextmanager
def _locked(lock: Path) -> Iterator[None]:
    """Take Taichi's own lock. One left by a killed process would turn the cache off for good."""
    start = time.time()
    while True:
        with contextlib.suppress(FileExistsError):
            lock.touch(exist_ok=False)
            break
        with contextlib.suppress(FileNotFoundError):
            if time.time() - min(lock.lstat().st_mtime, start) > _STALE_SECONDS:
                lock.unlink()
        time.sleep(0.02)
    try:
        yield
    finally:
        lock.unlink(missing_ok=True)


def _is_sound(path: Path) -> bool:
    try:
        if sum(max(file.stat().st_size, _BLOCK) for file in path.iterdir()) > _LARGEST:
            return False
        entries = list(path.glob("*.tic"))
        listed = _keys((path / INDEX).read_bytes()) if (path / INDEX).exists() else set()
        return listed == {entry.stem for entry in entries} and all(map(_is_whole, entries))
    except (OSError, ValueError, struct.error):
        return False


def _keys(index: bytes) -> set[str]:
    rows = list(_INDEX_ROW.iter_unpack(index[_INDEX_HEAD.size :]))
    whole = _INDEX_HEAD.unpack_from(index) == (len(index), len(rows))
    if not whole or any(row != (len(row[1]), row[1]) * 2 for row in rows):
        raise ValueError("the index is damaged")
    return {row[1].decode() for row in rows}


def _is_whole(entry: Path) -> bool:
    data = entry.read_bytes()
    contents = memoryview(data)[_ENTRY_HEAD:-_DIGEST]
    mark, _, *lengths = struct.unpack_from("<4sIQQ", data)
    if mark != b"TIC\0" or sum(lengths) != len(contents):
        return False
    return hashlib.sha256(contents).hexdigest().encode() == data[-_DIGEST:]
