"""The camera, worked out in full in render space."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tirender.errors import InputError, warn
from tirender.scene.camera import DEFAULT_FOV, Camera
from tirender.scene.settings import Settings
from tirender.stage.projection import Projection
from tirender.stage.stage import Stage
from tirender.stage.transforms import affine, bounds, facing, rotation, unit

FILL = 0.86  # how much of the picture an automatically framed scene spans
_LEAST_NEAR = 1e-3  # of far, for a z-buffer in fixed point
FLIP_YZ = np.diag([1.0, -1.0, -1.0])
_UP = {"y": np.eye(3), "z": rotation([90, 0, 0])}  # each turns +Y into that axis


@dataclass(frozen=True)
class View:
    """Where a picture is seen from. Pixel (0, 0) spans 0 to 1 in both x and y, from top left."""

    size: tuple[int, int]
    eye: np.ndarray
    axes: np.ndarray  # columns: right, down, ahead
    lens: np.ndarray  # 3x3: to pixels from (x/z, y/z, 1), or from (x, y, 1) if orthographic
    orthographic: bool
    near: float
    far: float

    @cached_property
    def to_clip(self) -> np.ndarray:
        """The 4x4 matrix from render space to (x w, y w, nearness w, w), with x and y in pixels.

        Nearness is 1 on the near plane and falls toward 0. Unlike depth it is linear across the
        screen, and unlike the usual z it keeps a float's precision however small `near` is.
        """
        projection = np.zeros((4, 4))
        if self.orthographic:
            projection[np.ix_([0, 1, 3], [0, 1, 3])] = self.lens
            projection[2, 2:] = np.array([-1, self.far]) / (self.far - self.near)
        else:
            projection[[0, 1, 3], :3] = self.lens
            projection[2, 3] = self.near
        return projection @ affine(self.axes.T, -self.axes.T @ self.eye)

    @property
    def far_nearness(self) -> float:
        return 0.0 if self.orthographic else self.near / self.far

    @property
    def rays(self) -> tuple[np.ndarray, np.ndarray]:
        """3x3 matrices from (x, y, 1) to a ray's origin and its direction per unit of depth."""
        spread = self.axes @ np.linalg.inv(self.lens)
        eye, ahead = np.outer(self.eye, [0, 0, 1]), np.outer(self.axes[:, 2], [0, 0, 1])
        return (eye + spread - ahead, ahead) if self.orthographic else (eye, spread)

    @cached_property
    def projection(self) -> Projection:
        return Projection(self.size, self.to_clip, self.far_nearness)

    @property
    def near_corners(self) -> np.ndarray:
        origin, direction = self.rays
        pixels = [[x, y, 1] for x in (0, self.size[0]) for y in (0, self.size[1])]
        return pixels @ (origin + self.near * direction).T

    def cropped(self, left: int, top: int, width: int, height: int) -> "View":
        """The part of this view that lies in a rectangle of pixels."""
        size = min(width, self.size[0] - left), min(height, self.size[1] - top)
        return replace(self, size=size, lens=self.lens - np.outer([left, top, 0], [0, 0, 1]))


def upright_of(settings: Settings, stage: Stage) -> np.ndarray:
    return _UP[stage.natural_up if settings.up == "auto" else settings.up]


def resolve(camera: Camera, settings: Settings, stage: Stage) -> View:
    upright = upright_of(settings, stage)
    orthographic = camera.projection == "orthographic"
    lens = _perspective_lens(camera, settings.size)

    if camera._given("position", "pose", "extrinsics"):
        for key in sorted({"azimuth", "elevation"} & settings.model_fields_set):
            warn(f"{key} has no effect: it turns the automatic camera, and this one is placed")
        eye, axes = _placed(camera, upright, stage)
    else:
        axes = upright @ rotation([-settings.elevation, settings.azimuth, 0]) @ FLIP_YZ
        if camera.up is not None:
            axes = _looking(axes[:, 2], camera, upright)
        eye = _framing_eye(camera, axes, lens, settings.size, stage)

    if orthographic:
        lens = _orthographic_lens(camera, eye, axes, settings.size, stage)
    near, far = depth_range(camera.near, camera.far, eye, stage)
    if camera.near is None and settings.depth_bits < 32:  # or next to no levels would be in use
        closest = ((stage.corners - eye) @ axes[:, 2]).min(initial=far)
        near = max(0.9 * closest, _LEAST_NEAR * far)
    return View(settings.size, eye, axes, lens, orthographic, near, far)


def _centred(focal: float, size: tuple[int, int]) -> np.ndarray:
    return np.array([[focal, 0, size[0] / 2], [0, focal, size[1] / 2], [0, 0, 1]])


def _perspective_lens(camera: Camera, size: tuple[int, int]) -> np.ndarray:
    if camera.intrinsics is not None:  # OpenCV's pixel centres are whole numbers; ours are halves
        return np.array([[1, 0, 0.5], [0, 1, 0.5], [0, 0, 1]]) @ camera.intrinsics
    return _centred(size[1] / 2 / np.tan(np.radians(camera.fov or DEFAULT_FOV) / 2), size)


def _orthographic_lens(
    camera: Camera, eye: np.ndarray, axes: np.ndarray, size: tuple[int, int], stage: Stage
) -> np.ndarray:
    if camera.height is not None:
        return _centred(size[1] / (camera.height * stage.scale), size)
    reach = np.abs((stage.outline - eye) @ axes[:, :2]).max(axis=0)
    return _centred(FILL / 2 / ((reach / size).max() or 1.0), size)


def _looking(ahead: np.ndarray, camera: Camera, upright: np.ndarray) -> np.ndarray:
    if camera.up is not None and np.linalg.norm(np.cross(unit(ahead), unit(camera.up))) < 1e-9:
        # People write up = [0, 1, 0] by habit, then look straight down.
        warn("camera.up is along the line of sight, so it has no effect; choose one across it")
    return facing(ahead, camera.up or upright[:, 1]) @ FLIP_YZ


def _placed(camera: Camera, upright: np.ndarray, stage: Stage) -> tuple[np.ndarray, np.ndarray]:
    if camera.position is not None:
        eye = stage.point(camera.position)
        target = stage.bounds.mean(axis=0) if camera.target is None else stage.point(camera.target)
        if not (target - eye).any():
            raise InputError("camera: position is the middle of the scene; add a target")
        return eye, _looking(target - eye, camera, upright)
    if camera.pose is not None:
        pose = np.array(camera.pose) @ affine(FLIP_YZ)
    else:
        pose = np.linalg.inv(np.array(camera.extrinsics))
    return stage.point(pose[:3, 3]), unit(pose[:3, :3].T).T


def _framing_eye(
    camera: Camera, axes: np.ndarray, lens: np.ndarray, size: tuple[int, int], stage: Stage
) -> np.ndarray:
    """The nearest place from which, looking along `axes`, the scene fills the picture."""
    points = stage.outline @ axes
    box = bounds(points)
    extent = np.linalg.norm(box[1] - box[0]) or 1.0
    target = box.mean(axis=0) if camera.target is None else stage.point(camera.target) @ axes
    if camera.projection == "orthographic":
        return axes @ [target[0], target[1], box[0, 2] - extent]

    # Slide each side of the frustum in until it touches a point. A side is x = slope * z.
    edges = np.outer([(1 - FILL) / 2, (1 + FILL) / 2], size)
    low, high = (edges - lens[:2, 2]) / np.diag(lens)[:2]
    lowest = (points[:, :2] - low * points[:, 2:]).min(axis=0)
    highest = (points[:, :2] - high * points[:, 2:]).max(axis=0)
    backs = list((lowest - highest) / (high - low))
    if camera.target is not None:  # the eye stays in line with it, so either side may limit
        if not ((low < 0) & (high > 0)).all():
            raise InputError("camera: these intrinsics cannot show the target; add a position")
        backs = [*((lowest - target[:2]) / -low), *((target[:2] - highest) / high)]
    z = min(*backs, box[0, 2] - 0.1 * extent)
    across = (lowest + highest + (low + high) * z) / 2 if camera.target is None else target[:2]
    return axes @ [*across, z]


def depth_range(
    near: float | None, far: float | None, eye: np.ndarray, stage: Stage
) -> tuple[float, float]:
    """Near and far in render space. Those that are not given hide nothing."""
    reach = float(np.linalg.norm(np.abs(stage.bounds - eye).max(axis=0))) or 1.0
    far = 2 * reach if far is None else min(far * stage.scale, 2 * reach)
    # Any nearer and a plane is lost in the rounding of the scene's coordinates.
    near = max((near or 0) * stage.scale, min(1e-6 * reach, far / 2))
    return near, max(far, near * (1 + 1e-6))
