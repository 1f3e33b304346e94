"""A picture that is built up over many launches, and can be developed at any point."""

from typing import Any

import numpy as np

from tirender.device import lanes, records
from tirender.device.fastmath import at_least
from tirender.device.runtime import Device
from tirender.device.taichi import Lanes, Ref, Void, f32, i32, rows_of, ti, tm
from tirender.film import film

Films: Any = records.annotation(film.Film)
Pixels: Any = rows_of(4, f32)


def clear(device: Device, blocks: int) -> None:
    _clear(blocks * film.ENTRIES, device.shared(film.sums))


def develop(device: Device, blocks: int, sheet: film.Print) -> None:
    """A pixel that has no samples yet shows the background."""
    _develop(blocks, sheet.record(), *sheet.arrays, device.shared(film.sums))


def read(device: Device, size: tuple[int, int]) -> np.ndarray:
    """The mean light and coverage so far, as (height, width, 4)."""
    pixels = device.scratch(np.float32, size[0] * size[1], 4)
    _exchange(*size, False, pixels, device.shared(film.sums))
    return device.download(pixels).reshape(size[1], size[0], 4)


def write(device: Device, pixels: np.ndarray) -> None:
    """Replace them."""
    height, width = pixels.shape[:2]
    _exchange(width, height, True, device.upload(pixels.reshape(-1, 4)), device.shared(film.sums))
    ti.sync()  # the array is about to be dropped


@ti.func
def add(size: tm.ivec2, field: Ref, block: tm.ivec2, total: Ref, samples: f32) -> None:
    """Add sums of light and coverage, and how many samples they are for."""
    first = film.first_entry(size, block)
    for channel in range(4):
        entry = field[first + channel]
        for lane in range(lanes.WIDTH):
            entry[lane] += total[channel, lane]
        field[first + channel] = entry
    field[first + 4] = field[first + 4] + samples


@ti.func
def coverage(size: tm.ivec2, field: Ref, block: tm.ivec2) -> Lanes:
    return field[film.first_entry(size, block) + 3]


@ti.kernel
def _clear(entries: i32, field: Ref) -> Void:
    ti.loop_config(block_dim=256)
    for entry in range(entries):
        field[entry] = 0


@ti.kernel
def _exchange(width: i32, height: i32, writes: i32, pixels: Pixels, field: Ref) -> Void:
    for index in range(pixels.shape[0]):
        at = tm.ivec2(index % width, index // width)
        first = film.first_entry(tm.ivec2(width, height), at >> lanes.SIDE_BITS)
        _, lane = lanes.split(lanes.index_of(at, 0))
        if writes:
            field[first + 4][lane] = 1
        for channel in ti.static(range(4)):
            if writes:
                field[first + channel][lane] = pixels[index][channel]
            else:
                pixels[index][channel] = field[first + channel][lane] / field[first + 4][lane]


@ti.kernel
def _develop(blocks: i32, films: Films, rgba: film.Words, linear: film.Colors, field: Ref) -> Void:
    ti.loop_config(block_dim=64)
    for index in range(blocks):
        sheet, total = records.read(film.Film, films, 0), lanes.Vec4s(0.0)
        samples = field[index * film.ENTRIES + 4]
        for channel in range(4):
            entry = field[index * film.ENTRIES + channel]
            for lane in range(lanes.WIDTH):
                total[channel, lane] = entry[lane] / at_least(samples[lane], 1.0)
        film.develop(sheet, lanes.nth_block(index, sheet.size), total, 1, rgba, linear)
