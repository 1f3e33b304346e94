"""What every contest shares: a model on a floor, and a camera that circles it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import trimesh

FOV = 40.0
TARGET = np.array([0.0, 0.45, 0.0])
FLOOR = trimesh.Trimesh([[-3, 0, -3], [-3, 0, 3], [3, 0, 3], [3, 0, -3]], [[0, 1, 2], [0, 2, 3]])
MODEL_COLOR, FLOOR_COLOR = (0.8, 0.5, 0.3), (0.6, 0.6, 0.6)

Painted = tuple[trimesh.Trimesh, tuple[float, ...]]


@dataclass
class Contest:
    """Two ways to draw a numbered frame as 8-bit pixels in a NumPy array."""

    peer: str
    triangles: int
    ours: Callable[[int], np.ndarray | None]
    theirs: Callable[[int], np.ndarray | None]
    tolerance: int  # levels by which two pixels may differ and count as alike
    noisy: bool = False  # if so, they are linear light, and the number is a seed


def load_model(path: Path | None) -> trimesh.Trimesh:
    """The model, one unit tall and standing on the origin."""
    mesh = _lumpy_ball() if path is None else trimesh.load_mesh(path)
    mesh.apply_scale(1 / mesh.extents[1])
    mesh.apply_translation(-mesh.bounds.mean(axis=0) + [0, 0.5, 0])
    return mesh


def _lumpy_ball() -> trimesh.Trimesh:
    """About as many triangles as the Stanford bunny has."""
    ball = trimesh.creation.uv_sphere(count=[132, 132])
    x, y, z = ball.vertices.T
    lumps = 1 + 0.15 * np.sin(7 * x) * np.sin(6 * y + 1) * np.sin(5 * z + 2)
    return trimesh.Trimesh(ball.vertices * lumps[:, None], ball.faces)


def pose(frame: int) -> np.ndarray:
    """Camera-to-world."""
    turn = 0.05 * frame
    eye = np.array([2.1 * np.sin(turn), 1.3, 2.1 * np.cos(turn)])
    back = trimesh.unitize(eye - TARGET)
    right = trimesh.unitize(np.cross([0, 1, 0], back))
    return np.vstack([np.column_stack([right, np.cross(back, right), back, eye]), [0, 0, 0, 1]])


def item(mesh: trimesh.Trimesh, color: tuple[float, ...], **material: float) -> dict:
    arrays = {"vertices": mesh.vertices, "faces": mesh.faces, "normals": mesh.vertex_normals}
    return arrays | {"material": {"color": color, **material}}


def objects(mesh: trimesh.Trimesh, **material: float) -> list[dict]:
    return [item(mesh, MODEL_COLOR, **material), item(FLOOR, FLOOR_COLOR, **material)]
