"""Mending PLY and STL files that trimesh would refuse."""

import codecs

from tirender.io.files import decode_text

_STL_HEADER, _STL_TRIANGLE = 84, 50


def mend(data: bytes, suffix: str) -> bytes:
    marked = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    if suffix == ".stl" and not marked and b"\0" in data[:1024]:
        return _counted_stl(data)
    if suffix == ".stl" or marked or b"format ascii" in data[:64]:
        return decode_text(data, errors="replace").encode()
    return data


def _counted_stl(data: bytes) -> bytes:
    """Exporters pad the end of a binary file, or leave its count of triangles at zero."""
    room = (len(data) - _STL_HEADER) // _STL_TRIANGLE
    count = int.from_bytes(data[80:_STL_HEADER], "little") or room
    if not 0 <= count <= room:
        raise ValueError(f"it is cut short, with {max(room, 0)} of {count} triangles")
    body = data[_STL_HEADER : _STL_HEADER + count * _STL_TRIANGLE]
    return bytes(80) + count.to_bytes(4, "little") + body
