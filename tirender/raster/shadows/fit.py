"""Choosing what each of a light's shadow maps covers, and how finely."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tirender.raster.shadows import aims, regions
from tirender.raster.shadows.aims import Aim
from tirender.scene.settings import Settings
from tirender.stage.lighting import Lamp
from tirender.stage.projection import Projection
from tirender.stage.stage import Stage
from tirender.stage.transforms import bounds, unit
from tirender.stage.view import View

_DEEPEST = 100  # the greatest ratio of far to near that texels are shared out over
_FADE = 0.04  # of a cascade's side


class Fit(NamedTuple):
    projection: Projection
    border: float  # these are as in lookup.Map
    fade: float
    softness: float
    nearest: float


class _Piece(NamedTuple):
    aim: Aim
    matrix: np.ndarray
    window: np.ndarray
    cascade: int


class Fitter:
    def __init__(self, stage: Stage, view: View, settings: Settings) -> None:
        self._stage, self._view, self._settings = stage, view, settings
        self._kind = settings.shadow_fit
        self._border = min(math.ceil(settings.shadow_radius + 0.5), settings.shadow_size // 8)
        # Fixed biases are there to be studied, so they get a map over a lone floor too.
        whole = self._kind == "scene" or settings.shadow_bias != "auto"
        everything = stage.corners.reshape(-1, 3)
        self._focus = everything if whole else aims.focus_of(stage, view, settings.cull)
        self._slices = [regions.box(stage.bounds)]
        if self._kind != "scene":
            self._slices = [np.vstack([view.projection.planes, self._slices[0]])]
        if self._kind == "cascades" and len(seen := regions.corners(self._slices[0])):
            ahead = np.append(view.axes[:, 2], -view.axes[:, 2] @ view.eye)
            splits = _splits(*self._depth_range(seen), settings.shadow_cascades)
            self._slices = [
                np.vstack([self._slices[0], ahead - [0, 0, 0, near], [0, 0, 0, far] - ahead])
                for near, far in pairwise([0, *splits[1:]])
            ]

    def fits(self, lamp: Lamp, most_texels: int) -> list[Fit]:
        """The light's maps, finest first. There are none if it casts no visible shadow."""
        if not (len(self._focus) and self._stage.casters.any()):
            return []
        soft = self._settings.shadow_filter == "pcss"
        ways = aims.of(lamp, self._stage, self._focus, soft)
        found = [self._piece(aim, index) for index in range(len(self._slices)) for aim in ways]
        pieces = [piece for piece in found if piece is not None]
        side = self._settings.shadow_size
        while True:
            fits = [self._fit(piece, pieces, side) for piece in pieces]
            if sum(math.prod(fit.projection.size) for fit in fits) <= most_texels:
                return fits
            side = int(side * 0.95) // 4 * 4

    def _depth_range(self, points: np.ndarray) -> tuple[float, float]:
        depths = (points - self._view.eye) @ self._view.axes[:, 2]
        return max(depths.min(), depths.max() / _DEEPEST), depths.max()

    def _piece(self, aim: Aim, cascade: int) -> _Piece | None:
        body = regions.corners(self._slices[cascade], regions.window(aim.matrix, aim.window))
        if not len(seen := regions.project(aim.matrix, body)):
            return None
        # The blockers of a penumbra may lie to one side of it.
        spills = aim.spill * np.array([[0, 0], [-1, -1], [-1, 1], [1, -1], [1, 1]])
        points = (seen[:, None, :2] + spills).reshape(-1, 2)
        warp = self._warp(aim, body, points) if self._kind == "lispsm" else np.eye(4)
        window = bounds(regions.project(warp, np.pad(points, [(0, 0), (0, 1)]))[:, :2])
        # Where the camera cuts nothing off, rounding must not make the map look changed.
        window = np.where(np.abs(window - aim.window) < 1e-9, aim.window, window)
        return (
            _Piece(aim, warp @ aim.matrix, window, cascade)
            if (window[1] > window[0]).all()
            else None
        )

    def _warp(self, aim: Aim, body: np.ndarray, points: np.ndarray) -> np.ndarray:
        """A perspective across the map that enlarges what is near the eye (Wimmer et al. 2004)."""
        middle, ahead = body.mean(axis=0), self._view.axes[:, 2]
        near, far = self._depth_range(body)
        toward = np.linalg.inv(aim.matrix)[:, 2]
        sine = np.linalg.norm(np.cross(unit(toward[:3] - toward[3] * middle), ahead))
        ends = regions.project(aim.matrix, np.array([middle, middle + 1e-4 * far * ahead]))
        if self._view.orthographic or sine < 0.05 or far < 1.01 * near or len(ends) < 2:
            return np.eye(4)
        along = unit(ends[1, :2] - ends[0, :2])
        across = np.array([along[1], -along[0]])
        reach = points @ along
        distance = (near + np.sqrt(near * far)) / sine * np.ptp(reach) / (far - near)
        warp = np.zeros((4, 4))
        warp[0, [0, 1, 3]] = *across, -bounds(points @ across[:, None]).mean()
        warp[1, [0, 1, 3]] = *along, -reach.min()
        warp[2, 2] = 1
        warp[3] = [0, 0, 0, 1] + warp[1] / (distance or 1)
        return warp

    def _fit(self, piece: _Piece, pieces: list[_Piece], side: int) -> Fit:
        last = piece.cascade == pieces[-1].cascade
        fade = 0 if last else _FADE * side
        padding = min(self._border + 3 + fade, side / 3)  # for the taps, the bias and the snapping
        spans = [np.ptp(other.window, axis=0) for other in pieces if other.cascade == piece.cascade]
        span = np.ptp(piece.window, axis=0)
        texel = np.maximum(span if self._kind == "lispsm" else np.full(2, np.max(spans)), 1e-6)
        texel = texel / (side - 2 * padding)
        low = piece.window[0] / texel - padding
        if self._kind == "cascades":  # texels stay put as the camera moves, so edges do not shimmer
            texel = 2 ** (np.ceil(2 * np.log2(texel)) / 2)
            low = np.floor(piece.window[0] / texel - padding + 0.5)
        # Sides are whole numbers of the CPU's blocks, so that every backend gets the same maps.
        width, height = (4 * np.ceil((span / texel + 2 * padding) / 4 - 1e-6)).astype(int).tolist()
        viewport = np.diag([*(1 / texel), 1, 1])
        viewport[:2, 3] = -low
        matrix = viewport @ piece.matrix
        casters = self._stage.corners[self._stage.casters].reshape(-1, 3)
        depths = regions.project(matrix, casters)[:, 2]
        nearest = depths.max() if len(depths) == len(casters) else 1.0
        return Fit(
            Projection((width, height), matrix),
            self._border,
            fade or 1e-3,
            piece.aim.softness,
            nearest,
        )


def _splits(near: float, far: float, count: int) -> np.ndarray:
    """Depths between those in even steps and those in even ratios (Zhang et al. 2006)."""
    return 0.85 * np.geomspace(near, far, count + 1) + 0.15 * np.linspace(near, far, count + 1)
