"""What runs in a worker."""

import pickle
import sys
import threading
import warnings
from functools import cached_property

from tirender.app.crew import Views
from tirender.io.frame import Frame

_turn = threading.Lock()  # warning filters belong to the whole process


class Parcel:
    """A pickled scene, which is unpacked on first use.

    It lives in Dask's memory, so a worker drops it with the client's last reference, even if the
    client is killed.
    """

    def __init__(self, data: bytes) -> None:
        self.data = data

    @cached_property
    def views(self) -> Views:
        return pickle.loads(self.data)

    def __reduce__(self) -> tuple[type, tuple[bytes]]:
        return Parcel, (self.data,)  # what has been uploaded cannot travel


def render(parcel: Parcel, index: int) -> tuple[Frame, list[str]]:
    """A frame, and the warnings that it gave."""
    with _turn, warnings.catch_warnings(record=True) as caught:
        frame = parcel.views[index]
    return frame, [str(warning.message) for warning in caught]


def save_kernels() -> None:
    """Taichi writes its cache at a clean exit, which a worker's process never makes."""
    if taichi := sys.modules.get("taichi"):
        taichi.reset()
