"""Drawing shadow maps, one after another in the depth buffer."""

from dataclasses import replace
from itertools import product

import numpy as np

from tirender.device import lanes, records
from tirender.raster import draw
from tirender.raster.canvas import LARGEST_SIDE, PICTURE_SAMPLES, Buffers, Target
from tirender.raster.shadows.fit import Fit
from tirender.raster.shadows.lookup import Map
from tirender.scene.settings import Settings
from tirender.shading.geometry import Geometry
from tirender.stage.projection import Projection


def draw_all(geometry: Geometry, fits: list[Fit], settings: Settings) -> list[Target]:
    """Draw the maps, unless they are in place already. Returns where they are."""
    buffers, views = geometry.device.shared(Buffers), [fit.projection for fit in fits]
    targets, first_block = [], PICTURE_SAMPLES // lanes.WIDTH
    for view in views:
        stride = lanes.blocks(view.size[0])
        targets.append(Target(view.size, 0.0, 1, first_block, stride, keeps_ids=False))
        first_block += lanes.count(view.size)
    cull = "front" if settings.shadow_bias == "backface" else "none"
    contents = geometry.version, cull, [(v.size, v.to_clip.tobytes()) for v in views]
    if views and contents != buffers.shadow_contents:
        buffers.shadow_contents = None  # in case drawing is interrupted
        for view, target in zip(views, targets, strict=True):
            _draw_map(geometry, view, target, cull)
        buffers.shadow_contents = contents
    return targets


def table(fits: list[Fit], targets: list[Target]) -> np.ndarray:
    rows = []
    for fit, target in zip(fits, targets, strict=True):
        to_clip = fit.projection.to_clip
        matrices = {"to_clip": to_clip, "from_clip": np.linalg.inv(to_clip)}
        rows.append(fit._asdict() | vars(target) | matrices)
    return records.table_of(Map, rows)


def _draw_map(geometry: Geometry, view: Projection, whole: Target, cull: str) -> None:
    for left, top in product(*(range(0, side, LARGEST_SIDE) for side in view.size)):
        tile = view.cropped(left, top, LARGEST_SIDE, LARGEST_SIDE)
        start = whole.first_block + lanes.blocks(top) * whole.blocks[0] + lanes.blocks(left)
        target = replace(whole, size=tile.size, first_block=start)
        draw.cover(
            geometry.device, draw.drawing(geometry, tile, target, cull, geometry.stage.casters)
        )
