"""Dotted paths to a scene's values, and renderers of the scene with those values changed."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tirender.errors import InputError, located, suggest
from tirender.renderer import Renderer
from tirender.scene.lights import AnyLight
from tirender.scene.scene import Scene
from tirender.scene.settings import Settings
from tirender.scene.table import Table

Steps = tuple[Any, ...]  # keys and indices; those of a setting start with "render"


def resolve(scene: Scene, key: str) -> Steps:
    """The one spelling of a setting or a path. Keys of tables not yet there are checked later."""
    words = re.sub(r"\[(\d+)\]", r".\1", key.strip()).split(".")
    first = words[0].replace("-", "_")
    if first in Settings.model_fields:
        words.insert(0, "render")
    elif first not in Scene.model_fields:
        known = [*Settings.model_fields, *Scene.model_fields]
        raise InputError(f"is not a setting or a key of a scene; {suggest(first, known)}")
    if words[0] == "render" and len(words) != 2:
        raise InputError("name one whole setting, as in render.shading")
    steps: list[Any] = []
    node: Any = scene
    while words:
        step: Any
        if steps == ["materials"]:
            # A name that the scene lacks may be in a model, and all but the last word is the name.
            step = _name(words, list(node)) or ".".join(words[:-1] or words)
            node, used = node.get(step), step.count(".") + 1
        elif isinstance(node, list | tuple) or steps == ["lights"]:
            step, used = _index(words, node or (), steps[-1])
            node = node[step]
        else:
            step, used = words[0].replace("-", "_"), 1
            _check_key(node, step, steps)
            node = getattr(node, step) if isinstance(node, Table) else None
        steps.append(step)
        words = words[used:]
    return tuple(steps)


def _name(words: list[str], names: list[str | None]) -> str | None:
    """The longest of the names that the words start with, since a name may hold dots."""
    starts = (".".join(words[:end]) for end in range(len(words), 0, -1))
    return next((start for start in starts if start in names), None)


def _index(words: list[str], items: Sequence[Any], kind: str) -> tuple[int, int]:
    """An item by number or by name, and how many of the words that took."""
    if not items:
        raise InputError(f"the scene has no {kind} of its own; add some in a scene file")
    if re.fullmatch("[0-9]{1,9}", words[0]) and int(words[0]) < len(items):
        return int(words[0]), 1
    names = [getattr(item, "name", None) for item in items]
    if name := _name(words, names):
        return names.index(name), name.count(".") + 1
    remedy = f"use 0 to {len(items) - 1}"
    if any(names) and not words[0].isdigit():
        remedy = suggest(words[0], filter(None, names))
    raise InputError(f"{kind} has no {words[0]!r}; {remedy}")


def _check_key(node: Any, key: str, steps: list[Any]) -> None:
    if isinstance(node, Table):
        if key not in (known := type(node).model_fields):
            raise InputError(f"unknown key {key!r}; {suggest(key, known)}")
    # A material's name and a texture's image stand for tables.
    elif node is not None and not str(steps[-1]).endswith(("material", "texture")):
        raise InputError(f"{steps[-1]} is one value, and has no {key!r}; remove that")


def renderer(scene: Scene, changes: Mapping[Steps, Any], backend: str | None) -> Renderer:
    """What a model file brings is not among the scene's keys, so it is changed once on stage."""
    staged = {steps: value for steps, value in changes.items() if _is_a_models(scene, steps)}
    for steps, value in changes.items():
        if steps not in staged:
            scene = _put(scene, steps, value)
    made = Renderer(scene, backend=backend)
    for (kind, which, *keys), value in staged.items():
        if kind == "objects" and keys[0] != "material":
            made.update_object(which, **{keys[0]: value})
            continue
        with located(".".join(map(str, (kind, which, *keys)))):
            if len(keys := keys[kind == "objects" :]) != 1:
                raise InputError("name one key of the material, as in materials.gold.shininess")
            made.update_material(which, **{keys[0]: value})
    return made


def _is_a_models(scene: Scene, steps: Steps) -> bool:
    match steps:
        case ("materials", name, *_):
            return name not in scene.materials
        case ("objects", index, "material", _, *_):
            return not isinstance(scene.objects[index].material, Table)
        case ("objects", index, "scale" | "rotate" | "translate"):
            return scene.objects[index].matrix is not None
    return False


def _put(node: Any, steps: Steps, value: Any) -> Any:
    """An unchecked copy, since two values may be valid only together."""
    if not steps:
        return value
    step, rest = steps[0], steps[1:]
    if isinstance(node, list | tuple) and isinstance(step, int):
        return [_put(item, rest, value) if k == step else item for k, item in enumerate(node)]
    if isinstance(node, AnyLight) and step == "type":  # each type is a class of its own
        node = {key: getattr(node, key) for key in node.model_fields_set}
    if isinstance(node, Table):
        return node.model_copy(update={step: _put(getattr(node, step), rest, value)})
    if isinstance(node, Path | np.ndarray):  # a texture that is only an image
        node = {"image": node}
    keys = node or {}
    return {**keys, step: _put(keys.get(step), rest, value)}
