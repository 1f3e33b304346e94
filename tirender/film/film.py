"""From light to pixels: exposure, tone mapping, the background, and the sRGB curve.

A pixel's total is its light and the share of it that is covered, both averaged over its samples.
Only the covered share is exposed and tone-mapped, so the background keeps its colour exactly.
"""

from typing import Any, TypeAlias

import numpy as np

from tirender import srgb
from tirender.device import lanes, records
from tirender.device.fastmath import at_least, at_most, clamp, decode_srgb, encode_srgb
from tirender.device.runtime import Device
from tirender.device.taichi import Lanes, Ref, f32, i32, rows_of, ti, tm
from tirender.film import tonemap
from tirender.scene.settings import Settings

PIXELS = 2048 * 1152  # in one bucket
ENTRIES = 5  # red, green, blue, coverage, and how many samples have been summed

Backdrop: TypeAlias = np.ndarray  # linear red, green, blue and alpha; or an 8-bit sRGB picture
Colors: Any = rows_of(3, f32)
Words: Any = rows_of(4, i32)  # finished pixels, in fours; each row of the picture starts a new four


@ti.dataclass
class Film:
    size: tm.ivec2
    gain: f32
    curve: i32
    background: tm.vec4  # premultiplied
    blank: i32  # the background as a finished pixel
    pictured: i32  # whether the background is instead a picture, waiting in the output
    keeps_linear: i32
    encodes: i32  # with the sRGB curve


def wanted(settings: Settings) -> bool:
    return not {"color", "linear"}.isdisjoint(settings.outputs)


def mean_color(backdrop: Backdrop) -> np.ndarray:
    if backdrop.ndim == 1:
        return backdrop[:3]
    return srgb.from_bytes(backdrop[..., :3]).mean(axis=(0, 1), dtype=float)


def to_bytes(light: np.ndarray, settings: Settings) -> np.ndarray:
    if settings.srgb:
        return srgb.to_bytes(light)
    return np.rint(np.clip(light, 0, 1) * 255).astype(np.uint8)


def sums(device: Device) -> Any:
    """The field in which totals wait between launches: `ENTRIES` for each block."""
    return device.field(f32, ENTRIES * PIXELS)


class Print:
    """The arrays into which one bucket is developed."""

    def __init__(
        self,
        device: Device,
        settings: Settings,
        backdrop: Backdrop,
        corner: tuple[int, int],
        size: tuple[int, int],
    ) -> None:
        self._device, self._settings, self._backdrop, self._size = device, settings, backdrop, size
        (left, top), (width, height) = corner, size
        fours = -(-width // 4)
        if backdrop.ndim == 1:
            rgba = device.scratch(np.int32, fours * height, 4)
        else:
            behind = np.zeros((height, 4 * fours, 4), np.uint8)
            behind[:, :width] = backdrop[top : top + height, left : left + width]
            rgba = device.upload(behind.view(np.int32).reshape(-1, 4))
        kept = width * height if "linear" in settings.outputs else 1
        self.arrays = rgba, device.scratch(np.float32, kept, 3)

    def record(self) -> np.ndarray:
        pictured = self._backdrop.ndim > 1
        color = np.zeros(4) if pictured else self._backdrop
        blank = np.append(to_bytes(color[:3], self._settings), np.uint8(255 * color[3]))
        return records.one(
            Film,
            size=self._size,
            gain=2.0**self._settings.exposure,
            curve=tonemap.CURVES[self._settings.tonemap],
            background=color,
            blank=blank.view(np.int32),
            pictured=pictured,
            keeps_linear="linear" in self._settings.outputs,
            encodes=self._settings.srgb,
        )

    def outputs(self) -> dict[str, np.ndarray]:
        width, height = self._size
        rgba, linear = self.arrays
        outputs = {}
        if "color" in self._settings.outputs:
            padded = self._device.download(rgba).view(np.uint8).reshape(height, -1, 4)
            outputs["color"] = np.ascontiguousarray(padded[:, :width])
        if "linear" in self._settings.outputs:
            outputs["linear"] = self._device.download(linear).reshape(height, width, 3)
        return outputs


@ti.func
def first_entry(size: tm.ivec2, block: tm.ivec2) -> i32:
    return ENTRIES * (block.y * ((size.x + lanes.SIDE - 1) // lanes.SIDE) + block.x)


@ti.func
def keep(film: Ref, field: Ref, block: tm.ivec2, total: Ref) -> None:
    first, entry = first_entry(film.size, block), lanes.Floats(0.0)
    for channel in range(4):
        for lane in range(lanes.WIDTH):
            entry[lane] = total[channel, lane]
        field[first + channel] = entry


@ti.func
def add_earlier(film: Ref, field: Ref, block: tm.ivec2, total: Ref) -> None:
    first = first_entry(film.size, block)
    for channel in range(4):
        entry = field[first + channel]
        for lane in range(lanes.WIDTH):
            total[channel, lane] += entry[lane]


@ti.func
def develop(film: Ref, block: tm.ivec2, total: Ref, covered: i32, rgba: Ref, linear: Ref) -> None:
    """Finish a block, using up its total. `covered` may be false if nothing is in it."""
    pixels = lanes.Ints(film.blank)
    if covered or film.pictured or film.keeps_linear:
        gain = film.gain
        if film.curve != tonemap.NONE or film.keeps_linear or _has_gaps(total):
            _compose(film, block, total, rgba, linear)
            gain = 1.0
        for lane in range(lanes.WIDTH):
            light = clamp(total[:3, lane] * gain, 0.0, 1.0)
            shown = ti.select(film.encodes, encode_srgb(light), light)
            levels = tm.vec4(shown, total[3, lane]) * 255 + 0.5
            octets = ti.cast(levels, i32) << tm.ivec4(0, 8, 16, 24)
            pixels[lane] = octets.x | octets.y | octets.z | octets.w
    _store(film, block, pixels, rgba)


@ti.func
def _four(film: Ref, pixel: tm.ivec2) -> i32:
    return pixel.y * ((film.size.x + 3) >> 2) + (pixel.x >> 2)


@ti.func
def _store(film: Ref, block: tm.ivec2, pixels: Ref, rgba: Ref) -> None:
    if ti.static(lanes.SIDE == 4):
        for y in ti.static(range(4)):
            if 4 * block.y + y < film.size.y:
                rgba[_four(film, 4 * block + (0, y))] = pixels[4 * y : 4 * y + 4]
    else:
        rgba[_four(film, block)][block.x & 3] = pixels[0]


@ti.func
def _has_gaps(total: Ref) -> i32:
    gaps = 0
    for lane in range(lanes.WIDTH):
        gaps |= i32(total[3, lane] + 1e-4) ^ 1
    return gaps


@ti.func
def _compose(film: Ref, block: tm.ivec2, total: Ref, rgba: Ref, linear: Ref) -> None:
    """Turn totals into toned colours over the background, with straight alpha."""
    behind = _background(film, block, rgba)
    if film.keeps_linear:
        for lane in range(lanes.WIDTH):
            light = total[:3, lane] + behind[:3, lane] * ti.max(1 - total[3, lane], 0.0)
            if (index := lanes.place(block, lane, film.size)) >= 0:
                linear[index] = light
    colors = _tone(film, total)
    for lane in range(lanes.WIDTH):
        cover = at_most(total[3, lane], 1.0)
        over = tm.vec4(clamp(colors[:, lane], 0.0, 1.0), 1) * cover + behind[:, lane] * (1 - cover)
        total[:, lane] = tm.vec4(over.xyz * (1 / at_least(over.w, 1e-6)), over.w)


@ti.func
def _background(film: Ref, block: tm.ivec2, rgba: Ref) -> Lanes:
    behind = lanes.Vec4s(0.0)
    for lane in range(lanes.WIDTH):
        behind[:, lane] = film.background
    if film.pictured:
        for lane in range(lanes.WIDTH):
            at = ti.min(lanes.pixel(block, lane), film.size - 1)
            word = rgba[_four(film, at)][at.x & 3]
            pixel = ((word >> tm.ivec4(0, 8, 16, 24)) & 255) / 255
            behind[:, lane] = tm.vec4(decode_srgb(pixel.xyz), 1) * pixel.w
    return behind


@ti.func
def _tone(film: Ref, total: Ref) -> Lanes:
    colors = lanes.Vec3s(0.0)
    for lane in range(lanes.WIDTH):
        colors[:, lane] = at_most(
            total[:3, lane] * (film.gain / at_least(total[3, lane], 1e-6)), 1e9
        )
    if film.curve == tonemap.NEUTRAL:
        for lane in range(lanes.WIDTH):
            colors[:, lane] = tonemap.neutral(colors[:, lane])
    elif film.curve == tonemap.ACES:
        for lane in range(lanes.WIDTH):
            colors[:, lane] = tonemap.aces(colors[:, lane])
    return colors
