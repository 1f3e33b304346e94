"""One good reading of the file that is previewed."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from tirender import reels
from tirender.app.preview.orbit import Orbit
from tirender.errors import InputWarning
from tirender.io.frame import Frame
from tirender.renderer import Renderer
from tirender.scene.camera import Camera
from tirender.scene.settings import Settings
from tirender.stage import framing, motion, view
from tirender.stage.shot import Shot

_FRAMED_POSES = 16


class Subject:
    def __init__(
        self, source: Path, backend: str | None, confine: Path | None, flags: dict[str, Any]
    ) -> None:
        renderer = self._renderer = Renderer(source, backend=backend, confine=confine, **flags)
        settings = self.settings = renderer._settings
        self._camera = renderer._shot(None, settings).camera  # the one shot that may warn
        renderer._backdrop(settings)  # the last thing that can be wrong with the input
        self.files = renderer._files(settings)
        self.viewpoint = repr(self._camera), settings.azimuth, settings.elevation, settings.up

        last = reels.last_moment(renderer, self._camera, settings)
        self.seconds = last and (renderer._scene.animation.duration or last)  # 0 if nothing moves
        times = np.linspace(0, self.seconds, _FRAMED_POSES) if last else [settings.time]
        stage = renderer._director.stage
        # An automatic camera frames the whole animation, so that it holds still.
        self._outline = np.concatenate([stage.at(time, settings.clip).outline for time in times])
        self._upright = view.upright_of(settings, stage)
        self._middle = framing.middle(self._outline, self._upright)
        self._first = self._orbit_at(settings.time)

    def home(self, time: float) -> Orbit:
        """The scene's own view."""
        return self._orbit_at(time) if motion.moves(self._camera) else self._first

    def render(
        self, orbit: Orbit, settings: Settings, progress: Callable[[float], object] | None = None
    ) -> Frame:
        shot = self._shot(orbit.keys(settings.size), settings)
        return self._renderer._frame(shot, settings, progress)

    def _orbit_at(self, time: float) -> Orbit:
        shot = self._shot(self._camera, self.settings._with({"time": time}), self._outline)
        (posed,) = motion.posed(self._camera, shot.times[:1], self.settings.clip)
        pivot = self._middle if posed.target is None else shot.stage.point(posed.target)
        return Orbit.of(shot, pivot, self._upright[:, 1])

    def _shot(
        self, camera: Camera | dict[str, Any], settings: Settings, outline: np.ndarray | None = None
    ) -> Shot:
        with warnings.catch_warnings():  # settings that lose their effect by our doing are no fault
            warnings.simplefilter("ignore", InputWarning)
            return self._renderer._shot(camera, settings, outline)
