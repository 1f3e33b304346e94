"""Reading and writing whole files, with errors that name the cause."""

import codecs
import errno
import os
import secrets
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from tirender.errors import InputError, OutputError

_MARKS = [  # UTF-32 comes first because its mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# A byte that is not UTF-8, as Python escapes it, and what it means on Windows.
_WESTERN = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}

Note = Callable[[str], None]  # is told what was repaired


def read_bytes(path: Path) -> bytes:
    try:
        if not (stat.S_ISREG(mode := path.stat().st_mode) or stat.S_ISDIR(mode)):
            raise OSError(0, "it is a device or a pipe")  # which might never end
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError("there is no such file; check the path") from None
    except IsADirectoryError:
        raise InputError("is a folder; name a file in it") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"cannot be read ({cause}); check the path and its permissions") from None


def is_confined(path: Path, confine: Path | None) -> bool:
    if confine is None:
        return True
    try:
        return Path(os.path.realpath(path)).is_relative_to(os.path.realpath(confine))
    except (OSError, ValueError):
        return False


def check_confined(path: Path, confine: Path | None) -> None:
    """Refuse a path that leads out of the folder, in the same words whether or not it exists."""
    if not is_confined(path, confine):
        raise outside(str(path))


def outside(name: str) -> InputError:
    return InputError(f"{name!r} is outside the folder that files are confined to; move it there")


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, if a mark says so or every other byte is zero."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    even, odd = data[0:16:2], data[1:16:2]
    if odd and all(even) and not any(odd[:2]):
        return "utf-16-le"
    return "utf-16-be" if odd and all(odd) and not any(even[:2]) else None


def western(escaped: str) -> str:
    """Text whose stray bytes are read as Windows-1252, which covers Latin-1."""
    return escaped.translate(_WESTERN)


def decode_text(data: bytes, errors: str = "strict", note: Note = lambda _: None) -> str:
    """Text in whatever encoding it seems to have, with plain line ends and no padding."""
    encoding = wide_encoding(data)
    if encoding:
        note(f"text in {encoding[:6].upper()}")
        data = data[:-1] if len(data) % 2 and data[-1] in b"\0\x1a\n" else data
    try:
        text = data.decode(encoding, errors) if encoding else data.decode()
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"is not valid {encoding.upper()} text; save it as UTF-8") from None
        note("text in Latin-1 or Windows-1252")
        text = western(data.decode(errors="surrogateescape"))
    if "\ufeff" in text:  # files that were joined have one in the middle too
        note("a byte-order mark")
        text = text.replace("\ufeff", "")
    if "\r" in text:
        note("CR or CRLF line ends")
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text[-80:].rstrip().endswith(("\0", "\x1a")):
        note("padding after the text")
        text = text.rstrip("\0\x1a \t\n") + "\n"
    return text


def check_destination(path: Path, sources: Iterable[Path]) -> None:
    """Refuse a path that cannot be written, or that would replace one of `sources`."""
    try:
        if not path.parent.is_dir():
            raise InputError(f"{path}: the folder {str(path.parent)!r} does not exist; create it")
        if path.is_dir():
            raise InputError(f"{path}: is a folder; name a file in it")
        if path.exists() and any(source.exists() and path.samefile(source) for source in sources):
            raise InputError(f"{path}: the scene reads this file; choose another name")
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); choose another") from None


@contextmanager
def replacing(path: Path, drafts: Path | None = None) -> Iterator[Path]:
    """A temporary file to write, which takes the name `path` only once it is whole.

    It lies beside `path`, or else in the folder `drafts` on the same disk.
    """
    path = Path(os.path.realpath(path))  # write through a link, not over it
    draft = (drafts or path.parent) / f".{secrets.token_hex(8)}.tmp"
    with writing(path):
        draft.touch(exist_ok=False)
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Report the system's refusals as a failure to write `path`."""
    try:
        yield
    except OSError as error:
        misplaced = error.errno in (errno.EACCES, errno.EROFS, errno.EEXIST, errno.ENOTDIR)
        kind = InputError if misplaced else OutputError
        cause = error.strerror or error
        raise kind(f"{path}: cannot be written ({cause}); choose another place") from None
