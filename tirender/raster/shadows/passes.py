"""Sharing the shadow memory among the lights. Those that do not fit take further passes."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tirender.device import lanes
from tirender.errors import warn
from tirender.raster.canvas import PICTURE_SAMPLES, SHADOW_TEXELS, Buffers, Target
from tirender.raster.shadows import filters, maps, masks, volumes
from tirender.raster.shadows.fit import Fit, Fitter
from tirender.scene.settings import Settings
from tirender.shading.geometry import Geometry
from tirender.stage.shot import Shot
from tirender.stage.view import View


class Prepared(NamedTuple):
    columns: dict[str, Any]  # of lookup.ShadowedLight, for every light
    maps: np.ndarray


class Shadows:
    def __init__(self, geometry: Geometry, shot: Shot, settings: Settings) -> None:
        self._geometry, self._settings, self._lamps = geometry, settings, shot.lighting.lamps
        stage = geometry.stage
        wanted = settings._is_lit and stage.casters.any()
        kind = settings.shadows if wanted else "none"
        self.technique = masks.TRACED if kind == "ray" else masks.COUNTED
        self._masked = [kind in ("volume", "ray") and lamp.casts_shadows for lamp in self._lamps]
        fitter = Fitter(stage, shot.view, settings) if kind == "map" else None
        self._fits: list[list[Fit]] = [
            fitter.fits(lamp, SHADOW_TEXELS) if fitter and lamp.casts_shadows else []
            for lamp in self._lamps
        ]
        if kind == "volume" and (stage.casters & geometry.lets_light_through).any():
            warn('a volume cannot follow an alpha mask or transparency; use shadows = "map"')
        # Loop turns for one light at one fragment, which may lie in two maps.
        self.steps = (
            30 + settings._samples + (kind == "map") * 2 * 6 * (2 * filters.taps(settings) + 5)
        )

    def passes(self, most_lights: int) -> list[range]:
        starts, used = [0], 0
        for index, (fits, masked) in enumerate(zip(self._fits, self._masked, strict=True)):
            need = masked * PICTURE_SAMPLES + sum(math.prod(fit.projection.size) for fit in fits)
            if used + need > SHADOW_TEXELS or index - starts[-1] == most_lights:
                starts, used = [*starts, index], 0
            used += need
        return list(map(range, starts, [*starts[1:], len(self._lamps)]))

    def prepare(self, group: range, view: View, target: Target) -> Prepared:
        """Find the shadows of one pass's lights, for a bucket whose depths are in place."""
        counts = [len(fits) * (index in group) for index, fits in enumerate(self._fits)]
        offsets = np.zeros(len(self._lamps), int)
        for place, index in enumerate(index for index in group if self._masked[index]):
            offsets[index] = (place + 1) * PICTURE_SAMPLES // lanes.WIDTH
            self._mask(index, view, replace(target, stencil=offsets[index]))
        fits = [fit for index in group for fit in self._fits[index]]
        table = maps.table(fits, maps.draw_all(self._geometry, fits, self._settings))
        ends = np.cumsum(counts)
        return Prepared({"first_map": ends - counts, "end_map": ends, "mask": offsets}, table)

    def _mask(self, index: int, view: View, target: Target) -> None:
        self._geometry.device.shared(Buffers).shadow_contents = None
        inputs = self._geometry, view, target, self._lamps[index]
        if self.technique == masks.COUNTED:
            volumes.count(*inputs, self._settings.volume_method)
        else:
            from tirender.raster.shadows import traced  # only this needs the ray tracer's code

            traced.trace(*inputs, index, self._settings)
