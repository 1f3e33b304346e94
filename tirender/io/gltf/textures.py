"""Images, samplers and texture transforms."""

import math
from typing import Any

import numpy as np

from tirender.errors import InputError, warn
from tirender.io.gltf.buffers import Buffers, embedded
from tirender.io.gltf.entry import Entry
from tirender.io.gltf.extensions import TEXTURE_TRANSFORM, WEBP
from tirender.io.neighbours import Neighbours

_NEAREST, _LINEAR = 9728, 9729
_WRAPS = {33071: "clamp", 33648: "mirror"}


class Images:
    """Decodes each image once, and only if it is needed."""

    def __init__(self, buffers: Buffers, neighbours: Neighbours) -> None:
        self._buffers = buffers
        self._neighbours = neighbours
        self._pixels: dict[Entry | str, np.ndarray | None] = {}

    def of(self, info: Entry) -> np.ndarray | None:
        """The image behind a material's reference to a texture. None after a warning."""
        texture = info.link("index", "textures")
        sources = [entry for entry in (texture.extension(WEBP), texture) if "source" in entry]
        if not sources:
            warn(f"{self._neighbours.model}: {texture.place} has no PNG, JPEG or WebP image")
        found = (self._image(source.link("source", "images")) for source in sources)
        return next((pixels for pixels in found if pixels is not None), None)

    def _image(self, image: Entry) -> np.ndarray | None:
        view = image.link("bufferView", "bufferViews") if "bufferView" in image else None
        key = view or image.text("uri", "")
        if key not in self._pixels:
            self._pixels[key] = self._decode(image, view)
        return self._pixels[key]

    def _decode(self, image: Entry, view: Entry | None) -> np.ndarray | None:
        label = f"{image.place} {image.name!r}" if image.name else image.place
        if view is not None:
            return self._neighbours.image(label, bytes(self._buffers.view(view)))
        try:
            data = embedded(image)
        except InputError as error:
            warn(f"{self._neighbours.model}: {error}")
            return None
        return self._neighbours.image(image.text("uri") if data is None else label, data)


def uv_set(info: Entry) -> int:
    return info.extension(TEXTURE_TRANSFORM).whole("texCoord", info.whole("texCoord", 0))


def options(info: Entry) -> dict[str, Any]:
    """The keys of a Texture that say how it is sampled and where it lies."""
    texture = info.link("index", "textures")
    keys = _sampling(texture.link("sampler", "samplers")) if "sampler" in texture else {}
    return keys | _transform(info.extension(TEXTURE_TRANSFORM))


def _sampling(sampler: Entry) -> dict[str, Any]:
    return {
        "wrap": tuple(_WRAPS.get(sampler.whole(key, 0), "repeat") for key in ("wrapS", "wrapT")),
        "filter": "nearest" if sampler.whole("magFilter", 0) == _NEAREST else "linear",
        "mipmaps": sampler.whole("minFilter", 0) not in (_NEAREST, _LINEAR),
    }


def _transform(transform: Entry) -> dict[str, Any]:
    """Turning v over keeps the scale and the visible turn, but their centre moves to (0, 1)."""
    u, v = transform.numbers("offset", (0, 0))
    scale = transform.numbers("scale", (1, 1))
    angle = transform.number("rotation", 0)
    offset = u + scale[1] * math.sin(angle), 1 - v - scale[1] * math.cos(angle)
    return {"scale": scale, "rotate": math.degrees(angle), "offset": offset}
