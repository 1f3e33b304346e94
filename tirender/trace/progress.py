"""Keeping launches short, reporting how far a render is, and stopping it at Ctrl-C."""

import time
from collections.abc import Callable, Iterator

_SECONDS = 0.1  # for one launch: well short of a GPU's reset, and soon enough for Ctrl-C


class Progress:
    def __init__(self, total: int, report: Callable[[float], object] | None) -> None:
        self.stopped = False
        self._done, self._total, self._report = 0, total, report

    @property
    def share(self) -> float:
        return self._done / max(self._total, 1)

    def spans(self, items: int, weight: int, least: int, most: int) -> Iterator[tuple[int, int]]:
        """Ranges of items for the caller to launch, sized by how long the last one took."""
        first, size = 0, least
        while first < items and not self.stopped:
            end, start = min(first + min(size, most), items), time.perf_counter()
            yield first, end
            # It grows slowly, since the next rows may hold far more than these did.
            size = max(int((end - first) * min(_SECONDS / (time.perf_counter() - start), 2)), least)
            self._done += (end - first) * weight
            first = end
            if self._report:
                self._report(self.share)
