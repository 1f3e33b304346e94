"""Cameras. trimesh keeps only the first, and only if it is a perspective one."""

import math
from typing import Any

import numpy as np

from tirender.errors import InputError, located, warn
from tirender.io.gltf.entry import Entry
from tirender.io.gltf.nodes import Placed
from tirender.io.neighbours import Neighbours
from tirender.scene.camera import Camera

_PROJECTIONS = {name: name for name in ("perspective", "orthographic")}


def read_cameras(placed: list[Placed], neighbours: Neighbours) -> list[Camera]:
    cameras = []
    for node, matrix in placed:
        if "camera" not in node:
            continue
        entry = node.link("camera", "cameras")
        try:
            keys = {"name": node.name or entry.name, "pose": _rigid(node, matrix), **_lens(entry)}
            with located(entry.place):
                cameras.append(Camera(**keys))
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


def _rigid(node: Entry, matrix: np.ndarray) -> np.ndarray:
    """Without scale, shear or mirroring, but looking the same way."""
    back = matrix[:3, 2]
    right = np.cross(matrix[:3, 1], back)
    axes = np.column_stack([right, np.cross(back, right), back])
    if not (lengths := np.linalg.norm(axes, axis=0)).all():
        raise node.fault("is scaled to nothing")
    pose = matrix.copy()
    pose[:3, :3] = axes / lengths
    return pose
