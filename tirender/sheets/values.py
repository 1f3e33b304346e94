"""The values that a key is given, and the text that stands for them."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from tirender.errors import InputError

_DEEPEST = 8


class Value(NamedTuple):
    value: Any
    text: str


def listed(values: Any) -> list[Value]:
    """From a list, or from text such as `1,true,word,#ffc857,[0,1,4]`."""
    if isinstance(values, str):
        return [Value(_parsed(text), text) for text in _split(values)]
    if not isinstance(values, Iterable) or isinstance(values, Mapping):
        raise InputError(f"needs a list of values, not {_text(values)}")
    if not (found := [Value(value, _text(value)) for value in values]):
        raise InputError("has no values; give at least one")
    return found


def _split(text: str) -> list[str]:
    """At the commas that are outside brackets."""
    pieces, depth = [""], 0
    for letter in text:
        depth += (letter == "[") - (letter == "]")
        if not 0 <= depth <= _DEEPEST:
            break
        if letter == "," and not depth:
            pieces.append("")
        else:
            pieces[-1] += letter
    if depth:
        raise InputError(f"the brackets of {text!r} do not match; write lists as in [0,1,4]")
    if not all(pieces := [piece.strip() for piece in pieces]):
        raise InputError(f"a value is missing in {text!r}; write them as in A,B,C")
    return pieces


def _parsed(text: str) -> Any:
    if text[0] + text[-1] == "[]":
        return [_parsed(piece) for piece in _split(text[1:-1])] if text[1:-1].strip() else []
    if len(text) > 1 and text[0] + text[-1] in ('""', "''"):
        return text[1:-1]
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return {"true": True, "false": False}.get(text.lower(), text)


def _text(value: Any) -> str:
    if isinstance(value, np.ndarray | np.generic):
        return _text(value.tolist()) if value.size <= 16 else f"an array of shape {value.shape}"
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_text, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    return f"{value:g}" if isinstance(value, float) else str(value)
