"""Convex regions, given as planes. Inside one, plane @ (point, 1) >= 0 for every plane."""

from functools import cache
from itertools import combinations

import numpy as np

AXES = np.vstack([np.eye(3), -np.eye(3)])


def box(bounds: np.ndarray) -> np.ndarray:
    return np.column_stack([AXES, np.concatenate([-bounds[0], bounds[1]])])


def window(matrix: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """What a projection takes to between a lowest and a highest (x, y)."""
    return np.vstack(
        [matrix[:2] - np.outer(bounds[0], matrix[3]), np.outer(bounds[1], matrix[3]) - matrix[:2]]
    )


@cache
def _triples(count: int) -> np.ndarray:
    return np.array(list(combinations(range(count), 3))).T


def corners(*groups: np.ndarray) -> np.ndarray:
    """The corners of the region inside all planes: where three meet and none objects."""
    planes = np.vstack(groups)
    planes = planes / np.linalg.norm(planes[:, :3], axis=1, keepdims=True)
    a, b, c = planes[_triples(len(planes))]
    bc, ca, ab = (np.cross(p[:, :3], q[:, :3]) for p, q in ((b, c), (c, a), (a, b)))
    volumes = np.einsum("ij,ij->i", a[:, :3], bc)
    meet = np.abs(volumes) > 1e-9
    points = -(a[:, 3:] * bc + b[:, 3:] * ca + c[:, 3:] * ab)[meet] / volumes[meet, None]
    return points[(points @ planes[:, :3].T + planes[:, 3] > -1e-10).all(axis=1)]


def project(matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Rows of x, y and nearness, for the points that are in front."""
    clip = points @ matrix[:, :3].T + matrix[:, 3]
    clip = clip[clip[:, 3] > 1e-9]
    return clip[:, :3] / clip[:, 3:]
