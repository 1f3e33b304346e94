"""What goes under a cell: a magnified crop, and its difference from another cell."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from PIL import Image, ImageDraw

from tirender.errors import InputError
from tirender.sheets.cells import Axis, Cell
from tirender.sheets.layout import ACCENT, Panel

_MOST_GAIN = 64


class Crop(NamedTuple):
    left: int
    top: int
    width: int
    height: int

    @classmethod
    def of(cls, given: Any, cells: Sequence[Cell]) -> Self:
        try:
            words = given.split(",") if isinstance(given, str) else given
            crop = cls(*(int(str(word)) for word in words))
        except (TypeError, ValueError):
            raise InputError(f"must be four whole numbers X,Y,W,H, not {given!r}") from None
        if min(crop.left, crop.top) < 0 or min(crop.width, crop.height) < 1:
            raise InputError("X and Y must be at least 0, and W and H at least 1")
        for width, height in (cell.settings.size for cell in cells):
            if crop.left + crop.width > width or crop.top + crop.height > height:
                raise InputError(f"{crop} reaches outside a cell of {width}x{height}; move it in")
        return crop

    def __str__(self) -> str:
        return f"{self.width}x{self.height} at {self.left},{self.top}"

    def marked(self, picture: Image.Image) -> Image.Image:
        """The outline lies just outside the rectangle, and is two-tone to show on any colour."""
        marked = picture.copy()
        right, bottom = self.left + self.width - 1, self.top + self.height - 1
        for out, color in enumerate((ACCENT, ACCENT, "#000000"), 1):
            box = self.left - out, self.top - out, right + out, bottom + out
            ImageDraw.Draw(marked).rectangle(box, outline=color)
        return marked

    def magnified(self, picture: Image.Image, side: int) -> Panel:
        """By a whole number, to about `side` pixels."""
        zoom = max(side // max(self.width, self.height), 2)
        piece = picture.crop((self.left, self.top, self.left + self.width, self.top + self.height))
        large = piece.resize((self.width * zoom, self.height * zoom), Image.Resampling.NEAREST)
        return Panel(large, note=f"{self}, magnified {zoom}x")


def references(given: int | str, axes: Sequence[Axis], cells: Sequence[Cell]) -> list[int]:
    """For each cell, the one that it is compared with."""
    if len({cell.settings.size for cell in cells}) > 1:
        raise InputError("needs cells of one size; do not vary size")
    text = str(given).strip()
    if text in map(str, range(1, len(cells) + 1)):
        return [int(text) - 1] * len(cells)
    places, wanted = [cell.place for cell in cells], _plain(text)
    for which, axis in enumerate(axes):
        for index, value in enumerate(axis.values):
            if wanted in (_plain(value.text), _plain(f"{axis.key}={value.text}")):
                return [places.index((*p[:which], index, *p[which + 1 :])) for p in places]
    texts = ", ".join(value.text for axis in axes for value in axis.values)
    raise InputError(f"there is no cell {text!r}; use 1 to {len(cells)}, or one of {texts}")


def _plain(text: str) -> str:
    return "".join(text.lower().split())


def differences(
    pictures: Sequence[Image.Image], others: Sequence[int], names: Sequence[str]
) -> list[Panel]:
    """All have one gain, so that they can be compared with each other."""
    pixels = [np.asarray(picture)[..., :3].astype(np.int16) for picture in pictures]
    gaps = [np.abs(own - pixels[other]) for own, other in zip(pixels, others, strict=True)]
    changed = np.concatenate([gap[gap > 0] for gap in gaps])
    typical = np.percentile(changed, 90) if changed.size else 255
    gain = min(2 ** int(np.log2(255 / typical)), _MOST_GAIN)
    panels = []
    for gap, other in zip(gaps, others, strict=True):
        rms = np.sqrt(np.mean(np.square(gap, dtype=float)))
        picture = Image.fromarray(np.minimum(gap * gain, 255).astype(np.uint8))
        note = f"gain {gain}x, RMS {rms:.2f}/255"
        panels.append(Panel(picture, note=f"difference from {names[other]}: {note}"))
    return panels
