"""Drawing shadow maps, one after another in the depth buffer."""

from itertools import product

import numpy as np

from tirender.device import lanes, records
from tirender.raster.canvas import LARGEST_SIDE, PICTURE_SAMPLES, Buffers, Target
from tirender.raster.draw import draw
from tirender.raster.shadows.fit import Fit
from tirender.raster.shadows.lookup import Map
from tirender.shading.geometry import Geometry
from tirender.stage.projection import Projection


def prepare(geometry: Geometry, fits: list[Fit], cull: str) -> np.ndarray:
    """Draw the maps, unless they are in place already, and return their table."""
    buffers, views = geometry.device.shared(Buffers), [fit.projection for fit in fits]
    contents = geometry.version, cull, [(v.size, v.to_clip.tobytes()) for v in views]
    stale = bool(views) and contents != buffers.shadow_contents
    if stale:
        buffers.shadow_contents = None  # in case drawing is interrupted
    rows, first_block = [], PICTURE_SAMPLES // lanes.WIDTH
    for fit, view in zip(fits, views, strict=True):
        across, down = map(lanes.blocks, view.size)
        if stale:
            _draw_map(geometry, view, first_block, across, cull)
        place = {"size": view.size, "first_block": first_block, "row_stride": across}
        matrices = {"to_clip": view.to_clip, "from_clip": np.linalg.inv(view.to_clip)}
        rows.append(fit._asdict() | place | matrices)
        first_block += across * down
    if stale:
        buffers.shadow_contents = contents
    return records.table_of(Map, rows)


def _draw_map(
    geometry: Geometry, view: Projection, first_block: int, row_stride: int, cull: str
) -> None:
    for left, top in product(*(range(0, side, LARGEST_SIDE) for side in view.size)):
        tile = view.cropped(left, top, LARGEST_SIDE, LARGEST_SIDE)
        start = first_block + lanes.blocks(top) * row_stride + lanes.blocks(left)
        target = Target(tile.size, 0.0, first_block=start, row_stride=row_stride, keeps_ids=False)
        draw(geometry, tile, target, cull, casters_only=True)
