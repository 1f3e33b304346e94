"""Images, as arrays of shape (height, width, 1 to 4 channels) with straight alpha.

In an image of colours, uint8 and uint16 are sRGB and the rest is linear.
"""

import io
import threading
import warnings
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from tirender import limits, srgb
from tirender.errors import InputError, located
from tirender.io import radiance
from tirender.io.files import read_bytes

_EXR = b"\x76\x2f\x31\x01"
# Pillow would also hand EPS to Ghostscript, which no texture should be able to start.
_FORMATS = ("PNG", "JPEG", "WEBP", "BMP", "GIF", "TIFF", "DDS", "PPM", "PSD", "SGI", "AVIF", "TGA")
_pillow_lock = threading.Lock()


def read_image(path: Path) -> np.ndarray:
    with located(path):
        return decode(read_bytes(path))


def decode(data: bytes) -> np.ndarray:
    try:
        if data.startswith(radiance.MAGIC):
            return radiance.decode(data)
        return _from_exr(data) if data.startswith(_EXR) else _with_pillow(data)
    except (InputError, MemoryError):
        raise
    except Exception:  # decoders report damage with whatever they trip over
        raise InputError("is not a readable image; save it again as PNG or JPEG") from None


def _with_pillow(data: bytes) -> np.ndarray:
    with _pillow_lock, warnings.catch_warnings(action="ignore"):
        # Pillow's own limit is lower than ours.
        usual, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
        try:
            Image.init()
            image = Image.open(io.BytesIO(data), formats=[f for f in _FORMATS if f in Image.OPEN])
            limits.check_image(*image.size)
            return from_pillow(image)
        finally:
            Image.MAX_IMAGE_PIXELS = usual


def _from_exr(data: bytes) -> np.ndarray:
    import OpenEXR

    low, high = OpenEXR.File(io.BytesIO(data), header_only=True).header()["dataWindow"]
    limits.check_image(*(np.subtract(high, low, dtype=np.int64) + 1))
    channels = OpenEXR.File(io.BytesIO(data), separate_channels=True).channels()
    names = [name for name in "RGBA" if name in channels] or list(channels)[:1]
    return _finite(np.dstack([channels[name].pixels for name in names]))


def _finite(pixels: np.ndarray) -> np.ndarray:
    return np.clip(np.nan_to_num(pixels.astype(np.float32)), -1e20, 1e20)


def from_pillow(image: Image.Image) -> np.ndarray:
    if image.mode.startswith("I"):  # 16-bit grey, which Pillow would clip rather than scale
        return np.atleast_3d(np.asarray(image).astype(np.uint16))
    if image.mode == "F":
        return np.atleast_3d(_finite(np.asarray(image)))
    return np.asarray(image.convert("RGBA"))


def plane(pixels: np.ndarray, channel: str, is_color: bool = False) -> np.ndarray:
    """One of r, g, b and a as floats, where 1 is full. Colours come out linear."""
    pixels = np.atleast_3d(pixels)
    count = pixels.shape[2]
    if channel == "a" and count % 2:
        return np.ones(pixels.shape[:2], np.float32)
    values = pixels[..., count - 1 if channel == "a" else "rgb".index(channel) * (count > 2)]
    if values.dtype not in (np.uint8, np.uint16):
        return values.astype(np.float32)
    levels = np.linspace(0, 1, np.iinfo(values.dtype).max + 1)
    return (srgb.decode(levels) if is_color else levels).astype(np.float32)[values]


def to_rgba(pixels: np.ndarray) -> np.ndarray:
    """As 8-bit sRGB with alpha."""
    if pixels.dtype == np.uint8 and pixels.shape[2:] == (4,):
        return pixels
    alpha = np.rint(np.clip(plane(pixels, "a"), 0, 1) * 255).astype(np.uint8)
    return np.dstack([*(srgb.to_bytes(plane(pixels, name, True)) for name in "rgb"), alpha])


def resized(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A plane of floats, averaged over the pixels of another shape."""
    return np.asarray(Image.fromarray(values).resize((shape[1], shape[0]), Image.Resampling.BOX))


def cover(pixels: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Scaled to fill `size` without stretching, and cropped about its middle."""
    image = Image.fromarray(to_rgba(pixels))
    return np.asarray(ImageOps.fit(image, size, Image.Resampling.LANCZOS))
