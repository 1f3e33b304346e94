"""The older specular-glossiness materials, as metallic-roughness ones that look much alike."""

from typing import Any

import numpy as np

from tirender.io.gltf.entry import Entry
from tirender.io.images import to_rgba

_DIELECTRIC = 0.04  # what any surface that is not metal reflects


def glossiness(extension: Entry) -> float:
    return float(np.clip(extension.number("glossinessFactor", 1), 0, 1))


def factors(extension: Entry, diffuse: np.ndarray) -> dict[str, Any]:
    """Reflection beyond a dielectric's is metal. Where maps vary it, the surface is not metal."""
    keys = {"color": diffuse, "metallic": 0.0, "roughness": 1 - glossiness(extension)}
    if "diffuseTexture" in extension or "specularGlossinessTexture" in extension:
        return keys
    specular = np.clip(extension.numbers("specularFactor", (1, 1, 1)), _DIELECTRIC, 1)
    metal = (specular - _DIELECTRIC) / (1 - _DIELECTRIC)
    if not metal.any():
        return keys
    color = diffuse + metal
    return keys | {"color": np.minimum(color, 1), "metallic": metal.max() / color.max()}


def roughness_map(pixels: np.ndarray, factor: float) -> np.ndarray:
    """From a map whose alpha, times `factor`, is glossiness."""
    table = np.rint(255 - factor * np.arange(256)).astype(np.uint8)
    return table[to_rgba(pixels)[..., 3]]
