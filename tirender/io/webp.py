"""Animated WebP, as a RIFF file of stills.

Of ffmpeg's two encoders, one keeps every frame in memory, and the other lets earlier frames show
through transparent pixels.
"""

import io
import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import Image

from tirender.io.ffmpeg import Feed, Size

_ANIMATED_WITH_ALPHA, _NO_BLENDING = b"\x12\0\0\0", b"\x02"
_HEADER, _EXTENDED_HEADER = 12, 30  # bytes, before a still's pixels
_LARGEST_FILE = 2**32 - 2


@contextmanager
def animation(path: Path, size: Size, fps: float) -> Iterator[Feed]:
    extent, numbers = _uint24(size[0] - 1, size[1] - 1), itertools.count()
    with path.open("wb") as file:

        def feed(rgba: np.ndarray) -> None:
            index = next(numbers)  # rounding the times, not the delays, keeps the rate true
            delay = round((index + 1) * 1000 / fps) - round(index * 1000 / fps)
            place = _uint24(0, 0) + extent + _uint24(delay) + _NO_BLENDING
            file.write(_chunk(b"ANMF", place + _still(rgba)))
            if file.tell() > _LARGEST_FILE:
                raise OSError("WebP holds at most 4 GiB")

        file.write(_chunk(b"RIFF", b"WEBP") + _chunk(b"VP8X", _ANIMATED_WITH_ALPHA + extent))
        file.write(_chunk(b"ANIM", bytes(6)))  # a clear background, and endless loops
        yield feed
        length = file.tell() - 8
        file.seek(4)
        file.write(length.to_bytes(4, "little"))


def _still(rgba: np.ndarray) -> bytes:
    file = io.BytesIO()
    Image.fromarray(rgba).save(file, "WEBP", quality=92)
    data = file.getvalue()
    return data[_EXTENDED_HEADER if data.startswith(b"VP8X", _HEADER) else _HEADER :]


def _chunk(name: bytes, data: bytes) -> bytes:
    return name + len(data).to_bytes(4, "little") + data + bytes(len(data) % 2)


def _uint24(*numbers: int) -> bytes:
    return b"".join(number.to_bytes(3, "little") for number in numbers)
