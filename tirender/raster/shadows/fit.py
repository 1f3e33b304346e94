"""Choosing what a light's shadow maps cover: only where a shadow can both fall and be seen."""

from functools import cache
from itertools import combinations

import numpy as np

from tirender.stage.lighting import Lamp
from tirender.stage.stage import Stage
from tirender.stage.transforms import CUBE_CORNERS, apply, bounds, facing, unit
from tirender.stage.view import FLIP_YZ, View, depth_range

PADDING = 6  # texels around a window, for the filter's taps and the bias
_WIDEST = np.radians(55)  # the half-angle up to which one perspective map beats a cube's faces
_CUBE_FACES = np.vstack([np.eye(3), -np.eye(3)])

Window = tuple[np.ndarray, np.ndarray]  # a map's axes, and its lowest and highest (x, y)


class Fitter:
    def __init__(self, stage: Stage, view: View, cull: str) -> None:
        self._stage = stage
        self._focus = _focus(stage, view, cull)
        self._seen = np.vstack([view.planes, _box_planes(stage.bounds)])

    def views(self, lamp: Lamp, size: int, most_texels: int) -> list[View]:
        """A view for each of the light's maps. There are none if it casts no visible shadow."""
        if not (lamp.casts_shadows and len(self._focus) and self._stage.casters.any()):
            return []
        found = self._parallel(lamp) if lamp.position is None else self._radial(lamp)
        windows = [(axes, box) for axes, box in found if (box[1] > box[0]).all()]
        if not windows:
            return []
        spans = np.array([box[1] - box[0] for _, box in windows])
        texel = max(spans.max() / (size - 2 * PADDING), 1e-7)
        # Sides are whole numbers of the CPU's blocks, so that every backend gets the same maps.
        while (sizes := 4 * np.ceil((spans / texel + 2 * PADDING) / 4 - 1e-6)).prod(
            1
        ).sum() > most_texels:
            texel *= 1.02
        return [
            self._view(lamp, window, texel, (int(width), int(height)))
            for window, (width, height) in zip(windows, sizes, strict=True)
        ]

    def _parallel(self, lamp: Lamp) -> list[Window]:
        axes = _axes(lamp.direction)
        if not len(seen := _corners(self._seen)):
            return []
        return [(axes, _overlap(seen @ axes[:, :2], self._focus @ axes[:, :2]))]

    def _radial(self, lamp: Lamp) -> list[Window]:
        assert lamp.position is not None
        offsets = self._focus - lamp.position
        middle = unit(bounds(unit(offsets)).mean(axis=0))
        spread = np.arccos(np.clip(unit(offsets) @ middle, -1, 1).min())
        cone = np.pi if lamp.cone is None else lamp.cone[1]
        if min(spread, cone) > _WIDEST:
            aims = [(face, 1.0) for face in _CUBE_FACES]
        else:
            aims = [(lamp.direction, np.tan(cone)) if cone < spread else (middle, np.tan(spread))]

        windows = []
        for ahead, slope in aims:
            axes = _axes(ahead)
            sides = (
                np.array([[1, 0, slope], [-1, 0, slope], [0, 1, slope], [0, -1, slope]]) @ axes.T
            )
            pyramid = np.column_stack([sides, -sides @ lamp.position])
            seen = _corners(np.vstack([self._seen, pyramid])) - lamp.position
            focus = offsets
            if (offsets @ ahead).min() <= 0:  # what is behind the light does not project
                box = _box_planes(bounds(self._focus))
                focus = _corners(np.vstack([box, pyramid])) - lamp.position
            if len(seen) and len(focus):
                box = _overlap(_slopes(seen @ axes, slope), _slopes(focus @ axes, slope))
                windows.append((axes, box))
        return windows

    def _view(self, lamp: Lamp, window: Window, texel: float, size: tuple[int, int]) -> View:
        axes, box = window
        middle = box.mean(axis=0)
        if lamp.position is None:
            depths = self._stage.corners @ axes[:, 2]
            margin = 0.01 * np.ptp(depths) + 64 * texel
            eye, middle = axes @ [*middle, depths.min() - margin], np.zeros(2)
            near, far = 0.0, np.ptp(depths) + 2 * margin
        else:
            eye = lamp.position
            near, far = depth_range(None, None, eye, self._stage)
        centre = np.divide(size, 2) - middle / texel
        lens = np.array([[1 / texel, 0, centre[0]], [0, 1 / texel, centre[1]], [0, 0, 1]])
        return View(size, eye, axes, lens, lamp.position is None, near, far)


def _focus(stage: Stage, view: View, cull: str) -> np.ndarray:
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
    origin, direction = view.rays
    pixels = np.column_stack([(CUBE_CORNERS[::2, :2] > 0) * view.size, np.ones(4)])
    window = pixels @ (origin + view.near * direction).T
    first, last = bounds(apply(np.linalg.inv(stage.to_render[index]), window))
    return cull != "front" and not part.has_holes and bool(((last < low) | (first > high)).any())


def _axes(ahead: np.ndarray) -> np.ndarray:
    return facing(ahead, [0, 1, 0]) @ FLIP_YZ


def _slopes(points: np.ndarray, limit: float) -> np.ndarray:
    return np.clip(points[:, :2] / np.maximum(points[:, 2:], 1e-12), -limit, limit)


def _overlap(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    one, other = bounds(points), bounds(others)
    return np.array([np.maximum(one[0], other[0]), np.minimum(one[1], other[1])])


def _box_planes(box: np.ndarray) -> np.ndarray:
    return np.column_stack([_CUBE_FACES, np.concatenate([-box[0], box[1]])])


@cache
def _triples(count: int) -> np.ndarray:
    return np.array(list(combinations(range(count), 3))).T


def _corners(planes: np.ndarray) -> np.ndarray:
    """The corners of the region inside all planes: where three meet and none objects."""
    planes = planes / np.linalg.norm(planes[:, :3], axis=1, keepdims=True)
    a, b, c = planes[_triples(len(planes))]
    bc, ca, ab = (np.cross(p[:, :3], q[:, :3]) for p, q in ((b, c), (c, a), (a, b)))
    volumes = np.einsum("ij,ij->i", a[:, :3], bc)
    meet = np.abs(volumes) > 1e-9
    points = -(a[:, 3:] * bc + b[:, 3:] * ca + c[:, 3:] * ab)[meet] / volumes[meet, None]
    return points[(points @ planes[:, :3].T + planes[:, 3] > -1e-10).all(axis=1)]
