"""The rasterizer, from the host: draw triangles into a visibility buffer, then shade it."""

import numpy as np

from tirender.device import lanes, records
from tirender.film import buckets, film, maps
from tirender.raster import describe, fragments, shade
from tirender.raster.canvas import LARGEST_SIDE, PICTURE_SAMPLES, Buffers, Target
from tirender.raster.draw import draw
from tirender.raster.shadows import lookup
from tirender.raster.shadows.passes import Shadows
from tirender.scene.settings import Settings
from tirender.shading import lights, texture
from tirender.shading.geometry import Geometry
from tirender.stage.lighting import Lighting
from tirender.stage.shot import Shot
from tirender.stage.view import View

_FRAGMENT_STEPS = 100 + texture.STEPS  # loop turns, at most


def render(
    geometry: Geometry, shot: Shot, settings: Settings, backdrop: film.Backdrop
) -> buckets.Outputs:
    """The outputs that the settings ask for, by name."""
    shadows = Shadows(geometry, shot, settings) if film.wanted(settings) else None
    samples = settings._samples if shadows else 1

    def bucket(left: int, top: int, width: int, height: int) -> buckets.Outputs:
        view = shot.view.cropped(left, top, width, height)
        target = Target(view.size, view.far_nearness, samples)
        draw(geometry, view.projection, target, settings.cull)
        outputs: buckets.Outputs = {}
        if shadows:
            sheet = film.Print(geometry.device, settings, backdrop, (left, top), view.size)
            _shade(geometry, view, target, shot.lighting, settings, shadows, sheet)
            outputs |= sheet.outputs()
        if maps.wanted(settings):
            if samples > 1:
                target = Target(view.size, view.far_nearness)
                draw(geometry, view.projection, target, settings.cull)
            outputs |= _describe(geometry, view, target, settings)
        return outputs

    pixels = min(PICTURE_SAMPLES // samples, film.PIXELS)
    return buckets.assemble(settings.size, LARGEST_SIDE, pixels, bucket)


def _shade(
    geometry: Geometry,
    view: View,
    target: Target,
    lighting: Lighting,
    settings: Settings,
    shadows: Shadows,
    sheet: film.Print,
) -> None:
    device, count = geometry.device, len(lighting.lamps)
    buffers = device.shared(Buffers)
    fields = buffers.depth, buffers.ids, device.shared(film.sums)
    members = fragments.job_members(view, target, settings) | {
        "film": sheet.record(),
        "ambient": lighting.ambient,
        "technique": shadows.technique,
        "lookup": lookup.record(settings),
    }
    light_table = lights.table(lighting.lamps)
    for group in shadows.passes(device.repeats(target.samples * shadows.steps, count)):
        job = records.one(
            shade.Job,
            **members,
            first_light=group.start,
            end_light=group.stop,
            last_pass=group.stop == count,
        )
        columns, shadow_maps = shadows.prepare(group, view, target)
        lamps = records.table(shade.ShadowedLight, count, columns | {"light": light_table})
        steps = target.samples * (target.samples + _FRAGMENT_STEPS + len(group) * shadows.steps)
        for runs in device.launches(lanes.runs(target.size), steps):
            shade.shade(*runs, job, *geometry.arrays, lamps, shadow_maps, *sheet.arrays, *fields)


def _describe(
    geometry: Geometry, view: View, target: Target, settings: Settings
) -> dict[str, np.ndarray]:
    device, scene = geometry.device, geometry.arrays
    sheet = maps.Maps(device, settings, view.size, geometry.stage.scale)
    members = fragments.job_members(view, target, settings)
    job = records.one(describe.Job, **members, sheet=sheet.record())
    inputs = job, scene.vertices, scene.faces, scene.parts
    for runs in device.launches(lanes.runs(target.size), _FRAGMENT_STEPS):
        describe.describe(*runs, *inputs, sheet.words, device.shared(Buffers).ids)
    return sheet.outputs()
