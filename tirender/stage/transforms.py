"""4x4 matrices that act on column vectors, in 64-bit floats."""

import numpy as np
from numpy.typing import ArrayLike

from tirender.scene.objects import Object

CUBE_CORNERS = np.array([[x, y, z] for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)], float)


def affine(linear: ArrayLike = 1.0, offset: ArrayLike = 0.0) -> np.ndarray:
    """`linear` is a 3x3 matrix, or the scale along each axis, or one scale for all."""
    matrix = np.eye(4)
    matrix[:3, :3] = linear if np.ndim(linear) == 2 else np.eye(3) * np.asarray(linear)
    matrix[:3, 3] = offset
    return matrix


def rotation(degrees: ArrayLike) -> np.ndarray:
    """The 3x3 matrix that turns about X, then Y, then Z. Rows of angles give a stack."""
    angles = np.radians(degrees).T
    # Rounding makes quarter turns exact, so that walls which should meet do.
    (cx, cy, cz), (sx, sy, sz) = np.round([np.cos(angles), np.sin(angles)], 15)
    columns = [
        [cy * cz, cy * sz, -sy],
        [sx * sy * cz - cx * sz, sx * sy * sz + cx * cz, sx * cy],
        [cx * sy * cz + sx * sz, cx * sy * sz - sx * cz, cx * cy],
    ]
    return np.array(columns).T


def placement(item: Object) -> np.ndarray:
    if item.matrix is not None:
        return np.array(item.matrix)
    turn = np.eye(3) if item.rotate is None else rotation(item.rotate)
    return affine(turn * (item.scale or 1.0), item.translate or 0.0)


def apply(matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Points as rows. A stack of matrices takes a stack of point sets."""
    return points @ np.swapaxes(matrix[..., :3, :3], -1, -2) + matrix[..., None, :3, 3]


def bounds(points: np.ndarray) -> np.ndarray:
    """The lowest and highest corner, as rows."""
    return np.array([[axis.min(), axis.max()] for axis in points.T], float).T


def unit(vectors: ArrayLike) -> np.ndarray:
    """Vectors along the last axis, at length 1. Zero stays zero."""
    vectors = np.asarray(vectors)
    length = np.sqrt(np.einsum("...i,...i", vectors, vectors))[..., None]
    return vectors / np.where(length > 0, length, 1)


def facing(ahead: np.ndarray, up: ArrayLike) -> np.ndarray:
    """The 3x3 rotation whose -Z is `ahead` and whose +Y leans toward `up`."""
    back = -unit(ahead)
    right = np.cross(unit(up), back)
    if np.linalg.norm(right) < 1e-9:  # straight up or down: keep +X to the right if possible
        right = np.eye(3)[0 if abs(back[0]) < 0.9 else 1]
    right = unit(right - back * (right @ back))
    return np.column_stack([right, np.cross(back, right), back])
