"""Zip archives, read in memory. A member's path is the archive's own, then its name."""

import io
import zipfile
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from tirender import limits
from tirender.errors import InputError

_UTF8_FLAG = 0x800
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError)


class Archive:
    def __init__(self, path: Path, data: bytes) -> None:
        self.path = path
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except _DAMAGE:
            raise InputError("is cut short or is not a zip archive; pack it again") from None
        entries = self._zip.infolist()
        limits.check(len(entries), limits.ARCHIVE_MEMBERS, "members", "pack only the model")
        size = sum(entry.file_size for entry in entries)
        limits.check(size, limits.UNPACKED_BYTES, "bytes unpacked", "pack only the model")

        self.members: dict[Path, zipfile.ZipInfo] = {}
        self._folders: dict[Path, set[str]] = {}
        for entry in entries:
            parts = [part for part in _name(entry).split("/") if part not in ("", ".")]
            hidden = any(part == "__MACOSX" or part.startswith(".") for part in parts)
            if entry.is_dir() or len(parts) > 64 or (hidden and parts[-1] != ".rels"):
                continue
            member = path
            for part in parts:
                self._folders.setdefault(member, set()).add(part)
                member /= part
            self.members[member] = entry

    def names(self, folder: Path) -> Iterable[str]:
        return self._folders.get(folder, ())

    def read(self, member: Path) -> bytes:
        entry = self.members[member]
        name = repr(entry.filename)
        if entry.flag_bits & 1:
            raise InputError(f"{name} is encrypted; pack it without a password")
        # zipfile would unpack the other methods whole, whatever size was declared.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{name} has an unusual compression; pack it with Deflate")
        try:
            with self._zip.open(entry) as stream:
                return stream.read(entry.file_size + 1)
        except _DAMAGE:
            raise InputError(f"{name} is damaged in the archive; pack it again") from None

    def model(self, suffixes: tuple[str, ...]) -> Path:
        """The model nearest the top. Of one model in several formats, the earliest suffix wins."""
        found = [member for member in self.members if member.suffix.lower() in suffixes]
        if not found:
            raise InputError(f"holds no model; pack one of {' '.join(suffixes)}")
        depth = min(len(member.parts) for member in found)
        found = sorted(member for member in found if len(member.parts) == depth)
        if len({member.stem.casefold() for member in found}) > 1:
            names = ", ".join(repr(member.name) for member in found[:4])
            raise InputError(f"holds {len(found)} models ({names}); unpack it and name one")
        return min(found, key=lambda member: suffixes.index(member.suffix.lower()))


def _name(entry: zipfile.ZipInfo) -> str:
    name = entry.filename
    if not entry.flag_bits & _UTF8_FLAG:  # many packers write UTF-8 without saying so
        with suppress(UnicodeError):
            name = name.encode("cp437").decode()
    return name.replace("\\", "/")
