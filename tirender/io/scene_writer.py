"""A scene as the text of a file, with its paths made relative to that file."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from tirender import srgb
from tirender.errors import InputError
from tirender.io.scene_file import SUFFIXES
from tirender.scene.scene import VERSION, Scene
from tirender.scene.table import Table


def check(path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: a scene file must end in {' or '.join(SUFFIXES)}")


def text(scene: Scene, path: Path) -> str:
    keys = {"version": VERSION} | _plain(scene, path.absolute().parent)
    if path.suffix.lower() == ".json":
        return json.dumps(keys, indent=1) + "\n"
    import tomli_w

    return tomli_w.dumps(keys)


def is_its_model(scene: Scene) -> bool:
    """Whether its objects are just as a model file gave them, so that naming the file will do."""
    return scene._model is not None and _same(scene.objects, scene._model.objects)


def _same(a: Any, b: Any) -> bool:
    if a is b:
        return True
    if isinstance(a, Table) and isinstance(b, Table):
        return all(_same(value, getattr(b, key, None)) for key, value in a)
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(_same, a, b))
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return np.array_equal(a, b)
    return a == b


def _plain(value: Any, folder: Path, key: str = "") -> Any:
    if isinstance(value, Table):
        given = [k for k in type(value).model_fields if k in value.model_fields_set or k == "type"]
        return {k: _plain(getattr(value, k), folder, k) for k in value._given(*given)}
    if isinstance(value, dict):
        return {name: _plain(item, folder) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, folder) for item in value]
    if isinstance(value, Path):
        same_drive = value.drive == folder.drive
        return Path(os.path.relpath(value, folder) if same_drive else value).as_posix()
    if isinstance(value, np.ndarray):
        if key == "image" or key.endswith("texture"):
            raise InputError("a scene file cannot hold an image's array; give the image's path")
        if key == "colors" and value.dtype in (np.uint8, np.uint16):
            value = value / np.iinfo(value.dtype).max
            value[:, :3] = srgb.decode(value[:, :3])
        return value.tolist()
    return value
