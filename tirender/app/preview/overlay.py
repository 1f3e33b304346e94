"""The words in the window, on dark panels so that they can be read over any picture."""

import textwrap
from functools import cache, lru_cache
from typing import Any, NamedTuple

from PIL import Image, ImageDraw, ImageFont

from tirender.app.preview.controls import Hint
from tirender.app.preview.display import Size

_PANEL, _ALARM, _KEYCAP = (18, 20, 24, 215), (135, 26, 30, 240), (74, 80, 92, 255)
_WHITE, _GREY, _GOLD = "#ffffff", "#d3d7de", "#ffc857"
_MARGIN, _PAD, _LINE, _GAP = 8, 8, 22, 14
_ERROR_LINES = 6


class Words(NamedTuple):
    status: str
    details: str
    error: str | None
    hints: tuple[Hint, ...]


Panel = tuple[Image.Image, int, int]  # with its left and top


def panels(words: Words, window: Size) -> list[Panel]:
    room, status = window[0] - 2 * (_MARGIN + _PAD), _status(words.status, words.details)
    placed = [(status, _MARGIN, _MARGIN)]
    if words.hints:
        keys = _keys(words.hints, room)
        placed.append((keys, _MARGIN, max(window[1] - _MARGIN - keys.height, 0)))
    if words.error:
        placed.append((_error(words.error, room), _MARGIN, status.height + 2 * _MARGIN))
    return placed


@cache
def _font() -> Any:
    return ImageFont.load_default(13)


def _width(text: str) -> int:
    return round(_font().getlength(text))


def _panel(width: int, lines: int, fill: tuple[int, ...]) -> tuple[Image.Image, Any]:
    panel = Image.new("RGBA", (width + 2 * _PAD, lines * _LINE + _PAD))
    pen = ImageDraw.Draw(panel)
    pen.rounded_rectangle((0, 0, panel.width - 1, panel.height - 1), 5, fill)
    return panel, pen


def _write(pen: Any, x: int, line: int, text: str, color: str) -> None:
    pen.text((_PAD + x, 19 + line * _LINE), text, color, _font(), anchor="ls")


@lru_cache(1)
def _status(status: str, details: str) -> Image.Image:
    start = _width(status) + _GAP * bool(details)
    panel, pen = _panel(start + _width(details), 1, _PANEL)
    _write(pen, 0, 0, status, _GOLD)
    _write(pen, start, 0, details, _GREY)
    return panel


@lru_cache(1)
def _error(error: str, room: int) -> Image.Image:
    for letters in range(max(room // 5, 8), 7, -2):
        lines = textwrap.wrap(error, letters, max_lines=_ERROR_LINES, placeholder=" ...")
        if (width := max(map(_width, lines))) <= room:
            break
    panel, pen = _panel(width, len(lines), _ALARM)
    for index, line in enumerate(lines):
        _write(pen, 0, index, line, _WHITE)
    return panel


@lru_cache(1)
def _keys(hints: tuple[Hint, ...], room: int) -> Image.Image:
    places, x, line, widest = [], 0, 0, 0
    for hint in hints:
        state = _width(hint.state) + 5 if hint.state else 0
        width = _width(hint.key) + 15 + _width(hint.action) + state
        if x and (hint.starts_line or x + width > room):
            x, line = 0, line + 1
        places.append((x, line))
        widest, x = max(widest, x + width), x + width + _GAP
    panel, pen = _panel(widest, line + 1, _PANEL)
    for (x, line), (key, action, value, _) in zip(places, hints, strict=True):
        left, top, after = _PAD + x, 6 + line * _LINE, x + _width(key) + 15
        pen.rounded_rectangle((left, top, left + _width(key) + 9, top + 17), 3, _KEYCAP)
        _write(pen, x + 5, line, key, _WHITE)
        _write(pen, after, line, action, _GREY)
        _write(pen, after + _width(action) + 5, line, value, _GOLD)
    return panel
