"""An array on the device whose start stays, while what comes after it is replaced."""

from typing import Any

import numpy as np

from tirender.device.runtime import Device
from tirender.device.taichi import Array, Void, i32, ti


class Shelf:
    def __init__(self, device: Device, rows: np.ndarray) -> None:
        self._device, self.base = device, len(rows)
        # A GPU cannot bind an empty array.
        self.array = device.upload(
            rows if len(rows) else np.zeros((1, *rows.shape[1:]), rows.dtype)
        )

    def top_up(self, rows: np.ndarray) -> None:
        """Put rows after the base, in place of any that were there."""
        if (end := self.base + len(rows)) > self.array.shape[0]:
            self._device.check_size(end * rows[0].nbytes)
            old = self.array
            self.array = self._device.scratch(rows.dtype, end + len(rows) // 4, *rows.shape[1:])
            self._copy(old, 0, self.base)
        if len(rows):
            self._copy(self._device.upload(rows), self.base, len(rows))

    def _copy(self, source: Any, first: int, count: int) -> None:
        if self._device.on_cpu:
            self.array[first : first + count] = source[:count]
        else:
            _copy(source, self.array, first, count)
            ti.sync()  # the source is about to be dropped


@ti.kernel
def _copy(source: Array, target: Array, first: i32, count: i32) -> Void:
    for row in range(count):
        target[first + row] = source[row]
