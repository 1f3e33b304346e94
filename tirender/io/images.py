"""Images of any colour mode, as 8-bit sRGB with straight alpha, shape (height, width, 4)."""

import io
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from tirender import srgb
from tirender.errors import InputError, located
from tirender.io.files import read_bytes


def read_image(path: Path) -> np.ndarray:
    with located(path):
        return decode(read_bytes(path))


def decode(data: bytes) -> np.ndarray:
    try:
        return from_pillow(Image.open(io.BytesIO(data)))
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise InputError("is not a readable image; save it again as PNG or JPEG") from None


def from_pillow(image: Image.Image) -> np.ndarray:
    if image.mode.startswith("I"):  # 16-bit grey, which Pillow would clip rather than scale
        return from_array(np.asarray(image).astype(np.uint16))
    if image.mode == "F":
        return from_array(np.nan_to_num(np.asarray(image)))
    return np.asarray(image.convert("RGBA"))


def from_array(pixels: np.ndarray) -> np.ndarray:
    """From 1 to 4 channels: uint8 and uint16 are sRGB, and the rest is linear from 0 to 1."""
    pixels = np.atleast_3d(pixels)
    colors = 1 if pixels.shape[2] < 3 else 3
    if pixels.dtype == np.uint16:
        pixels = np.rint(pixels / 257).astype(np.uint8)
    elif pixels.dtype != np.uint8:
        alpha = np.rint(np.clip(pixels[..., colors:], 0, 1) * 255).astype(np.uint8)
        pixels = np.dstack([srgb.to_bytes(pixels[..., :colors]), alpha])
    if pixels.shape[2] == 4:
        return pixels
    rgba = np.full((*pixels.shape[:2], 4), 255, np.uint8)
    rgba[..., :3] = pixels[..., :colors]
    if pixels.shape[2] == 2:
        rgba[..., 3] = pixels[..., 1]
    return rgba


def cover(rgba: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Scaled to fill `size` without stretching, and cropped about its middle."""
    return np.asarray(ImageOps.fit(Image.fromarray(rgba), size, Image.Resampling.LANCZOS))
