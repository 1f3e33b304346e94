"""Radiance's .hdr pictures: a byte each for red, green and blue, and one for their exponent."""

import re

import numpy as np

from tirender import limits
from tirender.errors import InputError

MAGIC = b"#?"
_SIZE = re.compile(rb"\n\r?\n([-+])Y +(\d+) +([-+])X +(\d+) *\r?\n")
_RUN = 128  # a count above this repeats the next byte


def decode(data: bytes) -> np.ndarray:
    size = _SIZE.search(data, 0, 1 << 16)
    if not size or b"xyze" in data[: size.start()]:
        raise InputError("is not an RGB Radiance picture in rows; save it again, or as EXR")
    height, width = int(size[2]), int(size[4])
    limits.check_image(width, height)
    try:
        rgbe = _rows(data, size.end(), width, height)
    except (IndexError, ValueError):
        raise InputError("is cut short or damaged; copy or save it again") from None
    scales = np.ldexp(np.float32(1), np.clip(np.arange(256) - 136, -126, 56))
    scales[0] = 0
    pixels = rgbe[..., :3] * scales[rgbe[..., 3:]]
    return pixels[:: 1 if size[1] == b"-" else -1, :: 1 if size[3] == b"+" else -1]


def _rows(data: bytes, at: int, width: int, height: int) -> np.ndarray:
    marker = bytes([2, 2, width >> 8, width & 255])
    if not data.startswith(marker, at):
        return np.frombuffer(data, np.uint8, height * width * 4, at).reshape(height, width, 4)
    planes = bytearray()
    for row in range(1, height + 1):
        if not data.startswith(marker, at):
            raise ValueError
        at, end = at + 4, row * width * 4
        while len(planes) < end:
            if (count := data[at]) > _RUN:
                planes += data[at + 1 : at + 2] * (count - _RUN)
                at += 2
            else:
                planes += data[at + 1 : at + 1 + count]
                at += 1 + count
    return np.frombuffer(planes, np.uint8).reshape(height, 4, width).swapaxes(1, 2)
