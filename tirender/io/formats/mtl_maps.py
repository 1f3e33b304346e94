"""An MTL's map statements: options, then an image's name."""

from pathlib import Path
from typing import Any

import numpy as np

from tirender.io.files import Note
from tirender.io.formats.text import plain_numbers
from tirender.io.neighbours import Neighbours
from tirender.scene.texture import Texture
from tirender.scene.values import LARGEST

_NUMBERS = {"-s": 3, "-o": 3, "-t": 3, "-mm": 2, "-bm": 1, "-boost": 1, "-texres": 1}  # at most
_WORDS = ("-clamp", "-imfchan", "-blendu", "-blendv", "-cc", "-type", "-colorspace")
_CHANNELS = {"r": "r", "g": "g", "b": "b", "m": "a"}
_RELIEF = 0.02  # how far white stands above black in a bump map, as a share of its width


def leading_numbers(words: list[str], most: int, note: Note) -> list[float]:
    found = []
    for word in plain_numbers(" ".join(words[:most]), lambda _: None).split()[:most]:
        try:
            found.append(float(word))
        except ValueError:
            break
    plain_numbers(" ".join(words[: len(found)]), note)  # a file's name is no repair
    return found if all(abs(value) <= LARGEST for value in found) else []


class Maps:
    def __init__(self, neighbours: Neighbours) -> None:
        self._neighbours = neighbours
        self._normals: dict[tuple[int, str | None], np.ndarray] = {}

    def keys(self, keyword: str, key: str, words: list[str], mtl: Path) -> dict[str, Any]:
        """The keys of a Material that one statement sets; none if its image cannot be used."""
        options, name = self._options(words)
        image = self._neighbours.image(name, near=mtl) if name else None
        if image is None:
            return {}
        keys: dict[str, Any] = {}
        channel = _CHANNELS.get(options.get("-imfchan", ""))
        base, gain = _padded(options.get("-mm"), 0, 1)
        (strength,) = _padded(options.get("-bm"), 1)
        if key == "normal_texture":
            if "bump" in keyword:
                if (id(image), channel) not in self._normals:
                    self._normals[id(image), channel] = _as_normals(image, channel)
                image = self._normals[id(image), channel]
            keys["normal_scale"], channel = strength * gain, None
        elif key == "displacement_texture":
            if "-mm" in options or "-bm" in options:
                keys = {"displacement_scale": gain * strength, "displacement_offset": base}
        elif (base, gain) != (0, 1):
            top = _white(image)
            levels = np.clip(base * top + gain * image[..., :3].astype(np.float32), 0, top)
            image = np.dstack([levels.astype(image.dtype), image[..., 3:]])

        table = {
            "scale": _padded(options.get("-s"), 1, 1),
            "offset": _padded(options.get("-o"), 0, 0),
            "wrap": ("clamp" if options.get("-clamp") == "on" else "repeat",) * 2,
            "channel": channel,
        }
        plain = all(value == Texture.model_fields[k].default for k, value in table.items())
        return keys | {key: image if plain else Texture(image=image, **table)}

    def _options(self, words: list[str]) -> tuple[dict[str, Any], str]:
        options: dict[str, Any] = {}
        name, at = [], 0
        while at < len(words):
            word, at = words[at], at + 1
            option = word.lower()
            if option in _NUMBERS:
                following = words[at : at + _NUMBERS[option]]
                options[option] = leading_numbers(following, 3, self._neighbours.repaired)
                at += len(options[option])
            elif option in _WORDS and at < len(words):
                options[option], at = words[at].lower(), at + 1
            else:
                name.append(word)
        return options, " ".join(name)


def _padded(given: list[float] | None, *defaults: float) -> tuple[float, ...]:
    given = given or []
    return (*given, *defaults[len(given) :])[: len(defaults)]


def _white(image: np.ndarray) -> int:
    return np.iinfo(image.dtype).max if image.dtype.kind == "u" else 1


def _as_normals(image: np.ndarray, channel: str | None) -> np.ndarray:
    """Exporters name both heights and normal maps as `bump`. The latter are lilac on average."""
    image = np.atleast_3d(image)
    colors = image[..., :3] if image.shape[2] > 2 else image[..., [0, 0, 0]]
    red, green, blue = colors.mean(axis=(0, 1)) / _white(image)
    if channel is None and blue > 0.6 and blue - (red + green) / 2 > 0.15:
        return image
    if channel is None:
        heights = colors.mean(axis=2, dtype=np.float32)
    else:
        heights = image[..., min("rgba".index(channel), image.shape[2] - 1)].astype(np.float32)
    heights *= _RELIEF * image.shape[1] / _white(image)
    down, right = (
        np.gradient(heights, axis=axis) if heights.shape[axis] > 1 else np.zeros_like(heights)
        for axis in (0, 1)
    )
    scale = 127.5 / np.sqrt(right**2 + down**2 + 1)
    normals = np.full((*heights.shape, 4), 255, np.uint8)
    for index, part in enumerate((-right, down, 1)):
        normals[..., index] = np.rint(127.5 + part * scale)
    return normals
