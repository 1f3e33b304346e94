"""Finding the file that a name means, when the name was written on another computer."""

import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import unquote

from tirender.io.archive import Archive
from tirender.io.files import is_confined, outside, western

_USUAL_FOLDERS = ("textures", "texture", "tex", "maps", "images", "materials", "../textures")
_LONGEST_TAIL = 8


class _Escape(Exception):
    """A path led out of the folder that files are confined to."""


class Finder:
    """Looks on the disk, or else only inside an archive."""

    def __init__(self, confine: Path | None = None, archive: Archive | None = None) -> None:
        self._confine = None if archive else confine
        self._archive = archive
        self._listings: dict[Path, dict[str, str]] = {}

    def find(self, name: str, folders: Sequence[Path]) -> Path | None:
        """The regular file that `name` most likely means, seen from any of `folders`."""
        escaped = False
        for path, as_written in self._candidates(name, folders):
            try:
                if found := self._match(path):
                    return found
            except _Escape:
                escaped |= as_written
        if escaped:
            raise outside(name)
        return None

    def _candidates(self, name: str, folders: Sequence[Path]) -> Iterator[tuple[Path, bool]]:
        if "\0" in name or "%00" in name or len(name) > 4096:
            return
        plain = name.strip().strip("\"'").replace("\\", "/")
        plain = re.sub(r"(?i)^file:(//(localhost)?(/(?=[a-z]:))?(?=/|\.|[a-z]:))?", "", plain)
        spellings = dict.fromkeys([plain, unquote(plain, errors="surrogateescape")])
        for spelling in spellings:
            # On Windows, merely asking about //host/share would open a connection.
            if not re.match(r"[/\\]{2}|[/\\]\?\?|[a-zA-Z][\w+.-]+://", spelling):
                yield from ((self._join(folder, spelling), True) for folder in folders)
        for spelling in spellings:
            parts = [p for p in re.split(r"[/\\:]", spelling) if p not in ("", ".", "..")]
            tails = ["/".join(parts[-n:]) for n in range(min(len(parts), _LONGEST_TAIL), 0, -1)]
            tails += [f"{usual}/{last}" for last in parts[-1:] for usual in _USUAL_FOLDERS]
            yield from ((self._join(folder, tail), False) for tail in tails for folder in folders)

    def _join(self, folder: Path, name: str) -> Path:
        if ".." in name and not self._archive:  # the parent of a link is that of its target
            folder = Path(os.path.realpath(folder))
        return Path(os.path.normpath(folder / name))

    def _match(self, path: Path) -> Path | None:
        """The file itself, or one whose path differs only in how it is spelt."""
        if not is_confined(path, self._confine):
            raise _Escape
        if self._is_file(path):
            return path
        root = self._archive.path if self._archive else Path(path.anchor)
        if not path.is_relative_to(root):
            return None
        found, inside = root, False
        for part in path.relative_to(root).parts:
            if not self._archive and os.path.lexists(found / part):
                found /= part
            elif actual := self._listing(found).get(_folded(part)):
                found /= actual
            else:
                return None
            was_inside, inside = inside, is_confined(found, self._confine)
            if was_inside and not inside:
                raise _Escape
        return found if inside and self._is_file(found) else None

    def _is_file(self, path: Path) -> bool:
        if self._archive:
            return path in self._archive.members
        return os.path.isfile(path)  # noqa: PTH113 (Path.is_file raises on names that are too long)

    def _listing(self, folder: Path) -> dict[str, str]:
        if folder not in self._listings:
            try:
                names = sorted((self._archive.names if self._archive else os.listdir)(folder))
            except (OSError, ValueError):
                names = []
            self._listings[folder] = {_folded(name): name for name in names}
        return self._listings[folder]


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", western(name)).casefold().split())
