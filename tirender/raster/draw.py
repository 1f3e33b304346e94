"""Drawing a scene's triangles into the depth and id buffers."""

import zlib
from typing import Any

import numpy as np

from tirender.device import records
from tirender.device.runtime import Device
from tirender.raster import clusters, setup
from tirender.raster.bands import Bands
from tirender.raster.canvas import MASKED, SOLID, Target
from tirender.raster.strands import Strands
from tirender.scene.settings import Settings
from tirender.shading.geometry import Geometry
from tirender.stage.projection import Projection
from tirender.stage.view import View

_NO_TWINS = np.zeros((1, 6), np.int32)


def picture(
    geometry: Geometry, view: View, target: Target, settings: Settings, shown: Any = True
) -> None:
    """What the camera sees of the parts that are `shown`."""
    work = drawing(geometry, view.projection, target, settings.cull, shown)
    if settings._by_the_book:
        from tirender.raster.textbook import rows

        rows.cover(geometry, view, work, settings)
    else:
        cover(geometry.device, work)


def drawing(
    geometry: Geometry, view: Projection, target: Target, cull: str, shown: Any = True
) -> setup.Drawing:
    """A target that keeps no ids is a shadow map, into which translucent parts are dithered."""
    stage = geometry.stage
    heights = stage.corners @ view.planes[:, :3].T + view.planes[:, 3]
    in_view = ~(heights < 0).all(axis=1).any(axis=1)
    culled = {"auto": ~stage.double_sided, "back": 1, "front": -1, "none": 0}[cull] * stage.objects
    columns = placement_columns(geometry, view)
    columns["drawn"] = in_view & shown
    columns["culled_turn"] = columns["back_turn"] * culled
    if (leaks := geometry.has_holes | geometry.translucent & (not target.keeps_ids)).any():
        columns["leaks"] = leaks * _dither_phases(geometry)
    placements = records.table(setup.Placement, len(stage.parts), columns)
    # Every layer must come from one kernel, to have the very same depths.
    kind = MASKED if geometry.lets_light_through.any() else SOLID
    triangles = geometry.arrays, _NO_TWINS, placements, geometry.end_id, setup.mesh_triangles
    return setup.Drawing(*triangles, kind, target, clusters.sieve(geometry, view, culled))


def _dither_phases(geometry: Geometry) -> np.ndarray:
    """From 1 to 9, by where each part is and not by its place in the list."""
    return np.array([1 + zlib.crc32(p.to_world.tobytes()) % 9 for p in geometry.stage.parts])


def placement_columns(geometry: Geometry, view: Projection) -> dict[str, Any]:
    return geometry.columns | {
        "to_clip": view.to_clip @ geometry.stage.to_render,
        "back_turn": geometry.stage.handedness * view.handedness,
        "culled_turn": 0,
        "leaks": 0,
        "light": 0,
        "shortening": 0,
    }


def cover(device: Device, work: setup.Drawing) -> None:
    (device.shared(Bands) if device.on_cpu else device.shared(Strands)).draw(work)
