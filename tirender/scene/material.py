"""How a surface answers light. docs/scenes.md gives the formula."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainValidator, ValidationInfo

from tirender.scene.table import Table
from tirender.scene.values import Color, Fraction, NotNegative, Number, Switch, array, existing_file


def _image(value: Any, info: ValidationInfo) -> Path | np.ndarray:
    if isinstance(value, str | os.PathLike):
        return existing_file(value, info)
    wanted = "an image's path, or an array of shape (height, width, 1 to 4 channels)"
    pixels = array(value, wanted, (None, None), *((None, None, n) for n in (1, 2, 3, 4)))
    if not pixels.size:
        raise ValueError("has no pixels")
    return pixels


class Material(Table):
    """The look of a surface."""

    type: Literal["blinn", "phong", "unlit"] = "blinn"
    color: Color | None = None
    """By default 0.8 grey, or white under a texture or vertex colours."""
    texture: Annotated[Path | np.ndarray, PlainValidator(_image)] | None = None
    """Multiplies the colour. In an array, uint8 and uint16 are sRGB and the rest is linear."""
    alpha_cutoff: Fraction = 0.5
    """Where the texture's alpha is below this, the surface has a hole."""
    ambient: Color = (1.0, 1.0, 1.0)
    diffuse: Color = (1.0, 1.0, 1.0)
    specular: Color = (0.0, 0.0, 0.0)
    shininess: NotNegative = 32.0
    metallic: Fraction = 0.0
    """How far the highlight takes the surface's colour."""
    emission: Color = (0.0, 0.0, 0.0)
    reflectivity: Color = (0.0, 0.0, 0.0)
    """The share of the light from the mirror direction that is added."""
    transparency: Color = (0.0, 0.0, 0.0)
    """The share of the light from the refracted direction that is added."""
    ior: Annotated[Number, Field(ge=0.1, le=10)] = 1.5
    """The index of refraction behind the surface, relative to that in front."""
    roughness: Fraction = 0.0
    """Blurs reflection and refraction."""
    fresnel: Switch = False
    """Whether Fresnel's equations divide the light between reflection and refraction."""
    double_sided: Switch = True
    """Whether `cull = "auto"` draws the back of the surface."""
