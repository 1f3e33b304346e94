"""A light's shadow maps and stencil counts, as outputs."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from tirender.device import lanes
from tirender.device.runtime import Device
from tirender.film import buckets
from tirender.raster import draw
from tirender.raster.canvas import (
    LARGEST_SIDE,
    PICTURE_SAMPLES,
    SHADOW_TEXELS,
    Buffers,
    Target,
    read_depths,
)
from tirender.raster.shadows import maps, volumes
from tirender.raster.shadows.fit import Fit, Fitter
from tirender.scene.settings import Settings
from tirender.shading.geometry import Geometry
from tirender.stage import lighting
from tirender.stage.lighting import Lamp
from tirender.stage.shot import Shot
from tirender.stage.stage import Stage
from tirender.stage.view import View

_GAP = 4  # pixels between maps


def render(geometry: Geometry, shot: Shot, settings: Settings) -> buckets.Outputs:
    lamp = lighting.studied(shot.lighting, settings)
    fits = Fitter(geometry.stage, shot.view, settings).fits(lamp, SHADOW_TEXELS)

    def bucket(left: int, top: int, width: int, height: int) -> buckets.Outputs:
        view = shot.view.cropped(left, top, width, height)
        target = Target(view.size, view.far_nearness)
        draw.picture(geometry, view, target, settings)
        nearness, outputs = read_depths(geometry.device, target).view(np.float32), {}
        seen = nearness > np.float32(view.far_nearness)
        if "cascade" in settings.outputs:
            outputs["cascade"] = np.where(seen, _cascades(fits, view, nearness), -1)
        if "stencil" in settings.outputs:
            outputs["stencil"] = np.where(seen, _stencil(geometry, view, target, lamp, settings), 0)
        return outputs

    outputs = {}
    if not {"cascade", "stencil"}.isdisjoint(settings.outputs):
        outputs = buckets.assemble(settings.size, LARGEST_SIDE, PICTURE_SAMPLES, bucket)
    if "shadow_map" in settings.outputs:
        targets = maps.draw_all(geometry, fits, settings)
        distances = partial(_distances, geometry.device, geometry.stage, lamp)
        outputs["shadow_map"] = _side_by_side(list(map(distances, fits, targets)), settings.size)
    return outputs


def _stencil(
    geometry: Geometry, view: View, target: Target, lamp: Lamp, settings: Settings
) -> np.ndarray:
    start = PICTURE_SAMPLES // lanes.WIDTH
    geometry.device.shared(Buffers).shadow_contents = None
    volumes.count(geometry, view, replace(target, stencil=start), lamp, settings.volume_method)
    return read_depths(geometry.device, replace(target, first_block=start))


def _cascades(fits: list[Fit], view: View, nearness: np.ndarray) -> np.ndarray:
    """Where two maps are blended, the one that counts for more."""
    found = np.full(nearness.shape, -1, np.int32)
    for index, fit in reversed(list(enumerate(fits))):
        x, y, _, w = _moved(fit.projection.to_clip @ np.linalg.inv(view.to_clip), nearness)
        width, height = fit.projection.size
        room = np.minimum.reduce([x, y, width * w - x, height * w - y])
        found[room > (fit.border + fit.fade / 2) * np.abs(w)] = index
    return found


def _moved(matrix: np.ndarray, nearness: np.ndarray) -> list[np.ndarray]:
    """Each pixel's (x, y, nearness, 1), times a matrix."""
    y, x = np.ogrid[: nearness.shape[0], : nearness.shape[1]]
    return [a * (x + 0.5) + b * (y + 0.5) + c * nearness + d for a, b, c, d in matrix]


def _distances(device: Device, stage: Stage, lamp: Lamp, fit: Fit, target: Target) -> np.ndarray:
    """From the light; or if it is directional, from where it enters the scene's bounding sphere."""
    nearness = read_depths(device, target).view(np.float32)
    *scaled, w = _moved(np.linalg.inv(fit.projection.to_clip), nearness)
    points = np.column_stack([axis[nearness > 0] for axis in scaled]) / w[nearness > 0, None]
    if lamp.position is None:
        radius = np.linalg.norm(np.ptp(stage.bounds, axis=0)) / 2
        lengths = (points - stage.bounds.mean(axis=0)) @ lamp.direction + radius
    else:
        lengths = np.linalg.norm(points - lamp.position, axis=1)
    distances = np.zeros_like(nearness)
    distances[nearness > 0] = lengths / stage.scale
    return distances


def _side_by_side(tiles: list[np.ndarray], size: tuple[int, int]) -> np.ndarray:
    """Each is as large as fits, in its own proportions, and a pixel shows the nearest texel."""
    sheet, count = np.zeros(size[::-1], np.float32), max(len(tiles), 1)
    columns = max(range(1, count + 1), key=lambda n: min(size[0] / n, size[1] / -(-count // n)))
    cell = np.array([size[1] // math.ceil(count / columns), size[0] // columns])
    for index, tile in enumerate(tiles):
        zoom = (np.maximum(cell - _GAP * (count > 1), 0) / tile.shape).min()
        shape = (np.multiply(tile.shape, zoom) + 1e-9).astype(int)
        top, left = cell * divmod(index, columns) + (cell - shape) // 2
        rows, across = (((np.arange(side) + 0.5) / zoom).astype(int) for side in shape)
        sheet[top : top + shape[0], left : left + shape[1]] = tile[np.ix_(rows, across)]
    return sheet
