"""Adding pass after pass of samples to the film."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from tirender.bvh.trees import World
from tirender.device import lanes
from tirender.device.runtime import Device
from tirender.film import exposure, film
from tirender.scene.settings import Settings
from tirender.shading.geometry import Geometry
from tirender.trace.progress import Progress, spans

LONGEST_RAY = 8000  # loop turns
_PASS = 16  # samples; more if a picture is too small for that to be worth a launch
_SMALL_PASS = 2**18  # samples in all


class Tracer(NamedTuple):
    """A kernel that adds samples to the film, and what it needs."""

    kernel: Callable[..., None]
    job: Callable[[dict[str, Any], range], Any]  # from the members that all share, and some lights
    sources: Any  # of light
    lights: int  # that can be shared out among launches
    steps: int  # loop turns for one sample, and again for each of those


class Pass(NamedTuple):
    first_sample: int
    samples: int
    lights: range


def ray_steps(geometry: Geometry) -> int:
    """Loop turns for one ray: a few times what it usually takes."""
    maps = max((len(look.maps) for look in geometry.palette.looks), default=0)
    return min(60 + 4 * geometry.end_id, 1000) + 50 * maps


def plan(device: Device, settings: Settings, tracer: Tracer) -> Iterator[Pass]:
    samples, pixels = settings._samples, settings.size[0] * settings.size[1]
    together = device.repeats(tracer.steps, tracer.lights)
    wanted = _PASS * min(-(-_SMALL_PASS // _PASS // pixels), 16)
    most = device.repeats(tracer.steps * (1 + min(together, tracer.lights)), wanted)
    for first in range(0, samples, most):
        for light in range(0, max(tracer.lights, 1), together):
            lights = range(light, min(light + together, tracer.lights))
            yield Pass(first, min(most, samples - first), lights)


def expose(
    device: Device,
    world: World,
    tracer: Tracer,
    job: dict[str, Any],
    passes: list[Pass],
    progress: Progress,
) -> None:
    """Fill the film. After Ctrl-C, give one sample to what has none yet."""
    arrays = *world.scene, *world.trees, tracer.sources, device.shared(film.sums)
    blocks, reached = lanes.count(job["size"]), 0
    rows = {step.lights: tracer.job(job, step.lights) for step in passes if step.first_sample == 0}
    exposure.clear(device, blocks)
    try:
        for step in () if progress.stopped else passes:
            for span in spans(device, 0, blocks):
                tracer.kernel(*span, step.first_sample, step.samples, rows[step.lights], *arrays)
                reached = max(reached, span[1])
                progress.advance((span[1] - span[0]) * step.samples)
    except KeyboardInterrupt:
        if not progress.share:  # it came while compiling, and there is nothing to show
            raise
        progress.stopped = True
    for span in spans(device, reached, blocks):
        for row in rows.values():
            tracer.kernel(*span, 0, 1, row, *arrays)
