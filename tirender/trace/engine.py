"""The ray and path tracers, from the host."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tirender.bvh.trees import Trees, World
from tirender.device import lanes, records
from tirender.device.runtime import Device
from tirender.film import buckets, denoise, exposure, film, maps
from tirender.scene.settings import LARGEST_PICTURE, Settings
from tirender.shading import environment, lights, samplers
from tirender.shading.geometry import Geometry
from tirender.shading.surface import SHADINGS
from tirender.stage import lighting
from tirender.stage.shot import Shot
from tirender.stage.view import View
from tirender.trace import describe, lens, passes
from tirender.trace.passes import Tracer
from tirender.trace.progress import Progress

_GUIDE_SAMPLES = 16  # at most


def render(
    geometry: Geometry,
    shot: Shot,
    settings: Settings,
    backdrop: film.Backdrop,
    report: Callable[[float], object] | None,
) -> tuple[buckets.Outputs, Progress]:
    """The outputs that the settings ask for, by name, and how far they got before any Ctrl-C."""
    device, paths = geometry.device, settings.engine == "path"
    world = geometry.derived(Trees).world(geometry, shot.times, shot.path, solid_glass=paths)
    tracers = _tracers(geometry, world, shot, settings)
    plans = [list(passes.plan(device, own, tracer)) for tracer, own in tracers]
    work = sum(step.samples for plan in plans for step in plan)
    progress = Progress(lanes.count(settings.size) * work, report)

    def expose(which: int, left: int, top: int, view: View) -> None:
        tracer, own = tracers[which]
        members = job(world, shot, view, own, backdrop, (left, top))
        passes.expose(device, world, tracer, members, plans[which], progress)

    def raw(left: int, top: int, width: int, height: int) -> buckets.Outputs:
        view, layers = shot.view.cropped(left, top, width, height), {}
        for which, name in enumerate(("light", "albedo", "normals")):
            expose(which, left, top, view)
            layers[name] = exposure.read(device, view.size)
        return layers

    clean = None
    if settings.denoise and film.wanted(settings):
        layers = buckets.assemble(settings.size, LARGEST_PICTURE, film.PIXELS, raw)
        clean = layers["light"]
        clean[..., :3] = denoise.denoised(*(layer[..., :3] for layer in layers.values()))
        clean[clean[..., 3] == 0] = 0  # the background keeps its colour exactly

    def bucket(left: int, top: int, width: int, height: int) -> buckets.Outputs:
        view = shot.view.cropped(left, top, width, height)
        outputs = _describe(device, world, shot, view, settings) if maps.wanted(settings) else {}
        if film.wanted(settings):
            if clean is None:
                expose(0, left, top, view)
            else:
                exposure.write(device, clean[top : top + height, left : left + width])
            sheet = film.Print(device, settings, backdrop, (left, top), view.size)
            exposure.develop(device, lanes.count(view.size), sheet)
            outputs |= sheet.outputs()
        return outputs

    return buckets.assemble(settings.size, LARGEST_PICTURE, film.PIXELS, bucket), progress


def _tracers(
    geometry: Geometry, world: World, shot: Shot, settings: Settings
) -> list[tuple[Tracer, Settings]]:
    """For the light, and then for any guides. Each kernel's code is imported only if it is used."""
    if settings.engine == "ray" and not settings.denoise:
        return [(_whitted(geometry, shot, settings), settings)]
    from tirender.trace.path import engine as path
    from tirender.trace.path.kernel import ALBEDO, NORMALS

    inputs = geometry, world, shot, settings
    main = path.tracer(*inputs) if settings.engine == "path" else _whitted(geometry, shot, settings)
    fewer = settings._with({"samples": min(settings._samples, _GUIDE_SAMPLES)})
    guides = (ALBEDO, NORMALS) if settings.denoise else ()
    return [(main, settings), *((path.tracer(*inputs, shows), fewer) for shows in guides)]


def _whitted(geometry: Geometry, shot: Shot, settings: Settings) -> Tracer:
    from tirender.trace import whitted

    def record(common: dict[str, Any], group: range) -> np.ndarray:
        return records.one(whitted.Job, **common, first_light=group.start, end_light=group.stop)

    looks, bounces = geometry.palette.looks, settings.bounces
    reflects = any(any(one.material.reflectivity) or one.material.type == "pbr" for one in looks)
    rays = 1 + bounces * reflects + 2 * max(bounces, 4) * bool(geometry.translucent.any())
    lamps = shot.lighting.lamps + lighting.sky_lamps(shot.lighting, shot.stage)
    steps = passes.ray_steps(geometry) * rays
    return Tracer(whitted.trace, record, lights.table(lamps), len(lamps), steps)


def job(
    world: World,
    shot: Shot,
    view: View,
    settings: Settings,
    backdrop: film.Backdrop,
    corner: tuple[int, int],
) -> dict[str, Any]:
    """The members of `packets.Job`."""
    return {
        "corner": corner,
        "lens": lens.record(shot, view, settings),
        "entry": world.entry,
        "sampler": samplers.record(settings),
        "size": view.size,
        "shading": SHADINGS[settings.shading],
        "shadows": settings.shadows != "none",
        "bounces": settings.bounces,
        "sky": environment.record(shot, settings, film.mean_color(backdrop)),
    }


def _describe(
    device: Device, world: World, shot: Shot, view: View, settings: Settings
) -> buckets.Outputs:
    sheet = maps.Maps(device, settings, view.size, shot.stage)
    record = records.one(
        describe.Job,
        lens=lens.record(shot, view, settings),
        entry=world.entry,
        sheet=sheet.record(),
        shading=SHADINGS[settings.shading],
    )
    bumps = maps.need_normal_maps(settings, shot.stage)
    for span in device.large_launches(lanes.count(view.size), passes.LONGEST_RAY):
        describe.describe(*span, record, *world.scene, *world.trees, sheet.words, bumps)
    return sheet.outputs()
