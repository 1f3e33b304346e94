"""The ways in which a light must look to see every shadow, before any fitting to the camera."""

from typing import NamedTuple

import numpy as np

from tirender.raster.shadows import regions
from tirender.raster.shadows.filters import WIDEST_PENUMBRA
from tirender.stage.lighting import Lamp
from tirender.stage.stage import Stage
from tirender.stage.transforms import apply, bounds, facing, unit
from tirender.stage.view import FLIP_YZ, View, depth_range

_WIDEST = np.radians(55)  # the half-angle up to which one perspective map beats a cube's faces


class Aim(NamedTuple):
    matrix: np.ndarray  # to (x w, y w, nearness w, w), with x and y in lengths or slopes
    window: np.ndarray  # the lowest and highest (x, y) at which there may be a shadow
    softness: float  # see lookup.Map
    spill: float  # how far a penumbra may spread, in x and y


def of(lamp: Lamp, stage: Stage, focus: np.ndarray, soft: bool) -> list[Aim]:
    """`focus` has points around all that may be in a shadow's way or, but for a floor, in it."""
    aims = []
    for ahead, slope in _directions(lamp, focus):
        matrix, softness = _look(lamp, ahead, stage)
        limits = np.array([[-slope] * 2, [slope] * 2])
        points = focus
        if lamp.position is not None and ((focus - lamp.position) @ ahead).min() <= 0:
            points = regions.corners(regions.box(bounds(focus)), regions.window(matrix, limits))
        if len(seen := regions.project(matrix, points)):
            window = bounds(seen[:, :2])
            depths = regions.project(matrix, stage.corners.reshape(-1, 3))[:, 2]
            spill = softness * (seen[:, 2].max() - depths.min(initial=seen[:, 2].min())) * soft
            spill = min(
                spill, 1.5 * WIDEST_PENUMBRA * np.ptp(np.clip(window, *limits), axis=0).max()
            )
            window = np.clip(window + np.array([[-spill], [spill]]), *limits)
            if (window[1] > window[0]).all():
                aims.append(Aim(matrix, window, softness, spill))
    return aims


def _directions(lamp: Lamp, focus: np.ndarray) -> list[tuple[np.ndarray, float]]:
    """Each with the greatest slope from it that its map must reach."""
    if lamp.position is None:
        return [(lamp.direction, np.inf)]
    ways = unit(focus - lamp.position)
    middle = unit(bounds(ways).mean(axis=0))
    spread = np.arccos(np.clip(ways @ middle, -1, 1).min())
    cone = np.pi if lamp.cone is None else lamp.cone[1]
    if min(spread, cone) > _WIDEST:
        return [(face, 1.0) for face in regions.AXES]
    return [(lamp.direction, np.tan(cone)) if cone < spread else (middle, 2 * np.tan(_WIDEST))]


def _look(lamp: Lamp, ahead: np.ndarray, stage: Stage) -> tuple[np.ndarray, float]:
    axes = facing(ahead, [0, 1, 0]) @ FLIP_YZ
    if lamp.position is not None:
        near, far = depth_range(None, None, lamp.position, stage)
        # A rectangle or a line blurs about as much as a ball whose diameter is its mean side.
        radius = lamp.radius + np.linalg.norm(lamp.sides, axis=1).mean() / 2
        return View((1, 1), lamp.position, axes, np.eye(3), False, near, far).to_clip, radius / near
    depths = stage.corners @ ahead
    margin = 0.1 * np.ptp(stage.bounds, axis=0).max()
    far = np.ptp(depths) + 2 * margin
    view = View((1, 1), ahead * (depths.min() - margin), axes, np.eye(3), True, 0.0, far)
    return view.to_clip, far * lamp.radius / np.sqrt(max(1 - lamp.radius**2, 1e-4))


def focus_of(stage: Stage, view: View, cull: str) -> np.ndarray:
    """Points around everything but the largest part that cannot shade itself: usually a floor.

    Any shadow involves one of the rest, so maps need to cover only those.
    """
    sizes = np.ptp(stage.corners, axis=1).max(axis=1)
    for index in np.argsort(-sizes)[:4]:
        if _never_shades_itself(stage, index, view, cull):
            return np.delete(stage.corners, index, axis=0).reshape(-1, 3)
    return stage.corners.reshape(-1, 3)


def _never_shades_itself(stage: Stage, index: int, view: View, cull: str) -> bool:
    part = stage.parts[index]
    low, high = part.mesh.bounds
    if not part.mesh.convex or (low == high).any():
        return part.mesh.convex
    # A solid does shade its inside, so that must be out of sight.
    first, last = bounds(apply(np.linalg.inv(stage.to_render[index]), view.near_corners))
    return (
        cull != "front"
        and not part.lets_light_through
        and bool(((last < low) | (first > high)).any())
    )
