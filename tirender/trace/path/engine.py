"""The path tracer's part in exposing a picture."""

from typing import Any

import numpy as np

from tirender.bvh.trees import World
from tirender.device import records
from tirender.scene.settings import Settings
from tirender.shading.geometry import Geometry
from tirender.stage.shot import Shot
from tirender.trace.passes import Tracer, ray_steps
from tirender.trace.path import direct, kernel, sources


def tracer(
    geometry: Geometry,
    world: World,
    shot: Shot,
    settings: Settings,
    shows: int = kernel.LIGHT,
    probes: np.ndarray | None = None,
) -> Tracer:
    """`probes` are rays, as rows of an origin and a direction, that take the pixels' place."""
    words, index = sources.pack(geometry, shot, world.paths)
    first_probe = 0 if probes is None else len(words)
    words = words if probes is None else np.append(words, probes.view(np.int32))
    count = len(shot.lighting.lamps)
    members = {
        "index": index,
        "lamp_count": count,
        "has_ground": not shot.stage.objects.all(),
        "brightest": settings.clamp or 1e30,
        "shows": shows,
        "lamps_only": shows == kernel.LAMPS,
        "probes": first_probe,
    }

    def job(common: dict[str, Any], _: range) -> Any:
        return records.one(kernel.Job, **common, **members)

    walks = any(look.material.subsurface_radius for look in geometry.palette.looks)
    rays = (settings.bounces + 2) * (3 + min(count, direct.MOST_LAMPS)) + 50 * walks
    return Tracer(kernel.trace, job, geometry.device.upload(words), 0, ray_steps(geometry) * rays)
