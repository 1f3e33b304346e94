"""Where a PLY's numbers lie.

trimesh takes every list to be as long as the first, and does not notice missing text. So the
file is checked and laid out again for it, in binary, with each list as two plain columns.
"""

import io
import re
import struct
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from trimesh.exchange.ply import load_ply

from tirender.io.files import Note, decode_text, wide_encoding
from tirender.io.formats.pieces import check_size
from tirender.io.formats.text import numbers, plain_lines, plain_numbers

_NAMES = {"b": "int8", "B": "uint8", "h": "int16", "H": "uint16", "i": "int32", "I": "uint32"}
_NAMES |= {"q": "int64", "Q": "uint64", "e": "float16", "f": "float32", "d": "float64"}
_CODES = {name: code for code, name in _NAMES.items()}
_OLD_NAMES = ("char", "uchar", "short", "ushort", "int", "uint", "long", "ulong", "float", "double")
_CODES |= dict(zip(_OLD_NAMES, "bBhHiIiIfd", strict=True))

Columns = dict[str, np.ndarray]  # by property; a list's lengths are under "NAME sizes"


class Property(NamedTuple):
    name: str
    code: str  # struct's letter for its type
    size_code: str = ""  # that of a list's length


class Element(NamedTuple):
    name: str
    rows: int
    properties: list[Property]


def read_tables(data: bytes, note: Note) -> tuple[dict[str, Columns], list[str]]:
    """The columns of each element, and the names of the textures."""
    if wide_encoding(data):
        data = decode_text(data, "replace", note).encode()
    if not re.match(rb"(?i)(\xef\xbb\xbf)?\s*ply\s", data):
        raise ValueError("it does not start with 'ply'")
    end = re.search(rb"(?i)([\r\n]\n?)[ \t]*end_header[^\r\n]*(\r\n?|\n|\Z)", data)
    if not end:
        raise ValueError("it is cut short: its header has no end")
    form, elements, textures = _header(plain_lines(data[: end.start()], note))
    # After a header with bare CRs, an LF is the first byte of the body.
    body = memoryview(data)[end.end() - (end[1] == b"\r" and end[2] == b"\r\n") :]
    if form == "ascii":
        return from_text(elements, plain_lines(bytes(body), note), note), textures
    tables, spare = _tables(elements, body, ">" if "big" in form else "<")
    if spare:
        note("bytes after the last element")
    return tables, textures


def _header(text: str) -> tuple[str, list[Element], list[str]]:
    form, elements = "", []
    for line in text.lower().split("\n"):
        try:
            match line.partition("#")[0].split():
                case ["format", form, *_]:
                    pass
                case ["element", name, count, *_] if int(count) >= 0:
                    elements.append(Element(name, int(count), []))
                case ["property", "list", size, kind, name, *_]:
                    elements[-1].properties.append(Property(name, _CODES[kind], _CODES[size]))
                case ["property", kind, name, *_]:
                    elements[-1].properties.append(Property(name, _CODES[kind]))
                case ["element" | "property", *_]:
                    raise ValueError
        except (ValueError, LookupError):
            raise ValueError(f"its header has the line {line[:60]!r}") from None
    if form not in ("ascii", "binary_little_endian", "binary_big_endian"):
        raise ValueError("its header names no known format")
    if any(one.name == "face" and one.rows and not one.properties for one in elements):
        raise ValueError("its header gives the faces no properties")
    counts = {element.name: element.rows for element in elements}
    check_size(counts.get("vertex", 0), counts.get("face", 0) + 2 * counts.get("edge", 0))
    return form, elements, re.findall(r"(?i)\n(?:comment|obj_info) texturefile ([^\n]+)", text)


def from_text(elements: list[Element], text: str, note: Note) -> dict[str, Columns]:
    """Text is read as doubles, which keeps the digits that map coordinates need."""
    elements = [element for element in elements if element.rows and element.properties]
    doubles = [
        element._replace(
            properties=[Property(p.name, "d", p.size_code and "d") for p in element.properties]
        )
        for element in elements
    ]

    def parse(lines: list[str]) -> dict[str, Columns]:
        tables, spare = _tables(doubles, numbers(" ".join(lines)).astype("<d").data.cast("B"), "<")
        if spare:
            raise ValueError("its rows hold more numbers than its header says")
        return tables

    if "omment" in text or "OMMENT" in text:
        text = re.sub(r"(?i)\ncomment[^\n]*", "", text)
    lines = list(filter(None, plain_numbers(text, note).split("\n")))
    tables, rows = None, sum(element.rows for element in elements)
    if len(lines) > rows:
        with suppress(ValueError):  # or else the rows are wrapped
            tables = parse(lines[:rows])
            note("text after the last element")
    tables = tables or parse(lines)
    for element in elements:
        for name, code, _ in element.properties:
            column = tables[element.name].get(name)
            if column is not None and code not in "efd" and (column.astype(code) == column).all():
                tables[element.name][name] = column.astype(code)
    return tables


def _tables(
    elements: list[Element], body: memoryview, order: str
) -> tuple[dict[str, Columns], int]:
    """The columns, and how many bytes are left over."""
    header = ["ply", f"format binary_{'big' if order == '>' else 'little'}_endian 1.0"]
    blocks: list[memoryview] = []
    names: list[tuple[str, list[str]]] = []

    def add(element: Element, rows: int, columns: list[Property], block: memoryview) -> None:
        header.append(f"element e{len(names)} {rows}")
        header.extend(f"property {_NAMES[p.code]} p{n}" for n, p in enumerate(columns))
        names.append((element.name, [p.name for p in columns]))
        blocks.append(block)

    for element in elements:
        if not (element.rows and element.properties):
            continue
        least = sum(_width(p.size_code or p.code) for p in element.properties)
        if least * element.rows > len(body):
            raise _cut_short(element)
        if not any(p.size_code for p in element.properties):
            add(element, element.rows, element.properties, body[: least * element.rows])
            body = body[least * element.rows :]
            continue
        split = _even_columns(element, body, order) or _ragged_columns(element, body, order)
        for column, block in zip(_flat(element), split, strict=True):
            add(element, block.size // _width(column.code), [column], block.ravel().data)
        body = body[sum(block.size for block in split) :]

    laid_out = b"".join(["\n".join([*header, "end_header\n"]).encode(), *blocks])
    loaded = load_ply(io.BytesIO(laid_out), skip_materials=True)["metadata"]["_ply_raw"]
    tables: dict[str, Columns] = {}
    for (name, columns), table in zip(names, loaded.values(), strict=True):
        for number, key in enumerate(columns):
            values = table["data"][f"p{number}"]
            native = values.astype(values.dtype.newbyteorder("="), copy=False)
            tables.setdefault(name, {})[key] = native
    return tables, len(body)


def _width(code: str) -> int:
    return struct.calcsize("<" + code)


def _cut_short(element: Element) -> ValueError:
    return ValueError(f"it is cut short, before the last of {element.rows} {element.name!r} rows")


def _flat(element: Element) -> list[Property]:
    columns = []
    for name, code, size_code in element.properties:
        columns += [Property(f"{name} sizes", size_code)] * bool(size_code) + [Property(name, code)]
    return columns


def _widths(element: Element, rows: int, body: memoryview, order: str) -> np.ndarray:
    """The bytes that each flat column takes in each of the first rows."""
    steps = [
        (p.size_code and struct.Struct(order + p.size_code), _width(p.code))
        for p in element.properties
    ]
    widths, at = [], 0
    try:
        for _ in range(rows):
            for counter, width in steps:
                if counter:
                    (size,) = counter.unpack_from(body, at)
                    if not size >= 0 or size % 1:
                        raise ValueError(f"a list in {element.name!r} has the length {size}")
                    widths.append(counter.size)
                    at += counter.size
                    width *= int(size)
                widths.append(width)
                at += width
    except (struct.error, OverflowError):
        raise _cut_short(element) from None
    if at > len(body):
        raise _cut_short(element)
    return np.reshape(widths, (rows, -1))


def _even_columns(element: Element, body: memoryview, order: str) -> list[np.ndarray] | None:
    """Each flat column's bytes, if all rows are laid out like the first."""
    ends = np.cumsum(_widths(element, 1, body, order))
    if (size := int(ends[-1]) * element.rows) > len(body):
        return None
    table = np.frombuffer(body, np.uint8, size).reshape(element.rows, -1)
    blocks = np.split(table, ends[:-1], axis=1)
    for column, block in zip(_flat(element), blocks, strict=True):
        if column.name.endswith(" sizes") and (block != block[0]).any():
            return None
    return blocks


def _ragged_columns(element: Element, body: memoryview, order: str) -> list[np.ndarray]:
    widths = _widths(element, element.rows, body, order)
    columns = np.arange(widths.shape[1], dtype=np.min_scalar_type(widths.shape[1]))
    owners = np.repeat(np.tile(columns, element.rows), widths.ravel())
    order_of_bytes = np.argsort(owners, kind="stable")
    ordered = np.frombuffer(body, np.uint8, len(owners))[order_of_bytes]
    return np.split(ordered, np.cumsum(widths.sum(axis=0))[:-1])
