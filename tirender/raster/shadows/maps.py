"""Drawing shadow maps. Lights whose maps do not fit in memory together take separate passes."""

import weakref
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from tirender.device import lanes, records
from tirender.raster.canvas import LARGEST_SIDE, PICTURE_SAMPLES, SHADOW_TEXELS, Buffers, Target
from tirender.raster.draw import draw
from tirender.raster.shadows.fit import Fitter
from tirender.raster.shadows.lookup import Map
from tirender.scene.settings import Settings
from tirender.shading.geometry import Geometry
from tirender.stage.lighting import Lamp
from tirender.stage.stage import Stage
from tirender.stage.view import View


@dataclass
class Pass:
    """Lights that are shaded together, and the views of their maps."""

    lamps: list[Lamp] = field(default_factory=list)
    views: list[View] = field(default_factory=list)
    starts: list[int] = field(default_factory=lambda: [0])  # of each lamp's views, and their end


def plan(lamps: list[Lamp], stage: Stage, view: View, settings: Settings, most: int) -> list[Pass]:
    """Share the lights among passes of at most `most` each."""
    shadowed = settings.shadows == "map" and settings.shading != "unlit"
    fitter = Fitter(stage, view, settings.cull) if shadowed else None
    passes = [Pass()]
    for lamp in lamps:
        views = fitter.views(lamp, settings.shadow_size, SHADOW_TEXELS) if fitter else []
        texels = sum(view.size[0] * view.size[1] for view in passes[-1].views + views)
        if texels > SHADOW_TEXELS or len(passes[-1].lamps) == most:
            passes.append(Pass())
        passes[-1].lamps.append(lamp)
        passes[-1].views += views
        passes[-1].starts.append(len(passes[-1].views))
    return passes


def prepare(geometry: Geometry, views: list[View]) -> np.ndarray:
    """Draw the maps, unless they are in place already, and return their table."""
    buffers = geometry.device.shared(Buffers)
    contents = weakref.ref(geometry.stage), [(view.size, view.to_clip.tobytes()) for view in views]
    stale = bool(views) and contents != buffers.shadow_contents
    if stale:
        buffers.shadow_contents = None  # in case drawing is interrupted
    rows, first_block = [], PICTURE_SAMPLES // lanes.WIDTH
    for view in views:
        across, down = map(lanes.blocks, view.size)
        if stale:
            _draw_map(geometry, view, first_block, across)
        rows.append(
            {
                "to_clip": view.to_clip,
                "from_clip": np.linalg.inv(view.to_clip),
                "texel": 1 / view.lens[0, 0],
                "size": view.size,
                "first_block": first_block,
                "row_stride": across,
            }
        )
        first_block += across * down
    if stale:
        buffers.shadow_contents = contents
    return records.table_of(Map, rows)


def _draw_map(geometry: Geometry, view: View, first_block: int, row_stride: int) -> None:
    for left, top in product(*(range(0, side, LARGEST_SIDE) for side in view.size)):
        tile = view.cropped(left, top, LARGEST_SIDE, LARGEST_SIDE)
        start = first_block + lanes.blocks(top) * row_stride + lanes.blocks(left)
        target = Target(tile.size, 0.0, first_block=start, row_stride=row_stride, keeps_ids=False)
        draw(geometry, tile, target, casters_only=True)
