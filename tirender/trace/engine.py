"""The ray tracer, from the host: pass after pass of samples over the whole picture."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from tirender.bvh.trees import Trees, World
from tirender.device import lanes, records
from tirender.device.runtime import Device
from tirender.film import buckets, exposure, film, maps
from tirender.scene.settings import LARGEST_PICTURE, Settings
from tirender.shading import environment, lights, samplers
from tirender.shading.geometry import Geometry
from tirender.shading.surface import SHADINGS
from tirender.stage import lighting
from tirender.stage.shot import Shot
from tirender.stage.view import View
from tirender.trace import describe, lens, whitted
from tirender.trace.progress import Progress, spans

_PASS = 16  # samples; more if a picture is too small for that to be worth a launch
_SMALL_PASS = 2**18  # samples in all
_DESCRIBE_STEPS = 8000  # loop turns


class Pass(NamedTuple):
    first_sample: int
    samples: int
    lights: range


def render(
    geometry: Geometry,
    shot: Shot,
    settings: Settings,
    backdrop: film.Backdrop,
    report: Callable[[float], object] | None,
) -> tuple[buckets.Outputs, Progress]:
    """The outputs that the settings ask for, by name, and how far they got before any Ctrl-C."""
    device = geometry.device
    world = geometry.derived(Trees).world(geometry, shot.times, shot.path)
    steps = _ray_steps(geometry) * _rays(geometry, settings.bounces)
    sources = shot.lighting.lamps + lighting.sky_lamps(shot.lighting, shot.stage)
    passes = list(_passes(device, settings, len(sources), steps))
    lamps = lights.table(sources)
    work = sum(step.samples for step in passes)
    progress = Progress(lanes.count(settings.size) * work, report)

    def bucket(left: int, top: int, width: int, height: int) -> buckets.Outputs:
        view = shot.view.cropped(left, top, width, height)
        outputs = _describe(device, world, shot, view, settings) if maps.wanted(settings) else {}
        if film.wanted(settings):
            job = _job(world, shot, view, settings, backdrop) | {"corner": (left, top)}
            exposure.clear(device, lanes.count(view.size))
            _expose(device, world, job, lamps, passes, progress)
            sheet = film.Print(device, settings, backdrop, (left, top), view.size)
            exposure.develop(device, lanes.count(view.size), sheet)
            outputs |= sheet.outputs()
        return outputs

    return buckets.assemble(settings.size, LARGEST_PICTURE, film.PIXELS, bucket), progress


def _ray_steps(geometry: Geometry) -> int:
    """Loop turns for one ray: a few times what it usually takes."""
    maps = max((len(look.maps) for look in geometry.palette.looks), default=0)
    return min(60 + 4 * geometry.end_id, 1000) + 50 * maps


def _rays(geometry: Geometry, bounces: int) -> int:
    """About how many rays one sample may become, not counting shadow rays."""
    looks = geometry.palette.looks
    reflects = any(any(one.material.reflectivity) or one.material.type == "pbr" for one in looks)
    return 1 + bounces * reflects + 2 * max(bounces, 4) * bool(geometry.translucent.any())


def _passes(device: Device, settings: Settings, lamps: int, steps: int) -> Iterator[Pass]:
    samples, pixels = settings._samples, settings.size[0] * settings.size[1]
    together = device.repeats(steps, lamps)
    most = device.repeats(
        steps * (1 + together), _PASS * min(-(-_SMALL_PASS // _PASS // pixels), 16)
    )
    for first in range(0, samples, most):
        for light in range(0, max(lamps, 1), together):
            yield Pass(
                first, min(most, samples - first), range(light, min(light + together, lamps))
            )


def _job(
    world: World, shot: Shot, view: View, settings: Settings, backdrop: film.Backdrop
) -> dict[str, Any]:
    return {
        "lens": lens.record(shot, view, settings),
        "entry": world.entry,
        "sampler": samplers.record(settings),
        "size": view.size,
        "shading": SHADINGS[settings.shading],
        "shadows": settings.shadows != "none",
        "bounces": settings.bounces,
        "sky": environment.record(shot, settings, film.mean_color(backdrop)),
    }


def _expose(
    device: Device,
    world: World,
    job: dict[str, Any],
    lamps: np.ndarray,
    passes: list[Pass],
    progress: Progress,
) -> None:
    """Add every pass to the film. After Ctrl-C, give one sample to what has none yet."""
    arrays = *world.scene, *world.trees, lamps, device.shared(film.sums)
    blocks, reached = lanes.count(job["size"]), 0

    groups = [step.lights for step in passes if step.first_sample == 0]
    rows = {
        group: records.one(whitted.Job, **job, first_light=group.start, end_light=group.stop)
        for group in groups
    }
    try:
        for step in () if progress.stopped else passes:
            for span in spans(device, 0, blocks):
                whitted.trace(*span, step.first_sample, step.samples, rows[step.lights], *arrays)
                reached = max(reached, span[1])
                progress.advance((span[1] - span[0]) * step.samples)
    except KeyboardInterrupt:
        if not progress.share:  # it came while compiling, and there is nothing to show
            raise
        progress.stopped = True
    for span in spans(device, reached, blocks):
        for row in rows.values():
            whitted.trace(*span, 0, 1, row, *arrays)


def _describe(
    device: Device, world: World, shot: Shot, view: View, settings: Settings
) -> buckets.Outputs:
    sheet = maps.Maps(device, settings, view.size, shot.stage)
    job = records.one(
        describe.Job,
        lens=lens.record(shot, view, settings),
        entry=world.entry,
        sheet=sheet.record(),
        shading=SHADINGS[settings.shading],
    )
    bumps = maps.need_normal_maps(settings, shot.stage)
    for span in device.large_launches(lanes.count(view.size), _DESCRIBE_STEPS):
        describe.describe(*span, job, *world.scene, *world.trees, sheet.words, bumps)
    return sheet.outputs()
