"""The rasterizer, from the host: draw triangles into a visibility buffer, then shade it."""

from dataclasses import dataclass

import numpy as np

from tirender.device import lanes, records
from tirender.errors import warn
from tirender.film import buckets, exposure, film, maps
from tirender.raster import describe, fragments, layers, shade, surroundings
from tirender.raster.canvas import LARGEST_SIDE, PICTURE_SAMPLES, Buffers, Target
from tirender.raster.draw import draw
from tirender.raster.shadows import lookup
from tirender.raster.shadows.passes import Shadows
from tirender.scene.settings import Settings
from tirender.shading import environment, lights, texture
from tirender.shading.geometry import Geometry
from tirender.stage import lighting
from tirender.stage.shot import Shot
from tirender.stage.view import View


def render(
    geometry: Geometry, shot: Shot, settings: Settings, backdrop: film.Backdrop
) -> buckets.Outputs:
    """The outputs that the settings ask for, by name."""
    shadows = Shadows(geometry, shot, settings) if film.wanted(settings) else None
    samples = settings._samples if shadows else 1

    def bucket(left: int, top: int, width: int, height: int) -> buckets.Outputs:
        view = shot.view.cropped(left, top, width, height)
        outputs: buckets.Outputs = {}
        if shadows:
            sheet = film.Print(geometry.device, settings, backdrop, (left, top), view.size)
            sky = environment.record(shot, settings, film.mean_color(backdrop))
            _Painter(geometry, shot, view, settings, shadows, sheet, sky).paint()
            outputs |= sheet.outputs()
        if maps.wanted(settings):
            target = Target(view.size, view.far_nearness)
            if not shadows or samples > 1 or geometry.translucent.any():
                draw(geometry, view.projection, target, settings.cull)
            outputs |= _describe(geometry, view, target, settings)
        return outputs

    pixels = min(PICTURE_SAMPLES // samples, film.PIXELS)
    return buckets.assemble(settings.size, LARGEST_SIDE, pixels, bucket)


def _fragment_steps(geometry: Geometry) -> int:
    """Loop turns, at most."""
    maps = max((len(look.maps) for look in geometry.palette.looks), default=0)
    return 150 + surroundings.STEPS + texture.STEPS * maps


@dataclass
class _Painter:
    """The colours of one bucket."""

    geometry: Geometry
    shot: Shot
    view: View
    settings: Settings
    shadows: Shadows
    sheet: film.Print
    sky: np.ndarray

    def paint(self) -> None:
        device, view = self.geometry.device, self.view
        peels, shows_sky = (
            bool(self.geometry.translucent.any()),
            self.settings.background == "environment",
        )
        if peels or shows_sky:
            exposure.clear(device, lanes.count(view.size))
        for layer in range(layers.MOST_LAYERS):
            target = Target(view.size, view.far_nearness, self.settings._samples, layer=layer)
            draw(self.geometry, view.projection, target, self.settings.cull)
            self._shade(target, peels, peels or shows_sky)
            if not (peels and self._advance(target, peels=True)):
                break
        else:
            warn(f"only the first {layers.MOST_LAYERS} layers of transparency are drawn")
        if shows_sky:
            self._advance(target, peels=False)
        if peels or shows_sky:
            exposure.develop(device, lanes.count(view.size), self.sheet)

    def _shade(self, target: Target, peels: bool, accumulates: bool) -> None:
        geometry, shadows, lit = self.geometry, self.shadows, self.shot.lighting
        device, count = geometry.device, len(lit.lamps)
        around = [lamp.color for lamp in lighting.sky_lamps(lit, geometry.stage)]
        members = fragments.job_members(self.view, target, self.settings) | {
            "film": self.sheet.record(),
            "sky": self.sky,
            "unshadowed": np.add(lit.ambient, lit.fill) + sum(around),
            "peels": peels,
            "accumulates": accumulates,
            "technique": shadows.technique,
            "lookup": lookup.record(self.settings),
        }
        light_table, outputs = lights.table(lit.lamps), (*self.sheet.arrays, *self._fields)
        for group in shadows.passes(device.repeats(target.samples * shadows.steps, count)):
            span = {"first_light": group.start, "end_light": group.stop}
            job = records.one(shade.Job, **members, **span, last_pass=group.stop == count)
            columns, shadow_maps = shadows.prepare(group, self.view, target)
            lamps = records.table(shade.ShadowedLight, count, columns | {"light": light_table})
            steps = 4 * target.samples + _fragment_steps(geometry) + len(group) * shadows.steps
            for runs in device.large_launches(lanes.runs(target.size), target.samples * steps):
                shade.shade(*runs, job, *geometry.arrays, lamps, shadow_maps, *outputs)

    def _advance(self, target: Target, peels: bool) -> bool:
        """Returns whether more may show behind this layer."""
        device, view = self.geometry.device, self.view
        pixel = 0 if view.orthographic else 1 / view.lens[1, 1]  # as an angle
        job = records.one(
            layers.Job,
            **fragments.job_members(view, target, self.settings),
            sky=self.sky,
            peels=peels,
            sky_blur=pixel / 8,
        )
        more = device.upload(np.zeros(1, np.int32))
        inputs = job, self.geometry.arrays.texels, more, *self._fields
        for span in device.large_launches(
            lanes.count(view.size), surroundings.STEPS + 8 * target.samples
        ):
            layers.advance(*span, *inputs)
        return bool(device.download(more)[0])

    @property
    def _fields(self) -> tuple[object, ...]:
        buffers = self.geometry.device.shared(Buffers)
        return buffers.depth, buffers.ids, self.geometry.device.shared(film.sums)


def _describe(
    geometry: Geometry, view: View, target: Target, settings: Settings
) -> dict[str, np.ndarray]:
    device = geometry.device
    sheet = maps.Maps(device, settings, view.size, geometry.stage)
    members = fragments.job_members(view, target, settings)
    job = records.one(describe.Job, **members, sheet=sheet.record())
    ids, bumps = device.shared(Buffers).ids, maps.need_normal_maps(settings, geometry.stage)
    for runs in device.large_launches(lanes.runs(target.size), _fragment_steps(geometry)):
        describe.describe(*runs, job, *geometry.arrays, sheet.words, ids, bumps)
    return sheet.outputs()
