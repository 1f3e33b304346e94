"""Scene files: TOML, or JSON with the same keys."""

import json
import tomllib
from pathlib import Path
from typing import Any

from tirender.errors import InputError
from tirender.io.files import decode_text, read_bytes
from tirender.scene.scene import Scene

SUFFIXES = (".toml", ".json")


def _each_key_once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {key!r} is given twice")
        table[key] = value
    return table


def read_scene(path: Path) -> Scene:
    text = decode_text(read_bytes(path))
    if not text.strip():
        raise InputError("is empty; add at least an object")
    language = path.suffix[1:].upper()
    try:
        if language == "JSON":
            keys = json.loads(text, object_pairs_hook=_each_key_once)
        else:
            keys = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid {language}: {error}; correct it there") from None
    scene = Scene._parse(keys, folder=path.parent)
    scene._files = (path.absolute(),)
    return scene
