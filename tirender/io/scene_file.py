"""Scene files: TOML, or JSON with the same keys."""

import json
import tomllib
from pathlib import Path
from typing import Any

from tirender.errors import InputError
from tirender.io.files import check_confined, decode_text, read_bytes
from tirender.io.lookup import Finder
from tirender.io.loose_syntax import strict
from tirender.scene.scene import Scene

SUFFIXES = (".toml", ".json")
_ESCAPES = str.maketrans({"\b": "/b", "\f": "/f", "\n": "/n", "\r": "/r", "\t": "/t"})


def _each_key_once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {key!r} is given twice")
        table[key] = value
    return table


def read_scene(path: Path, confine: Path | None = None) -> Scene:
    """`confine` bounds the search for files whose names are not spelt exactly."""
    text = decode_text(read_bytes(path))
    if not text.strip():
        raise InputError("is empty; add at least an object")
    language = path.suffix[1:].upper()
    try:
        try:
            keys = _parse(text, language)
        except ValueError:
            keys = _parse(strict(text, language), language)
        _find_files(keys, path.parent.absolute(), Finder(confine), confine)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid {language}: {error}; correct it there") from None
    scene = Scene._parse(keys, folder=path.parent)
    scene._files = (path.absolute(),)
    return scene


def _parse(text: str, language: str) -> Any:
    if language == "JSON":
        return json.loads(text, object_pairs_hook=_each_key_once)
    return tomllib.loads(text)


def _find_files(keys: Any, folder: Path, finder: Finder, confine: Path | None) -> None:
    """Respell paths that were written on another system, as is done for a model's."""
    if isinstance(keys, list):
        for item in keys:
            _find_files(item, folder, finder, confine)
    for key, value in keys.items() if isinstance(keys, dict) else ():
        if not isinstance(value, str):
            _find_files(value, folder, finder, confine)
        elif key in ("mesh", "image", "background", "lightmap") or key.endswith("texture"):
            # In double quotes, the "\t" of a Windows path has become a tab.
            if "." in value and (found := finder.find(value.translate(_ESCAPES), [folder])):
                keys[key] = str(found)
            elif key != "background" or "." in value:
                check_confined(folder / value, confine)
