"""A camera that turns about a point, in the scene's own coordinates."""

import json
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tirender.app.preview.display import Size
from tirender.scene.camera import DEFAULT_FOV, Camera
from tirender.stage.shot import Shot
from tirender.stage.transforms import unit

_STEEPEST = 89.5  # degrees; at 90 the upward axis no longer says which way is up
_ZOOMS = 1e-4, 1e3
_DIGITS = 6


@dataclass(frozen=True, eq=False)
class Orbit:
    pivot: np.ndarray
    axes: np.ndarray  # columns: right, down, ahead
    up: np.ndarray
    offset: np.ndarray  # of the pivot from the eye, along `axes`; before zooming, like `span`
    span: float  # of the picture from bottom to top, at the pivot
    lens: Camera  # its placement is not used
    size: Size  # which any intrinsics are for
    zoom: float = 1.0

    @classmethod
    def of(cls, shot: Shot, pivot: np.ndarray, up: np.ndarray) -> Self:
        """A shot's view. `pivot` is in render space, which is about one unit across."""
        seen, stage, camera = shot.view, shot.stage, shot.camera
        offset = (pivot - seen.eye) @ seen.axes
        if camera._given("position", "pose", "extrinsics"):  # it may not face the pivot at all
            offset = np.array([0, 0, offset[2] if offset[2] > 0 else 0.25])
        if camera.up is not None and abs(seen.axes[:, 2] @ up) < 0.999:  # not just a plan's north
            up = unit(camera.up)
        pivot = (seen.eye + seen.axes @ offset) / stage.scale + stage.origin
        span = seen.size[1] / seen.lens[1, 1] * (1 if seen.orthographic else offset[2])
        return cls(
            pivot, seen.axes, up, offset / stage.scale, span / stage.scale, camera, seen.size
        )

    def turned(self, around: float, over: float) -> Self:
        """Carried to its right and upward, in degrees."""
        ahead = self.axes[:, 2]
        elevation = np.degrees(np.arcsin(np.clip(-ahead @ self.up, -1, 1)))
        limit = max(_STEEPEST, abs(elevation))
        over = np.clip(elevation + over, -limit, limit) - elevation
        level = np.cross(ahead, self.up) if abs(elevation) < 89.99 else self.axes[:, 0]
        return replace(self, axes=_turn(self.up, around) @ _turn(unit(level), -over) @ self.axes)

    def panned(self, right: float, down: float) -> Self:
        """With what is at the pivot moved across the picture, by shares of its height."""
        shift = self.axes[:, :2] @ [right, down] * self.span * self.zoom
        return replace(self, pivot=self.pivot - shift)

    def zoomed(self, factor: float) -> Self:
        return replace(self, zoom=float(np.clip(self.zoom / factor, *_ZOOMS)))

    def keys(self, size: Size) -> dict[str, Any]:
        """The keys of a Camera, for pictures of a size."""
        lens, flat = self.lens, self.lens.projection == "orthographic"
        distance = self.offset[2] * (1 if flat else self.zoom)
        target = self.pivot - self.axes[:, :2] @ self.offset[:2] * self.zoom
        places = _DIGITS - int(np.floor(np.log10(min(distance, self.span * self.zoom))))
        right, down, ahead = self.axes.T
        upright = abs(right @ self.up) < 1e-6 and down @ self.up < -1e-3
        keys: dict[str, Any] = {
            "position": _rounded(target - distance * ahead, places),
            "target": _rounded(target, places),
            "up": _rounded(self.up if upright else -down),
        }
        if flat:
            keys |= {"projection": lens.projection}
            keys |= {"height": _rounded(self.span * self.zoom, places)}
        elif lens.intrinsics is not None:
            x, y = np.divide(size, self.size)  # about the corner, which is at -0.5
            resize = np.array([[x, 0, (x - 1) / 2], [0, y, (y - 1) / 2], [0, 0, 1]])
            keys["intrinsics"] = _rounded(resize @ lens.intrinsics)
        else:
            keys["fov"] = _rounded(lens.fov or DEFAULT_FOV)
        kept = "near", "far", "aperture", "focus_distance", "shutter"
        return keys | {key: getattr(lens, key) for key in kept if getattr(lens, key)}

    def toml(self, size: Size) -> str:
        lines = (f"{key} = {json.dumps(value)}" for key, value in self.keys(size).items())
        return "\n".join(["[camera]", *lines])


def _turn(axis: np.ndarray, degrees: float) -> np.ndarray:
    cross, angle = np.cross(np.eye(3), axis), np.radians(degrees)
    return np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross


def _rounded(values: Any, places: int = _DIGITS) -> Any:
    return (np.round(values, places) + 0.0).tolist()  # the sum turns -0.0 into 0.0
