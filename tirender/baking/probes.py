"""The light at points of surfaces, by the path tracer."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tirender.bvh.trees import Trees
from tirender.device import lanes
from tirender.device.runtime import Device
from tirender.film import exposure
from tirender.scene.settings import Settings
from tirender.shading.geometry import Geometry
from tirender.stage.shot import Shot
from tirender.trace import engine, passes
from tirender.trace.path import engine as path
from tirender.trace.path.kernel import LAMPS, LIGHT
from tirender.trace.progress import Progress

_ROW, _ROWS = 64, 4096  # the points are taken as the pixels of narrow pictures
_ABOVE = 1e-5  # in render space


def measure(
    device: Device,
    shot: Shot,
    settings: Settings,
    points: np.ndarray,
    normals: np.ndarray,
    report: Callable[[float], object] | None,
) -> tuple[np.ndarray, np.ndarray]:
    """What a white surface would show at each point: from the lamps, and from all else."""
    geometry = Geometry(shot.stage, device)
    world = geometry.derived(Trees).world(geometry, shot.times, None, solid_glass=True)
    rays = np.hstack([points + normals * _ABOVE, -normals]).astype(np.float32)
    rays = np.pad(rays, [(0, -len(rays) % (4 * _ROW)), (0, 0)], "edge")
    progress = Progress(2 * len(rays) // lanes.WIDTH * settings._samples, report)

    def light(batch: np.ndarray, shows: int) -> np.ndarray:
        own = settings._with({"bounces": 0} if shows == LAMPS else {})
        tracer, size = (
            path.tracer(geometry, world, shot, own, shows, batch),
            (_ROW, len(batch) // _ROW),
        )
        job = engine.job(world, shot, replace(shot.view, size=size), own, np.zeros(4), (0, 0))
        passes.expose(device, world, tracer, job, list(passes.plan(device, own, tracer)), progress)
        if progress.stopped:
            raise KeyboardInterrupt
        return exposure.read(device, size).reshape(-1, 4)[:, :3]

    batches = np.split(rays, range(_ROW * _ROWS, len(rays), _ROW * _ROWS))
    direct, whole = (
        np.vstack([light(b, shows) for b in batches])[: len(points)] for shows in (LAMPS, LIGHT)
    )
    # Both draw the same numbers, so the noise of the direct light cancels.
    return direct, np.maximum(whole - direct, 0)
