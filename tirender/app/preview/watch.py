"""Noticing that files have been saved."""

from collections.abc import Iterable
from pathlib import Path

Stamp = tuple[int, int, int] | None


class Watcher:
    def __init__(self, files: Iterable[Path]) -> None:
        self._read: dict[Path, Stamp] = {}
        self.watch(files)

    def watch(self, files: Iterable[Path]) -> None:
        """Known files keep their stamps, so a save in the middle of a reload is not missed."""
        self._read = {path: self._read.get(path, _stamp(path)) for path in files}
        self._seen = self._read

    def changed(self) -> bool:
        """True once for each change, when two looks agree: an editor may be half way through."""
        before, self._seen = self._seen, {path: _stamp(path) for path in self._read}
        if self._seen == self._read or self._seen != before:
            return False
        self._read = self._seen
        return True


def _stamp(path: Path) -> Stamp:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino
