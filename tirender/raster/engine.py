"""The rasterizer, from the host: draw triangles into a visibility buffer, then shade it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tirender.device import lanes, records
from tirender.errors import warn
from tirender.film import buckets, exposure, film, maps
from tirender.raster import describe, draw, fragments, layers, plain, shade, surroundings
from tirender.raster.canvas import LARGEST_SIDE, PICTURE_SAMPLES, Buffers, Target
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
    rounds = _rounds(geometry, shot, settings, backdrop) if film.wanted(settings) else []
    samples, solid = settings._samples if rounds else 1, settings.shading != "wireframe"

    def bucket(left: int, top: int, width: int, height: int) -> buckets.Outputs:
        view = shot.view.cropped(left, top, width, height)
        outputs: buckets.Outputs = {}
        if rounds:
            sheet = film.Print(geometry.device, settings, backdrop, (left, top), view.size)
            _Painter(geometry, shot, view, settings, rounds, sheet).paint()
            outputs |= sheet.outputs()
        if maps.wanted(settings):
            target = Target(view.size, view.far_nearness)
            if not (rounds and solid) or samples > 1 or geometry.translucent.any():
                draw.picture(geometry, view, target, settings)
            outputs |= _describe(geometry, view, target, settings)
        return outputs

    pixels = min(PICTURE_SAMPLES // samples, film.PIXELS)
    return buckets.assemble(settings.size, LARGEST_SIDE, pixels, bucket)


def overdraw(geometry: Geometry, whole: View, settings: Settings) -> np.ndarray:
    from tirender.raster.textbook import rows

    def bucket(left: int, top: int, width: int, height: int) -> buckets.Outputs:
        view = whole.cropped(left, top, width, height)
        target = Target(view.size, view.far_nearness)
        work = draw.drawing(geometry, view.projection, target, settings.cull)
        return {"counts": rows.cover(geometry, view, work, settings)}

    return buckets.assemble(settings.size, LARGEST_SIDE, PICTURE_SAMPLES, bucket)["counts"]


class _Round(NamedTuple):
    """One way of lighting parts. Those with lightmaps take shadows only from those without."""

    baked: bool
    shadows: Shadows
    sky: np.ndarray


def _rounds(
    geometry: Geometry, shot: Shot, settings: Settings, backdrop: film.Backdrop
) -> list[_Round]:
    def lit(baked: bool, casting: Geometry, own: lighting.Lighting) -> _Round:
        seen = replace(shot, lighting=own)
        sky = environment.record(seen, settings, film.mean_color(backdrop))
        return _Round(baked, Shadows(casting, seen, settings), sky)

    rounds = [lit(False, geometry, shot.lighting)]
    if (baked := np.array([bool(part.look.baked) for part in shot.stage.parts])).any():
        live = geometry.casting(shot.stage.casters & ~baked)
        rounds = [
            lit(True, live, replace(shot.lighting, fill=(0, 0, 0))),
            *rounds[: not baked.all()],
        ]
    return rounds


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
    rounds: list[_Round]
    sheet: film.Print

    def paint(self) -> None:
        device, view = self.geometry.device, self.view
        peels, shows_sky = (
            bool(self.geometry.translucent.any()),
            self.settings.background == "environment",
        )
        solid = self.settings.shading != "wireframe"
        accumulates = peels or shows_sky or len(self.rounds) > 1
        if accumulates:
            exposure.clear(device, lanes.count(view.size))
        for layer in range(layers.MOST_LAYERS):
            target = Target(view.size, view.far_nearness, self.settings._samples, layer=layer)
            draw.picture(self.geometry, view, target, self.settings, solid)
            for way in self.rounds:
                self._shade(target, way, peels, accumulates)
            if not (peels and self._advance(target, peels=True)):
                break
        else:
            warn(f"only the first {layers.MOST_LAYERS} layers of transparency are drawn")
        if shows_sky:
            self._advance(target, peels=False)
        if accumulates:
            exposure.develop(device, lanes.count(view.size), self.sheet)

    def _shade(self, target: Target, way: _Round, peels: bool, accumulates: bool) -> None:
        geometry, shadows, lit = self.geometry, way.shadows, self.shot.lighting
        device, count = geometry.device, len(lit.lamps)
        around = [lamp.color for lamp in lighting.sky_lamps(lit, geometry.stage)]
        members = fragments.job_members(self.view, target, self.settings) | {
            "film": self.sheet.record(),
            "sky": way.sky,
            "baked": way.baked,
            "unshadowed": np.add(lit.ambient, lit.fill) + sum(around),
            "peels": peels,
            "accumulates": accumulates,
            "technique": shadows.technique,
            "lookup": lookup.record(self.settings),
        }
        light_table, outputs = lights.table(lit.lamps), (*self.sheet.arrays, *self._fields)
        shader = (plain if plain.suffices(geometry, lit, self.settings) else shade).shade_fragments
        for group in shadows.passes(device.repeats(target.samples * shadows.steps, count)):
            columns, shadow_maps = shadows.prepare(group, self.view, target)
            span = {"first_light": group.start, "end_light": group.stop}
            lends = not (peels or columns["mask"].any())
            job = records.one(
                shade.Job, **members, **span, last_pass=group.stop == count, lends=lends
            )
            lamps = records.table(lookup.ShadowedLight, count, columns | {"light": light_table})
            steps = 4 * target.samples + _fragment_steps(geometry) + len(group) * shadows.steps
            for runs in device.large_launches(lanes.runs(target.size), target.samples * steps):
                shade.shade(*runs, job, *geometry.arrays, lamps, shadow_maps, *outputs, shader)

    def _advance(self, target: Target, peels: bool) -> bool:
        """Returns whether more may show behind this layer."""
        device, view = self.geometry.device, self.view
        pixel = 0 if view.orthographic else 1 / view.lens[1, 1]  # as an angle
        job = records.one(
            layers.Job,
            **fragments.job_members(view, target, self.settings),
            sky=self.rounds[0].sky,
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
