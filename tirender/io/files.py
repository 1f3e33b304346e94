"""Reading and writing whole files, with errors that name the cause."""

import codecs
import errno
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from tirender.errors import InputError, OutputError

_MARKS = [  # UTF-32 comes first because its mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError("there is no such file; check the path") from None
    except IsADirectoryError:
        raise InputError("is a folder; name a file in it") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"cannot be read ({cause}); check the path and its permissions") from None


def decode_text(data: bytes, errors: str = "strict") -> str:
    """Text with plain line ends, in the encoding that its byte-order mark gives, or UTF-8."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding, errors)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not valid text; save the file as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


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
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file to write, which takes the name `path` only once it is whole."""
    path = Path(os.path.realpath(path))  # write through a link, not over it
    draft = path.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        draft.touch(exist_ok=False)
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        kind = InputError if error.errno in (errno.EACCES, errno.EROFS) else OutputError
        cause = error.strerror or error
        raise kind(f"{path}: cannot be written ({cause}); choose another place") from None
