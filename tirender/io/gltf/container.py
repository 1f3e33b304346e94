"""From a file's bytes to its JSON document and, for GLB, its binary chunk."""

import json
import struct

from tirender.errors import InputError
from tirender.io.gltf.entry import Entry
from tirender.io.neighbours import Neighbours

_FILE_HEADER, _CHUNK_HEADER = 12, 8


def unpack(data: bytes, neighbours: Neighbours) -> tuple[Entry, memoryview | None]:
    text, binary = _chunks(data, neighbours) if data.startswith(b"glTF") else (data, None)
    root = Entry(_parse(text, neighbours))
    _check_version(root.child("asset").keys.get("version") or 2)
    return root, binary


def _check_version(version: object) -> None:
    if str(version).strip().partition(".")[0] != "2":
        shown = " ".join(str(version).split())[:20]
        raise InputError(f"is glTF {shown}, and only version 2 is read; convert it to glTF 2.0")


def _chunks(data: bytes, neighbours: Neighbours) -> tuple[bytes, memoryview | None]:
    start = _FILE_HEADER + _CHUNK_HEADER
    if len(data) < start:
        raise InputError("is cut short within its GLB header; copy or export it again")
    version, total, length, kind = struct.unpack_from("<III4s", data, 4)
    _check_version(version)
    if kind.upper() != b"JSON":
        raise InputError("its first GLB chunk is not JSON; export the model again")
    end = start + length
    if end > len(data) + 3:  # some exporters count padding that they do not write
        raise InputError("is cut short within its JSON chunk; copy or export it again")
    if total != len(data):
        neighbours.repaired("ignored the wrong length in the GLB header")
    return data[start:end], _binary(data, end)


def _binary(data: bytes, at: int) -> memoryview | None:
    """All that follows the BIN chunk's header: buffer views say more reliably where it ends."""
    while at + _CHUNK_HEADER <= len(data):
        for start in (at, at + -at % 4):  # others write padding that they do not count
            if data[start + 4 : start + 7] == b"BIN":
                return memoryview(data)[start + _CHUNK_HEADER :]
        at += _CHUNK_HEADER + int.from_bytes(data[at : at + 4], "little")
    return None


def _parse(data: bytes, neighbours: Neighbours) -> object:
    if (encoding := json.detect_encoding(data)) != "utf-8":
        neighbours.repaired(f"read the JSON as {encoding}")
    text = data.decode(encoding, "replace").rstrip("\0\x1a \t\r\n")
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        cause = f"{error.msg.removesuffix(' at')} at line {error.lineno}, column {error.colno}"
    except RecursionError:
        cause = "it is nested too deeply"
    except ValueError:
        cause = "a number has too many digits"
    raise InputError(f"its JSON is damaged or cut short ({cause}); export the model again")
