"""Anything that can be rendered, as a Scene."""

import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from tirender.errors import InputError, located
from tirender.io import models, scene_file
from tirender.scene.scene import Scene

if TYPE_CHECKING:
    import trimesh

Source: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any] | Scene | trimesh.Geometry"


def load(source: Source) -> Scene:
    """A checked Scene from a model file, a scene file, a dict, a Scene or a trimesh object.

    A model becomes one object for each of its mesh nodes.
    """
    if isinstance(source, str | os.PathLike):
        with located(source):
            return _read(Path(source))
    if isinstance(source, Scene | Mapping):
        scene = Scene._parse(source)
        scene._files = getattr(source, "_files", ())
        return scene
    if "trimesh" in sys.modules and isinstance(source, sys.modules["trimesh"].Geometry):
        from tirender.io.from_trimesh import convert

        return Scene(objects=convert(source))
    kind = type(source).__name__
    raise InputError(f"cannot render a {kind}; give a path, a dict, a Scene or a trimesh object")


def _read(path: Path) -> Scene:
    if path.suffix.lower() in scene_file.SUFFIXES:
        return scene_file.read_scene(path)
    model = models.read_model(path, also_known=scene_file.SUFFIXES)
    scene = Scene(objects=model.objects)
    scene._files = tuple(model.files)
    return scene
