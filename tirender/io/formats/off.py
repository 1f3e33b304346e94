"""OFF. trimesh's reader drops colours and reorders faces, so the rows are read as a PLY's."""

import re

from tirender.io.formats import ply
from tirender.io.formats.pieces import check_size
from tirender.io.formats.ply_layout import Element, Property, from_text
from tirender.io.formats.text import plain_lines, plain_numbers, word_counts
from tirender.io.model import Model
from tirender.io.neighbours import Neighbours

_COLOR = ["red", "green", "blue", "alpha"]


def read(data: bytes, neighbours: Neighbours) -> Model:
    note = neighbours.repaired
    text = plain_numbers(plain_lines(data, note), note).lstrip()
    if not text:
        return Model([])
    header = re.match(r"(?i)(?:((?:ST)?[CN]{0,2})OFF)?\s*\+?(\d+)\s+\+?(\d+)[^\n]*", text)
    if not header:
        raise ValueError("it does not start with OFF and its counts")
    kind, vertex_count, face_count = (header[1] or "").upper(), int(header[2]), int(header[3])
    check_size(vertex_count, face_count)
    lines = list(filter(None, text[header.end() :].split("\n")))
    if len(lines) < vertex_count + face_count:
        raise ValueError(f"it is cut short, with {len(lines)} of {vertex_count + face_count} rows")

    vertices, vertex_names = _vertices(lines[:vertex_count], kind)
    faces, face_names = _faces(lines[vertex_count : vertex_count + face_count])
    corners = Property("vertex_indices", "i", "i")
    elements = [
        Element("vertex", vertex_count, [Property(name, "d") for name in vertex_names]),
        Element("face", face_count, [corners, *(Property(name, "d") for name in face_names)]),
    ]
    return ply.from_tables(from_text(elements, "\n".join(vertices + faces), note), [], neighbours)


def _vertices(rows: list[str], kind: str) -> tuple[list[str], list[str]]:
    """Rows of one length, and the names of their columns."""
    names = ["x", "y", "z"] + ["nx", "ny", "nz"] * ("N" in kind)
    last = ["s", "t"] * ("ST" in kind)
    widths = word_counts(rows)
    spare = widths.min() - len(names) - len(last) if rows else 0
    if spare < 0:
        raise ValueError("a vertex has too few numbers")
    names += (_COLOR[:spare] if spare in (3, 4) else [f"unused{n}" for n in range(spare)]) + last
    if (widths != len(names)).any():
        rows = [" ".join(row.split()[: len(names)]) for row in rows]
    return rows, names


def _faces(rows: list[str]) -> tuple[list[str], list[str]]:
    """Rows that all end with a colour, or that all lack one."""
    sizes = [int(row.partition(" ")[0]) + 1 for row in rows]
    spare = word_counts(rows) - sizes
    if (spare < 0).any():
        raise ValueError("a face is cut short")
    if not spare.any():
        return rows, []
    split = [(row.split(), size) for row, size in zip(rows, sizes, strict=True)]
    colors = [words[size : size + 4] if len(words) - size >= 3 else [] for words, size in split]
    if not any(colors):  # one number is an index into a palette that the file does not hold
        return [" ".join(words[:size]) for words, size in split], []
    in_bytes = any(float(word) >= 2 for color in colors for word in color)
    plain = ["231", "231", "231", "255"] if in_bytes else ["0.906", "0.906", "0.906", "1"]
    rows = [
        " ".join(words[:size] + color + plain[len(color) :])
        for (words, size), color in zip(split, colors, strict=True)
    ]
    return rows, _COLOR
