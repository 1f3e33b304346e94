"""A sheet's cells: all are checked first, and then each is rendered and timed."""

import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from tirender.errors import InputError
from tirender.io import readable
from tirender.io.frame import Interrupted
from tirender.renderer import Renderer
from tirender.scene.scene import Scene
from tirender.scene.settings import Settings
from tirender.sheets import paths
from tirender.sheets.values import Value

_WIDEST = 640  # unless a size is given
_WARM_UP_SIDE, _WARM_UP_SAMPLES = 32, 4


class Axis(NamedTuple):
    """A key that is varied."""

    key: str
    steps: paths.Steps
    values: list[Value]

    @property
    def is_setting(self) -> bool:
        return self.steps[0] == "render"


@dataclass
class Cell:
    place: tuple[int, ...]  # which value it has on each axis
    renderer: Renderer
    settings: Settings


class Result(NamedTuple):
    output: str  # the one that is shown
    values: np.ndarray
    seconds: float  # that a frame takes once the scene is prepared


def prepare(
    scene: Scene, axes: Sequence[Axis], backend: str | None, given: Mapping[str, Any]
) -> list[Cell]:
    """Row by row. Cells that differ only in settings share a renderer."""
    renderers: dict[tuple[int, ...], Renderer] = {}
    cells, heard = [], []
    for backwards in product(*(range(len(axis.values)) for axis in reversed(axes))):
        picks = list(zip(axes, place := backwards[::-1], strict=True))
        chosen = {a.steps[1]: a.values[k].value for a, k in picks if a.is_setting}
        changes = {a.steps: a.values[k].value for a, k in picks if not a.is_setting}
        with _listening() as messages:
            settings = scene.render._with({**given, **chosen})
            if (variant := tuple(k for a, k in picks if not a.is_setting)) not in renderers:
                renderers[variant] = paths.renderer(scene, changes, backend)
            renderer = renderers[variant]
            if settings.camera_index is not None and any(s[0] == "camera" for s in changes):
                raise InputError("camera_index replaces the camera that is varied; remove one")
            if "size" not in {*given, *chosen}:
                settings = _modest(settings, renderer)
            renderer._shot(None, settings)
            renderer._backdrop(settings)
        cells.append(Cell(place, renderer, settings))
        heard.append(messages)
    _warn_once(cells, heard)
    return cells


def _modest(settings: Settings, renderer: Renderer) -> Settings:
    if renderer._own_camera(settings).intrinsics:  # which are in pixels of the scene's size
        return settings
    return settings._with({"size": _shrunk(settings.size, _WIDEST / settings.size[0])})


def _shrunk(size: tuple[int, int], factor: float) -> list[int]:
    return [max(round(side * min(factor, 1)), 1) for side in size]


Heard = dict[str, type[Warning]]


@contextmanager
def _listening() -> Iterator[Heard]:
    """Hold back the block's warnings. They are in the dict once it ends."""
    heard: Heard = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield heard
    heard |= {str(warning.message): warning.category for warning in caught}


def _warn_once(cells: list[Cell], heard: list[Heard]) -> None:
    """A setting that takes effect in some cell need not in the others."""
    for message, category in {m: c for messages in heard for m, c in messages.items()}.items():
        key = message.partition(" has no effect")[0]
        field = Settings.model_fields.get(key)
        acts = field and any(
            message not in messages and getattr(cell.settings, key) != field.default
            for cell, messages in zip(cells, heard, strict=True)
        )
        if not acts:
            warnings.warn(message, category, stacklevel=2)


def render(cell: Cell, progress: Callable[[float], object]) -> Result:
    renderer, settings = cell.renderer, cell.settings
    tiny: dict[str, Any] = {"size": _shrunk(settings.size, _WARM_UP_SIDE / max(settings.size))}
    if settings.engine != "raster":
        tiny["samples"] = min(settings._samples, _WARM_UP_SAMPLES)
    try:
        with _listening():  # `prepare` has given these warnings
            warm_up = settings._with(tiny)  # compiles, uploads and builds trees
            renderer._frame(renderer._shot(None, warm_up), warm_up, None)
            shot = renderer._shot(None, settings)
        renderer._backdrop(settings)
        if renderer._geometry:
            renderer._geometry.version = object()  # so that every cell draws its own shadow maps
        start = time.perf_counter()
        frame = renderer._frame(shot, settings, progress)
    except Interrupted:
        raise KeyboardInterrupt from None  # part of a cell is no picture of the sheet
    seconds = time.perf_counter() - start
    output = readable.shown(settings.outputs)
    return Result(output, getattr(frame, "rgba" if output == "color" else output), seconds)
