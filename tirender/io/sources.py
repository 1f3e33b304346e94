"""Anything that can be rendered, as a Scene."""

import os
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from tirender.errors import InputError, located
from tirender.io import models, scene_file
from tirender.io.files import check_confined
from tirender.scene.scene import Scene
from tirender.scene.table import Table

if TYPE_CHECKING:
    import trimesh

Place: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = "Place | Mapping[str, Any] | Scene | trimesh.Geometry"


def load(source: Source, *, confine: Place | None = None) -> Scene:
    """A checked Scene from a model file, a scene file, a dict, a Scene or a trimesh object.

    A model becomes one object for each of its mesh nodes, and brings its own camera and lights.
    With `confine`, the source may refer only to files within that folder.
    """
    folder = getattr(source, "_confine", None) if confine is None else Path(confine).absolute()
    if folder and not os.path.isdir(folder):  # noqa: PTH112 (Path.is_dir raises on long names)
        raise InputError(f"confine: there is no folder {str(folder)!r}; check the path")
    with located(source if isinstance(source, str | os.PathLike) else None):
        scene = _scene(source, folder)
        for path in _paths(scene) if folder else ():
            check_confined(path, folder)
    scene._confine = folder
    return scene


def _scene(source: Source, confine: Path | None) -> Scene:
    if isinstance(source, str | os.PathLike):
        return _read(Path(source), confine)
    if isinstance(source, Scene | Mapping):
        scene = Scene._parse(source)
        if isinstance(source, Scene):
            scene._files, scene._model = source._files, source._model
        return scene
    if "trimesh" in sys.modules and isinstance(source, sys.modules["trimesh"].Geometry):
        from tirender.io.from_trimesh import convert

        return Scene(objects=convert(source))
    kind = type(source).__name__
    raise InputError(f"cannot render a {kind}; give a path, a dict, a Scene or a trimesh object")


def _read(path: Path, confine: Path | None) -> Scene:
    if path.suffix.lower() in scene_file.SUFFIXES:
        return scene_file.read_scene(path, confine)
    model = models.read_model(path, scene_file.SUFFIXES, confine)
    camera = model.cameras[0] if model.cameras else None
    scene = Scene(objects=model.objects, camera=camera, lights=model.lights or None)
    scene._files, scene._model = tuple(model.files), model
    return scene


def _paths(value: object) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, Table | dict):
        yield from _paths(list((value if isinstance(value, dict) else vars(value)).values()))
    elif isinstance(value, list):
        for item in value:
            yield from _paths(item)
