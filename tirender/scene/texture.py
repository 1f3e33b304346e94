"""An image, and how it is laid on a surface."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, ValidationInfo, WrapValidator

from tirender import limits
from tirender.scene.table import Table
from tirender.scene.values import Number, Switch, Whole, array, existing_file

Wrap = Literal["repeat", "clamp", "mirror"]


def _image(value: Any, info: ValidationInfo) -> Path | np.ndarray:
    if isinstance(value, str | os.PathLike):
        return existing_file(value, info)
    wanted = "an image's path, or an array of shape (height, width, 1 to 4 channels)"
    if isinstance(value, np.ndarray) and value.ndim > 1:
        limits.check(max(value.shape), limits.IMAGE_SIDE, "pixels a side", "scale it down")
    pixels = array(value, wanted, (None, None), *((None, None, n) for n in (1, 2, 3, 4)))
    if not pixels.size:
        raise ValueError("has no pixels")
    return pixels


def _both_ways(value: Any) -> Any:
    return (value, value) if isinstance(value, str | int | float) else tuple(np.ravel(value))


Image = Annotated[Path | np.ndarray, PlainValidator(_image)]
Pair = Annotated[tuple[Number, Number], BeforeValidator(_both_ways)]


class Texture(Table):
    """An image with options. The uvs are scaled, then turned, then offset."""

    image: Image
    """In an array of colours, uint8 and uint16 are sRGB and the rest is linear."""
    channel: Literal["r", "g", "b", "a"] | None = None
    """What a map of single numbers reads: by default red, or for opacity alpha if it has any."""
    uv_set: Annotated[Whole, Field(ge=0, le=1)] = 0
    """0 for an object's `uvs`, and 1 for its `uvs2`."""
    scale: Pair = (1.0, 1.0)
    """Multiplies the uvs: one number, or one for u and one for v."""
    rotate: Number = 0.0
    """Degrees anticlockwise, about (0, 0)."""
    offset: Pair = (0.0, 0.0)
    """Is added to the uvs."""
    wrap: Annotated[tuple[Wrap, Wrap], BeforeValidator(_both_ways)] = ("repeat", "repeat")
    """What lies beyond the image's edges, along u and along v."""
    filter: Literal["linear", "nearest"] = "linear"
    """Whether neighbouring texels are blended."""
    mipmaps: Switch = True
    """Whether texels that are smaller than a pixel are averaged."""

    @property
    def _matrix(self) -> np.ndarray:
        """2x3, from (u, v, 1)."""
        cosine, sine = np.cos(np.radians(self.rotate)), np.sin(np.radians(self.rotate))
        turn = np.array([[cosine, -sine], [sine, cosine]])
        return np.column_stack([turn * self.scale, self.offset])


def _image_or_table(value: Any, _: Any, info: ValidationInfo) -> Path | np.ndarray | Texture:
    if isinstance(value, Mapping | Texture):
        return Texture.model_validate(value, context=info.context)
    return _image(value, info)


Map = Annotated[Path | np.ndarray | Texture, WrapValidator(_image_or_table)]
