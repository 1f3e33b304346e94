"""Pictures in a grid, each under its caption."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

ACCENT = "#ffc857"
_PAPER, _WHITE, _GREY = "#16181d", "#ffffff", "#a9b0bc"
_NARROWEST = 160  # leaves a caption room over a tiny picture


class Panel(NamedTuple):
    picture: Image.Image
    titles: Sequence[str] = ()  # each starts a line
    note: str = ""  # in grey: after the last title if it fits, or else below


class _Words(NamedTuple):
    line: int
    text: str
    color: str
    indent: float = 0


def sheet(stacks: Sequence[Sequence[Panel]], columns: int) -> np.ndarray:
    """RGBA. A cell is a stack of panels, and those of a row are level with each other."""
    widths = [
        max(_NARROWEST, *(p.picture.width for stack in stacks[column::columns] for p in stack))
        for column in range(columns)
    ]
    font = _font(min(max(max(widths) // 32, 13), 40))
    gap, leading = round(font.size * 0.8), round(font.size * 1.35)
    lefts = np.cumsum([gap, *(width + gap for width in widths)]).tolist()
    pictures, words, top = [], [], 0
    for first in range(0, len(stacks), columns):
        top += gap // 2
        for band in zip(*stacks[first : first + columns], strict=True):
            captions = [_caption(panel, widths[k], font) for k, panel in enumerate(band)]
            below = top + leading * max(c[-1].line + 1 for c in captions) + gap // 3
            for k, (panel, caption) in enumerate(zip(band, captions, strict=True)):
                pictures.append((panel.picture, (lefts[k], below)))
                for piece in caption:
                    left = lefts[k] + round(piece.indent)
                    words.append((piece, (left, top + piece.line * leading + font.size)))
            top = below + max(panel.picture.height for panel in band) + gap // 2
        top += gap // 2
    page = Image.new("RGBA", (lefts[-1], top), _PAPER)
    pen = ImageDraw.Draw(page)
    for piece, place in words:
        pen.text(place, piece.text, piece.color, font, anchor="ls")
    for picture, place in pictures:
        page.paste(picture, place)
    return np.array(page)


@cache
def _font(size: int) -> Any:
    return ImageFont.load_default(size)


def _caption(panel: Panel, room: int, font: Any) -> list[_Words]:
    lines = [line for title in panel.titles for line in _wrapped(title, room, font)]
    words = [_Words(index, line, _WHITE) for index, line in enumerate(lines)]
    if (
        lines
        and (indent := font.getlength(lines[-1]) + font.size) + font.getlength(panel.note) <= room
    ):
        return [*words, _Words(len(lines) - 1, panel.note, _GREY, indent)]
    notes = enumerate(_wrapped(panel.note, room, font), len(lines))
    return words + [_Words(index, line, _GREY) for index, line in notes]


def _wrapped(text: str, room: int, font: Any) -> list[str]:
    """Broken after a space or a separator where there is one, and else within the word."""
    lines = [""]
    for letter in text:
        line = lines.pop() + (letter if letter.isprintable() else " ")
        if font.getlength(line.rstrip()) > room:
            head = line[:-1]
            cut = head.rfind(" ") + 1 or max(map(head.rfind, ",./_")) + 1 or len(head)
            lines.append(line[:cut].rstrip())
            line = line[cut:]
        lines.append(line)
    return lines
