"""The sRGB transfer curve (IEC 61966-2-1), on the host."""

import numpy as np
from numpy.typing import ArrayLike

TOE_SLOPE = 12.92
LINEAR_TOE = 0.0031308  # below this the curve is a straight line
ENCODED_TOE = 0.04045


def decode(encoded: ArrayLike) -> np.ndarray:
    """sRGB values from 0 to 1, as linear light."""
    x = np.asarray(encoded)
    return np.where(x <= ENCODED_TOE, x / TOE_SLOPE, ((np.abs(x) + 0.055) / 1.055) ** 2.4)


def encode(linear: ArrayLike) -> np.ndarray:
    """Linear light as sRGB values, clamped to between 0 and 1."""
    x = np.clip(linear, 0, 1)
    return np.where(x <= LINEAR_TOE, x * TOE_SLOPE, 1.055 * x ** (1 / 2.4) - 0.055)


_DECODED_BYTES = decode(np.arange(256) / 255).astype(np.float32)


def from_bytes(encoded: np.ndarray) -> np.ndarray:
    return _DECODED_BYTES[encoded]


def to_bytes(linear: ArrayLike) -> np.ndarray:
    return np.rint(encode(linear) * 255).astype(np.uint8)
