"""Cameras. trimesh keeps only the first, and only if it is a perspective one."""

import math
from functools import partial
from typing import Any

import numpy as np

from tirender.errors import InputError, located, warn
from tirender.io.gltf.entry import Entry
from tirender.io.gltf.nodes import Placed
from tirender.io.gltf.rig import Rig
from tirender.io.gltf.tracks import following
from tirender.io.neighbours import Neighbours
from tirender.scene.camera import Camera

_PROJECTIONS = {name: name for name in ("perspective", "orthographic")}


def read_cameras(placed: list[Placed], rig: Rig, neighbours: Neighbours) -> list[Camera]:
    cameras = []
    for place in placed:
        if "camera" not in (node := place.node):
            continue
        entry = node.link("camera", "cameras")
        try:
            if not np.isfinite(pose := _rigid(place.matrix)).all():
                raise node.fault("is scaled to nothing")
            keys = {"name": node.name or entry.name, "pose": pose, **_lens(entry)}
            with located(entry.place):
                camera = Camera(**keys)
            camera._track = following(rig, place, partial(_poses, pose))
            cameras.append(camera)
        except InputError as error:  # the model can still be framed automatically
            warn(f"{neighbours.model}: a camera is left out: {error}")
    return cameras


def _lens(entry: Entry) -> dict[str, Any]:
    likely = "orthographic" if "orthographic" in entry else "perspective"
    projection = entry.choice("type", _PROJECTIONS, likely)
    lens = entry.child(projection)
    near, far = lens.number("znear", 0), lens.number("zfar", 0)
    keys = {"near": near if near > 0 else None, "far": far if far > max(near, 0) else None}
    if projection == "perspective":
        return {**keys, "fov": math.degrees(lens.number("yfov"))}
    return {**keys, "projection": projection, "height": 2 * abs(lens.number("ymag"))}


def _poses(still: np.ndarray, matrices: np.ndarray) -> dict[str, np.ndarray]:
    poses = _rigid(matrices)
    poses[~np.isfinite(poses).all(axis=(1, 2)), :3, :3] = still[:3, :3]
    return {"pose": poses}


@np.errstate(all="ignore")
def _rigid(matrices: np.ndarray) -> np.ndarray:
    """Without scale, shear or mirroring, but looking the same way. NaN if scaled to nothing."""
    back = matrices[..., :3, 2]
    right = np.cross(matrices[..., :3, 1], back)
    axes = np.stack([right, np.cross(back, right), back], axis=-1)
    poses = matrices.copy()
    poses[..., :3, :3] = axes / np.linalg.norm(axes, axis=-2, keepdims=True)
    return poses
