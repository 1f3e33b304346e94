"""Cameras that hold still: an automatic one spelt out, and one that suits a whole orbit."""

import numpy as np

from tirender.scene.camera import Camera
from tirender.stage.shot import Shot
from tirender.stage.transforms import affine, bounds, rotation

_RINGS, _STEPS = 64, 96


def spelt_out(shot: Shot) -> Camera:
    """A shot's camera in the scene's coordinates, with nothing left that depends on the scene."""
    seen, stage, camera = shot.view, shot.stage, shot.camera
    to_world = affine(seen.axes, seen.eye / stage.scale + stage.origin)
    keys = {key: getattr(camera, key) for key in ("near", "far", "aperture", "shutter")}
    keys["extrinsics"] = np.linalg.inv(to_world)
    keys["focus_distance"] = shot.focus / stage.scale if camera.aperture else None
    if seen.orthographic:
        height = seen.size[1] / seen.lens[1, 1] / stage.scale
        return Camera(projection="orthographic", height=height, **keys)
    return Camera(intrinsics=seen.lens - np.outer([0.5, 0.5, 0], [0, 0, 1]), **keys)


def middle(outline: np.ndarray, upright: np.ndarray) -> np.ndarray:
    return upright @ bounds(outline @ upright).mean(axis=0)


def spun(outline: np.ndarray, centre: np.ndarray, upright: np.ndarray) -> np.ndarray:
    """Points around all that an outline sweeps as it turns about the upward axis."""
    x, heights, z = ((outline - centre) @ upright).T
    levels = np.linspace(heights.min(), heights.max(), _RINGS + 1)
    above, radii = np.clip(np.searchsorted(levels, heights), 1, _RINGS), np.zeros(_RINGS + 1)
    for ring in (above - 1, above):
        np.maximum.at(radii, ring, np.hypot(x, z))
    turns = np.linspace(0, 2 * np.pi, _STEPS, endpoint=False)[:, None]
    rings = np.broadcast_arrays(radii * np.cos(turns), levels, radii * np.sin(turns))
    return np.dstack(rings).reshape(-1, 3) @ upright.T + centre


def orbited(camera: Camera, centre: np.ndarray, upright: np.ndarray, degrees: float) -> Camera:
    """A spelt-out camera, carried about the upward axis through a point of the world."""
    turn = upright @ rotation([0, -degrees, 0]) @ upright.T
    extrinsics = np.array(camera.extrinsics) @ affine(turn, centre - turn @ centre)
    return camera.model_copy(update={"extrinsics": extrinsics.tolist()})
