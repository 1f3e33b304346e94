"""The rasterizer, from the host: draw triangles into a visibility buffer, then shade it."""

import numpy as np

from tirender.device import lanes, records
from tirender.film import buckets, film, maps
from tirender.raster import describe, shade
from tirender.raster.canvas import LARGEST_SIDE, PICTURE_SAMPLES, Buffers, Target
from tirender.raster.draw import draw
from tirender.raster.shadows import lookup
from tirender.raster.shadows import maps as shadow_maps
from tirender.scene.settings import Settings
from tirender.shading import camera, lights, texture
from tirender.shading.geometry import Geometry
from tirender.shading.surface import SHADINGS
from tirender.stage.lighting import Lighting
from tirender.stage.shot import Shot
from tirender.stage.view import View

_FRAGMENT_STEPS = 100 + texture.STEPS  # loop turns, at most
_LIGHT_STEPS = 30 + 3 * lookup.STEPS


def render(
    geometry: Geometry, shot: Shot, settings: Settings, backdrop: film.Backdrop
) -> buckets.Outputs:
    """The outputs that the settings ask for, by name."""
    view, lighting = shot.view, shot.lighting
    wants_light = film.wanted(settings)
    samples = settings._samples if wants_light else 1
    most = geometry.device.repeats(2 * samples * _LIGHT_STEPS, len(lighting.lamps))
    passes = shadow_maps.plan(lighting.lamps * wants_light, geometry.stage, view, settings, most)

    def bucket(left: int, top: int, width: int, height: int) -> dict[str, np.ndarray]:
        part = view.cropped(left, top, width, height)
        target = Target(part.size, view.far_nearness, samples)
        draw(geometry, part, target, settings.cull)
        outputs: buckets.Outputs = {}
        if wants_light:
            sheet = film.Print(geometry.device, settings, backdrop, (left, top), part.size)
            for index, group in enumerate(passes):
                order = {"first_pass": index == 0, "last_pass": index == len(passes) - 1}
                _shade(geometry, part, target, lighting, settings, group, order, sheet)
            outputs |= sheet.outputs()
        if maps.wanted(settings):
            if samples > 1:
                target = Target(part.size, view.far_nearness)
                draw(geometry, part, target, settings.cull)
            outputs |= _describe(geometry, part, target, settings)
        return outputs

    pixels = min(PICTURE_SAMPLES // samples, film.PIXELS)
    return buckets.assemble(view.size, LARGEST_SIDE, pixels, bucket)


def _shade(
    geometry: Geometry,
    view: View,
    target: Target,
    lighting: Lighting,
    settings: Settings,
    group: shadow_maps.Pass,
    order: dict[str, bool],
    sheet: film.Print,
) -> None:
    device = geometry.device
    job = records.one(
        shade.Job,
        canvas=target.record(),
        camera=camera.record(view),
        film=sheet.record(),
        shading=SHADINGS[settings.shading],
        ambient=lighting.ambient,
        lights=len(group.lamps),
        **order,
    )
    lamps = records.table(
        shade.ShadowedLight,
        len(group.lamps),
        {
            "light": lights.table(group.lamps),
            "first_map": group.starts[:-1],
            "end_map": group.starts[1:],
        },
    )
    shadows = shadow_maps.prepare(geometry, group.views)
    buffers = device.shared(Buffers)
    fields = buffers.depth, buffers.ids, device.shared(film.sums)
    steps = target.samples * (target.samples + _FRAGMENT_STEPS + len(group.lamps) * _LIGHT_STEPS)
    for runs in device.launches(lanes.runs(target.size), steps):
        shade.shade(*runs, job, *geometry.arrays, lamps, shadows, *sheet.arrays, *fields)


def _describe(
    geometry: Geometry, view: View, target: Target, settings: Settings
) -> dict[str, np.ndarray]:
    device, scene = geometry.device, geometry.arrays
    sheet = maps.Maps(device, settings, view.size, geometry.stage.scale)
    job = records.one(
        describe.Job,
        canvas=target.record(),
        camera=camera.record(view),
        sheet=sheet.record(),
        shading=SHADINGS[settings.shading],
    )
    inputs = job, scene.vertices, scene.faces, scene.parts
    for runs in device.launches(lanes.runs(target.size), _FRAGMENT_STEPS):
        describe.describe(*runs, *inputs, sheet.words, device.shared(Buffers).ids)
    return sheet.outputs()
