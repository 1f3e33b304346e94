"""Tables of structs, filled in NumPy and read in kernels as rows of 32-bit words.

Tables are small and never written by kernels, so they are passed as they are, with no upload.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from tirender.device.taichi import i32, item, local, macro, rows_of, ti


@cache
def _dtype(kind: Any) -> np.dtype:
    if hasattr(kind, "members"):
        return np.dtype([(name, _dtype(member)) for name, member in kind.members.items()])
    if hasattr(kind, "dtype"):
        return np.dtype((_dtype(kind.dtype), tuple(kind.get_shape())))
    return np.dtype("f4" if kind == ti.f32 else "i4")


def words(kind: Any) -> int:
    return _dtype(kind).itemsize // 4


def extending(base: Any) -> Callable[[type], Any]:
    """In place of `ti.dataclass`, for a record that starts with the members of another."""
    return lambda own: ti.types.struct(**base.members, **own.__annotations__)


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


@macro
def row_of(rows: Any, index: Any) -> Any:
    """`rows[index]`, with one address worked out for all its words.

    LLVM does that only if their places cannot overflow, which the mask shows. No array is long
    enough for it to change an index.
    """
    (width,) = rows.element_shape()
    return local(item(rows, index & ((1 << (31 - width.bit_length())) - 1)))


@macro
def read(kind: Any, rows: Any, row: Any) -> Any:
    own = row_of(rows, row)
    return ti.Struct(_unpack(kind, (item(own, k) for k in range(words(kind)))))


@macro
def read_words(kind: Any, array: Any, first: Any) -> Any:
    """A record that lies among other words."""
    first = local(first & ((1 << 30) - 1))  # as in `row_of`
    return ti.Struct(_unpack(kind, (item(array, first + k) for k in range(words(kind)))))


def _unpack(kind: Any, stream: Iterator[Any]) -> Any:
    if hasattr(kind, "members"):
        return {name: _unpack(member, stream) for name, member in kind.members.items()}
    if hasattr(kind, "dtype"):
        return kind(*(ti.bit_cast(next(stream), kind.dtype) for _ in range(words(kind))))
    return ti.bit_cast(next(stream), kind)
