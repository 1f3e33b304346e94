"""Points and lines, as rectangles that face the camera and have a width in pixels."""

from dataclasses import replace

import numpy as np

from tirender.scene.settings import Settings
from tirender.stage.mesh import Mesh
from tirender.stage.stage import Stage
from tirender.stage.transforms import apply, unit
from tirender.stage.view import View

_CORNERS = np.array([[-1, 1], [1, 1], [1, -1], [-1, -1]], np.float32)  # along it, and across
_HALVES = np.array([[0, 1, 2], [0, 2, 3]], np.int32)
_AUTOMATIC = 2, 8  # pixels


def drawn(stage: Stage, view: View, settings: Settings) -> Stage:
    """The stage with all its points and lines made of triangles."""
    rows = [row for row, part in enumerate(stage.parts) if not part.mesh.is_surface]
    if not rows:
        return stage
    parts = list(stage.parts)
    points = sum(len(parts[row].mesh.faces) for row in rows if parts[row].mesh.faces.shape[1] == 1)
    spacing = min(view.size) / np.sqrt(points or 1)
    widths = settings.point_size or np.clip(spacing, *_AUTOMATIC), settings.line_width
    for row in rows:
        mesh = parts[row].mesh
        width = float(widths[mesh.faces.shape[1] - 1])
        parts[row] = replace(parts[row], mesh=_rectangles(mesh, stage.to_render[row], view, width))
    return stage.holding(parts)


def _rectangles(mesh: Mesh, to_render: np.ndarray, view: View, width: float) -> Mesh:
    ends = mesh.taking(mesh.faces[:, [0, -1, -1, 0]].ravel())
    to_clip = (view.to_clip @ to_render)[[0, 1, 3]].astype(np.float32)
    if mesh.faces.shape[1] == 1:
        steps = _CORNERS * (width / 2)
    else:
        if not view.orthographic:
            _cut_at_near_plane(ends, to_clip[2], view.near)
        steps = _steps_around_lines(apply(to_clip, ends.positions).reshape(-1, 4, 3)) * (width / 2)

    # A pixel's sides in the mesh's space, at a depth of 1.
    spread = np.linalg.solve(to_render[:3, :3], view.axes @ np.linalg.inv(view.lens))
    depths = (ends.positions @ to_clip[2, :3] + to_clip[2, 3]).reshape(-1, 4, 1)
    offsets = (steps @ spread[:, :2].T.astype(np.float32)) * depths
    halves = _HALVES if np.linalg.det(spread) > 0 else _HALVES[:, ::-1]
    return replace(
        ends,
        positions=ends.positions + offsets.reshape(-1, 3),
        normals=np.zeros_like(ends.positions) if ends.normals is None else ends.normals,
        faces=(4 * np.arange(len(mesh.faces), dtype=np.int32)[:, None, None] + halves).reshape(
            -1, 3
        ),
        labels=mesh.face_ids().repeat(2),
        is_mark=True,
    )


def _cut_at_near_plane(ends: Mesh, to_depth: np.ndarray, near: float) -> None:
    """Slide each end that is behind the camera along its line, until it is in front."""
    beyond = (ends.positions @ to_depth[:3] + to_depth[3]).reshape(-1, 4) - np.float32(near)
    other = beyond[:, [1, 0, 3, 2]]
    crosses = (beyond < 0) & (other > 0)
    share = np.divide(beyond, beyond - other, out=np.zeros_like(beyond), where=crosses)[..., None]
    for values in ends.rows.values():
        corners = values.reshape(len(share), 4, -1)
        corners += (corners[:, [1, 0, 3, 2]] - corners) * share


def _steps_around_lines(clip: np.ndarray) -> np.ndarray:
    start, end = clip[:, 0].astype(float), clip[:, 1].astype(float)
    along = unit(end[:, :2] * start[:, 2:] - start[:, :2] * end[:, 2:])
    along[~along.any(axis=1)] = [1, 0]  # seen end on, it is a point
    across = along[:, ::-1] * [-1, 1]
    return _CORNERS @ np.stack([along, across], axis=1).astype(np.float32)
