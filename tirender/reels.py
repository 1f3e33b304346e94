"""Runs of frames: an orbit of a scene, or its animation."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from tirender.errors import InputError, located
from tirender.io.frame import Frame
from tirender.io.sources import Source
from tirender.renderer import Renderer
from tirender.scene.animation import Rate
from tirender.scene.camera import Camera
from tirender.scene.settings import Settings
from tirender.scene.table import Table
from tirender.scene.values import Whole
from tirender.stage import framing, motion, view
from tirender.stage.transforms import bounds

_FPS, _TURNTABLE_SECONDS = 30.0, 4.0
_MOST_FRAMES = 10_000_000
_FRAMED_POSES = 64  # the automatic camera's margin covers what happens between them


class _Length(Table):
    frames: Annotated[Whole, Field(ge=1, le=_MOST_FRAMES)] | None = None
    fps: Rate | None = None


@dataclass(frozen=True)
class Reel:
    """Frames that are rendered as they are asked for, by iterating or by index."""

    fps: float
    _count: int
    _renderer: Renderer
    _settings: Settings
    _camera: Camera
    _orbit: tuple[np.ndarray, np.ndarray] | None = None  # its centre, and the upright frame

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Frame]:
        return map(self.__getitem__, range(self._count))

    def __getitem__(self, index: int) -> Frame:
        camera, settings = self._take(index)
        return self._renderer._frame(self._renderer._shot(camera, settings), settings, None)

    def camera(self, index: int) -> Camera:
        """A frame's camera, as `Renderer.camera` gives it."""
        return framing.spelt_out(self._renderer._shot(*self._take(index)))

    def _take(self, index: int) -> tuple[Camera, Settings]:
        index = range(self._count)[index]
        if self._orbit:
            turned = framing.orbited(self._camera, *self._orbit, 360 * index / self._count)
            return turned, self._settings
        return self._camera, self._settings._with({"time": self._settings.time + index / self.fps})

    def __repr__(self) -> str:
        return f"<Reel: {self._count} frames at {self.fps:g} a second>"


def turntable(
    source: "Source | Renderer",
    *,
    frames: int | None = None,
    fps: float | None = None,
    camera: Camera | Mapping[str, Any] | None = None,
    **options: Any,
) -> Reel:
    """One orbit about the upward axis, which loops. `options` are those of a Renderer."""
    length, (renderer, settings) = _Length(frames=frames, fps=fps), _prepare(source, options)
    scene = renderer._scene
    rate = length.fps or scene.animation.fps or _FPS
    count = length.frames or _count(scene.animation.duration or _TURNTABLE_SECONDS, rate)
    if camera is None and settings.camera_index is None and renderer._sees_as_its_model():
        camera = Camera()  # a model's own was not placed to keep it in view all the way round
    first = renderer._shot(camera, settings)
    stage = renderer._director.stage
    upright = view.upright_of(settings, stage)
    centre = framing.middle(stage.outline, upright)
    if (posed := motion.posed(first.camera, first.times[:1], settings.clip)[0]).target is not None:
        centre = stage.point(posed.target)
    outline = framing.spun(stage.outline, centre, upright)
    start = framing.spelt_out(renderer._shot(first.camera, settings, outline))
    orbit = centre / stage.scale + stage.origin, upright
    return Reel(rate, count, renderer, _unturned(settings), start, orbit)


def animate(
    source: "Source | Renderer",
    *,
    frames: int | None = None,
    fps: float | None = None,
    camera: Camera | Mapping[str, Any] | None = None,
    **options: Any,
) -> Reel:
    """A scene's keys and its models' animations, from `time` on.

    Given `frames` but no rate, they are spread over the whole animation.
    """
    length, (renderer, settings) = _Length(frames=frames, fps=fps), _prepare(source, options)
    first, scene = renderer._shot(camera, settings), renderer._scene
    stage, rate = renderer._director.stage, length.fps or scene.animation.fps
    remaining = last_moment(renderer, first.camera, settings) - settings.time
    seconds = scene.animation.duration or remaining
    if seconds <= 0 and not (length.frames and rate):
        with located(renderer._origin):
            raise InputError("nothing in it moves after the start; add keys, or use turntable")
    rate = rate or (float(np.clip(length.frames / seconds, 0.01, 1000)) if length.frames else _FPS)
    count = length.frames or _count(seconds, rate)

    times = settings.time + np.linspace(0, count - 1, min(count, _FRAMED_POSES)) / rate
    outline = np.concatenate([stage.at(time, settings.clip).outline for time in times])
    if not motion.moves(first.camera):
        steady = framing.spelt_out(renderer._shot(first.camera, settings, outline))
        return Reel(rate, count, renderer, _unturned(settings), steady)
    aimed = first.camera
    if aimed.target is None and not aimed._given("pose", "extrinsics"):
        middle = bounds(outline).mean(axis=0) / stage.scale + stage.origin
        aimed = aimed.model_copy(update={"target": tuple(middle)})
    return Reel(rate, count, renderer, settings, aimed)


def _prepare(source: "Source | Renderer", options: dict[str, Any]) -> tuple[Renderer, Settings]:
    if isinstance(source, Renderer):
        return source, source._settings._with(options)
    renderer = Renderer(source, **options)
    return renderer, renderer._settings


def _count(seconds: float, rate: float) -> int:
    if seconds * rate > _MOST_FRAMES:
        raise InputError(f"{seconds:g} seconds are over {_MOST_FRAMES:,} frames; give frames")
    return max(round(seconds * rate), 1)


def last_moment(renderer: Renderer, camera: Camera, settings: Settings) -> float:
    """When the last key or animation ends; 0 if nothing moves."""
    stage = renderer._director.stage
    keyed = [camera, *(renderer._scene.lights or ()), *(i for p in stage.parts for i in p.chain)]
    ends = [key.time for thing in keyed for key in getattr(thing, "keys", None) or ()]
    return max([0.0, *ends, *(clip.seconds for clip in stage.playing(settings.clip))])


def _unturned(settings: Settings) -> Settings:
    """Without what has been used up in placing the camera."""
    steady = settings.model_copy()
    steady.model_fields_set.difference_update(("azimuth", "elevation"))
    return steady
