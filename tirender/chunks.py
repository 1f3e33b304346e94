"""Long arrays, a chunk at a time, so that temporaries are small and stay in the cache."""

from collections.abc import Callable, Iterator

import numpy as np

ROWS = 1 << 15


def spans(count: int, rows: int = ROWS) -> Iterator[slice]:
    return (slice(start, min(start + rows, count)) for start in range(0, count, rows))


def mapped(function: Callable[..., np.ndarray], *arrays: np.ndarray) -> np.ndarray:
    """`function(*arrays)`, for one that treats each row on its own."""
    if (count := len(arrays[0])) <= ROWS:
        return function(*arrays)
    like = function(*(array[:1] for array in arrays))
    result = np.empty((count, *like.shape[1:]), like.dtype)
    for span in spans(count):
        result[span] = function(*(array[span] for array in arrays))
    return result


def take(rows: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """NumPy's own would first copy all the indices to 64 bits."""
    rows = np.ascontiguousarray(rows)  # or each chunk would copy them
    return mapped(lambda some: rows.take(some, axis=0), indices)
