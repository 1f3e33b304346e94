"""Tables of structs, filled in NumPy and read in kernels as rows of 32-bit words.

Tables are small and never written by kernels, so they are passed as they are, with no upload.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from tirender.device.taichi import Ref, i32, rows_of, ti


@cache
def _dtype(kind: Any) -> np.dtype:
    if hasattr(kind, "members"):
        return np.dtype([(name, _dtype(member)) for name, member in kind.members.items()])
    if hasattr(kind, "dtype"):
        return np.dtype((_dtype(kind.dtype), tuple(kind.get_shape())))
    return np.dtype("f4" if kind == ti.f32 else "i4")


def words(kind: Any) -> int:
    return _dtype(kind).itemsize // 4


@cache
def _layout(kind: Any) -> list[tuple[str, Any, int, int]]:
    """Each member's name, type, first word and number of words."""
    fields: Any = _dtype(kind).fields
    return [(name, of, fields[name][1] // 4, words(of)) for name, of in kind.members.items()]


def annotation(kind: Any) -> Any:
    """What a kernel calls a table of these records."""
    return rows_of(words(kind), i32)


def table(kind: Any, rows: int, columns: Mapping[str, Any]) -> np.ndarray:
    """Records of a `ti.dataclass`, from a value or a list of values for each of its members.

    A member that is itself a record takes a table.
    """
    records = np.zeros(max(rows, 1), _dtype(kind))  # a GPU cannot bind an empty array
    for name, member in kind.members.items() if rows else ():
        nested = hasattr(member, "members")
        records[name] = np.ravel(columns[name]).view(_dtype(member)) if nested else columns[name]
    return records.view(np.int32).reshape(len(records), -1)


def table_of(kind: Any, records: Sequence[Mapping[str, Any]]) -> np.ndarray:
    columns = {name: [record[name] for record in records] for name in kind.members}
    return table(kind, len(records), columns)


def one(kind: Any, /, **members: Any) -> np.ndarray:
    return table(kind, 1, members)


@ti.func
def read(kind: Ref, rows: Ref, row: i32) -> Any:
    own = rows[row]
    return _unpack(kind, own, 0)


@ti.func
def read_words(kind: Ref, array: Ref, first: i32) -> Any:
    """A record that lies among other words."""
    own = ti.Vector([array[first + k] for k in ti.static(range(words(kind)))])
    return _unpack(kind, own, 0)


@ti.func
def _unpack(kind: Ref, words: Ref, start: Ref) -> Any:
    record = kind()
    for name, member, offset, count in ti.static(_layout(kind)):
        first = ti.static(start + offset)
        if ti.static(hasattr(member, "members")):
            record[name] = _unpack(member, words, first)
        elif ti.static(count == 1):
            record[name] = ti.bit_cast(words[first], member)
        else:
            record[name] = member(*ti.bit_cast(words[first : first + count], member.dtype))
    return record
