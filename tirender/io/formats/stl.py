"""STL. trimesh wants an exact length of a binary file, and every keyword of a text one."""

import io
import re

import numpy as np
from trimesh.exchange.stl import load_stl_ascii, load_stl_binary

from tirender import limits
from tirender.io.files import Note, wide_encoding
from tirender.io.formats import pieces
from tirender.io.formats.text import plain_lines, plain_numbers
from tirender.io.from_trimesh import tidy
from tirender.io.model import Model
from tirender.io.neighbours import Neighbours
from tirender.scene.objects import Object

_HEADER, _TRIANGLE = 84, 50


def read(data: bytes, neighbours: Neighbours) -> Model:
    """One object for each solid."""
    solids = (_text_solids if _is_text(data) else _binary_solid)(data, neighbours.repaired)
    objects = [
        Object(name=name or neighbours.model.stem, **tidy(arrays, neighbours.model.name))
        for name, arrays in solids
    ]
    return Model(objects, up="z")


def _count(data: bytes) -> int:
    return int.from_bytes(data[80:_HEADER], "little")


def _is_text(data: bytes) -> bool:
    """The first word does not tell: binary files often start with "solid" too."""
    if len(data) == _HEADER + _count(data) * _TRIANGLE:
        return False
    if encoding := wide_encoding(data):
        return "facet" in data[:4096].decode(encoding, "ignore").lower()
    return b"\0" not in data[:_HEADER] and b"\0" not in data.rstrip(b"\0\x1a\r\n")[:1024]


def _binary_solid(data: bytes, note: Note) -> list[tuple[str, pieces.Arrays]]:
    if len(data) < _HEADER:
        raise ValueError("it is cut short in its header")
    room, spare = divmod(len(data) - _HEADER, _TRIANGLE)
    count = _count(data)
    if count != room and int.from_bytes(data[80:_HEADER], "big") == room:
        count = room
    if not count:
        count = room + any(data[len(data) - spare :].strip(b"\0\x1a\r\n "))
    if count > room:
        raise ValueError(f"it is cut short, with {room} of {count} triangles")
    if not spare and _are_triangles(data[_HEADER + count * _TRIANGLE :]):
        count = room
    pieces.check_size(triangles=count)
    if count != _count(data):
        note("a wrong count of triangles")
    body = memoryview(data)[_HEADER : _HEADER + count * _TRIANGLE]
    if len(body) < len(data) - _HEADER:
        note("bytes after the last triangle")
    if not count:
        return []
    mesh = load_stl_binary(io.BytesIO(bytes(80) + count.to_bytes(4, "little") + body))
    return [("", {"vertices": mesh["vertices"], "faces": mesh["faces"].astype(np.int32)})]


def _are_triangles(rest: bytes) -> bool:
    """Uncounted triangles have corners, and normals of length 1 or 0. Padding lacks either."""
    rows = np.frombuffer(rest, "(3,)<f4, (9,)<f4, <u2")
    lengths = np.linalg.norm(rows["f0"], axis=1)
    return bool(rows["f1"].any() and ((lengths == 0) | (np.abs(lengths - 1) < 0.01)).all())


def _text_solids(data: bytes, note: Note) -> list[tuple[str, pieces.Arrays]]:
    text = plain_lines(data, note)
    if "#" in text or ";" in text or "//" in text:
        text = re.sub(r"(?<=\s)(?:#|;|//)[^\n]*", "", text)
    # A name ends with its line, unless the whole solid is on that line.
    chunks = ["", *re.split(r"(?i)\nsolid\b((?:(?! facet normal )[^\n])*)", text)]
    limits.check(len(chunks) // 2, limits.PARTS, "solids", "join some of them")
    pieces.check_size(triangles=text.count("endloop") + text.count("ENDLOOP"))
    solids = []
    for name, chunk in zip(chunks[::2], chunks[1::2], strict=True):
        body, closed = re.subn(r"end ?solid[^\n]*", "", chunk.lower())
        if "facet" not in body and "vertex" not in body:
            continue
        if not closed:
            if not re.search(r"end ?facet\s*$", body.rstrip()[-20:]):
                raise ValueError("it is cut short in the middle of a facet")
            note("a missing endsolid")
        solids.append((name.strip(), _facets(body, note)))
    return solids


def _facets(body: str, note: Note) -> pieces.Arrays:
    rows = re.findall(r"vertex\s+(\S+\s+\S+\s+\S+)", body)
    counts = (facet.count("vertex") for facet in re.split(r"end ?(?:loop|facet)", body))
    sizes = np.array([count for count in counts if count], int)
    if not rows or sizes.min() < 3 or sizes.sum() != len(rows):
        raise ValueError("a facet lacks some of its vertices")
    rows += rows[:1] * (-len(rows) % 3)  # trimesh counts in threes
    values = plain_numbers(" ".join(rows).replace("\n", " "), note)
    vertices = load_stl_ascii(io.StringIO(f"solid\nvertex {values}\nendsolid"))["vertices"]
    if len(vertices) != len(rows):
        raise ValueError("a vertex does not have 3 numbers")
    vertices = vertices[: sizes.sum()]
    faces, _ = pieces.triangles(vertices, np.arange(len(vertices)), sizes, note)
    return {"vertices": vertices, "faces": faces}
