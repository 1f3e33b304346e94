"""Evening out an OBJ's rows and indices, which trimesh expects all to be like the first."""

import re
from typing import NamedTuple

import numpy as np

from tirender.errors import InputError
from tirender.io.files import Note
from tirender.io.formats.pieces import whole
from tirender.io.formats.text import numbers, plain_numbers, word_counts

_THINGS = {"v": "vertices", "vt": "texture coordinates", "vn": "normals"}
_FORMS = r"\d+(/\d+|/\d*/\d+)?"  # v, v/vt, v//vn and v/vt/vn


class Table(NamedTuple):
    """The statements of one kind as one string, which is a third the size of a list of them."""

    text: str
    rows: int


Tables = dict[str, Table]


def plain_indices(text: str) -> str:
    """Count every index from the start of the file; trimesh would count back from its end."""
    if not re.search(r"\n[flp] [^\n#-]*+-", text):
        return text
    seen = dict.fromkeys(_THINGS, 0)

    def plain(index: str, count: int) -> str:
        if not index.startswith("-"):
            return index
        if -int(index) > count:
            raise InputError(f"a face uses the index {index} after {count} entries; correct it")
        return str(count + 1 + int(index))

    lines = text.split("\n")
    for number, line in enumerate(lines):
        keyword, _, rest = line.partition(" ")
        if keyword in seen:
            seen[keyword] += 1
        elif keyword in ("f", "l", "p"):
            words = rest.partition("#")[0].split()
            counted = ("/".join(map(plain, word.split("/"), seen.values())) for word in words)
            lines[number] = " ".join([keyword, *counted])
    return "\n".join(lines)


def tables(text: str, note: Note) -> Tables:
    """The rows of v, vt and vn, each kind with one number of columns."""
    found: Tables = {}
    for key in _THINGS:
        rows = re.findall(rf"\n{key} ([^\n]*)", text)
        rows = plain_numbers("\n".join(rows), note).split("\n") if rows else []
        widths = word_counts(rows)
        if (short := widths < (1 if key == "vt" else 3)).any():
            raise ValueError(f"'{key} {rows[short.argmax()][:40]}' has too few numbers")
        width = 2 if key == "vt" else 6 if key == "v" and widths.max(initial=0) >= 6 else 3
        if (widths != width).any():
            rows = [_resized(row.split(" "), width) for row in rows]
        found[key] = Table(f"\n{key} ".join(["", *rows]), len(rows))
    return found


def _resized(words: list[str], width: int) -> str:
    if width == 6 and len(words) < 6:  # no colour, though other vertices have one
        words = words[:3] + ["nan"] * 3
    return " ".join([*words, "0"][:width])


def corners(rows: list[str]) -> tuple[str, np.ndarray]:
    """The corners of all statements in one line, and how many each statement has."""
    line = " ".join(rows)
    if "#" in line:
        rows = [row.partition("#")[0].rstrip() for row in rows]
        line = " ".join(rows)
    return line, word_counts(rows)


def long_faces(line: str, count: int) -> str:
    """`count` corners as a few faces of one size, which the last corner repeats to fill."""
    size = min(count, 1024)
    line += f" {line.rpartition(' ')[2]}" * (-count % size)
    text = np.frombuffer(bytearray(f" {line}", "ascii"), np.uint8)
    text[np.flatnonzero(text == ord(" "))[::size]] = ord("\n")
    return text.tobytes().decode().replace("\n", "\nf ")


def indices(line: str, count: int, things: str) -> np.ndarray:
    return _checked(whole(numbers(line)), count, things)


def _checked(values: np.ndarray, count: int, things: str) -> np.ndarray:
    for index in values.min(), values.max():
        if not 1 <= index <= count:
            raise InputError(
                f"a face uses the index {index}, which is out of range for {count} {things} "
                "counted from 1; export it again"
            )
    return values


def one_form(line: str, tables: Tables, note: Note) -> str:
    """Corners that all name the same tables. What one lacks is the row after a table's last."""
    counts = {key: table.rows for key, table in tables.items()}
    first = line.partition(" ")[0]
    keys = [key for key, index in zip(_THINGS, first.split("/"), strict=False) if index]
    form = re.sub(r"\d+", r"[1-9][0-9]{0,15}+", first) if re.fullmatch(_FORMS, first) else None
    if form and all(map(counts.get, keys)) and re.fullmatch(f"{form}(?: {form})*+", line):
        columns = np.fromstring(line.replace("/", " "), np.int64, sep=" ").reshape(-1, len(keys))
        for key, column in zip(keys, columns.T, strict=True):
            _checked(column, counts[key], _THINGS[key])
        return line

    note("faces whose corners are written in different ways")
    words = [[*corner.split("/"), "", ""][:3] for corner in line.split(" ")]
    columns = np.array([[int(index or 0) for index in word] for word in words], np.int64)
    _checked(columns[:, 0], counts["v"], _THINGS["v"])
    for key, column in zip(("vt", "vn"), columns.T[1:], strict=True):
        given = (column != 0) & (counts[key] > 0)
        if given.any():
            _checked(column[given], counts[key], _THINGS[key])
        column[~given] = counts[key] + 1
    return " ".join(f"{v}/{vt}/{vn}" for v, vt, vn in columns.tolist())
