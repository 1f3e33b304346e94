"""Keeping launches short, and reporting how far a render is."""

import time
from collections.abc import Callable, Iterator

from tirender.device.runtime import Device

_SECONDS = 0.1  # for one launch: well short of a GPU's reset, and soon enough for Ctrl-C


class Progress:
    def __init__(self, total: int, report: Callable[[float], object] | None) -> None:
        self.stopped = False
        self._done, self._total, self._report = 0, total, report

    @property
    def share(self) -> float:
        return self._done / self._total

    def advance(self, work: int) -> None:
        self._done += work
        if self._report:
            self._report(self.share)


def spans(device: Device, first: int, end: int) -> Iterator[tuple[int, int]]:
    """Ranges of blocks for the caller to launch, each sized by how long the last one took."""
    least, most = device.launch_sizes
    size = least
    while first < end:
        stop, start = min(first + size, end), time.perf_counter()
        yield first, stop
        # It grows slowly, since the next rows may hold far more than these did.
        growth = min(_SECONDS / (time.perf_counter() - start), 2)
        first, size = stop, min(max(int(size * growth), least), most)
