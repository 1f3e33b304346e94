"""All the parts of a scene, placed in render space.

Render space is world space, moved and evenly scaled so that the scene is about one unit across and
its detail lies near the origin. Kernels then need only 32-bit floats, whatever the scene's units.
"""

import copy
from functools import cached_property

import numpy as np

from tirender import limits
from tirender.scene.scene import Scene
from tirender.stage import panorama
from tirender.stage.flatten import Flattener
from tirender.stage.mesh import centre_of_detail
from tirender.stage.parts import GROUND_ID, Part
from tirender.stage.transforms import CUBE_CORNERS, affine, apply, bounds


class Stage:
    def __init__(self, scene: Scene) -> None:
        flattener = Flattener(scene)
        parts = flattener.parts()
        self.files = flattener.files
        self._hold(parts)
        ups = flattener.ups or {scene._model.up if scene._model else "y"}
        self.natural_up = "z" if ups == {"z"} else "y"
        self.repairs = flattener.repairs
        self.panorama = panorama.of(scene, flattener.wardrobe)

        self.origin, self.scale = _choose_space(self._corners_at_keys(), self.face_counts)
        self.from_world = affine(self.scale, -self.origin * self.scale)
        self._pose(0.0)

    def _hold(self, parts: list[Part]) -> None:
        self.parts = parts
        self.face_counts = np.array([len(part.mesh.faces) for part in parts], np.int64)
        total = int(self.face_counts.sum())
        limits.check(total, limits.DRAWN_TRIANGLES, "triangles with repeats", "repeat fewer meshes")
        self.casters = np.array([part.casts_shadows for part in parts], bool)
        self.double_sided = np.array([part.material.double_sided for part in parts], bool)
        self.objects = np.array([part.object_id != GROUND_ID for part in parts], bool)
        self.moving = [index for index, part in enumerate(parts) if part.chain]
        low, high = np.reshape([part.mesh.bounds for part in parts], (-1, 2, 3)).swapaxes(0, 1)
        self.mesh_corners = np.where(CUBE_CORNERS < 0, low[:, None], high[:, None])
        self._to_world = np.array([part.to_world for part in parts]).reshape(-1, 4, 4)

    def holding(self, parts: list[Part]) -> "Stage":
        """Other parts in the same render space."""
        stage = copy.copy(self)
        stage._hold(parts)
        stage._pose(self._time)
        return stage

    def at(self, time: float) -> "Stage":
        """The same parts in the same render space, posed at a time."""
        if not self.moving or time == self._time:
            return self
        stage = copy.copy(self)
        vars(stage).pop("outline", None)
        stage._pose(time)
        return stage

    def paths(self, times: np.ndarray) -> dict[int, np.ndarray]:
        """For each part that has keys, its matrix to render space at each time."""
        return {row: self.from_world @ self.parts[row].to_world_at(times) for row in self.moving}

    def _pose(self, time: float) -> None:
        self._time: float = time
        self.to_render = self.from_world @ self._to_world  # (parts, 4, 4)
        for row, (matrix,) in self.paths(np.array([time])).items():
            self.to_render[row] = matrix
        self.corners = apply(self.to_render, self.mesh_corners)  # (parts, 8, 3): a box around each
        self.bounds = bounds(self.corners.reshape(-1, 3) if self.parts else CUBE_CORNERS)
        self.handedness = np.linalg.slogdet(self.to_render[:, :3, :3]).sign  # -1 if mirrored

    def _corners_at_keys(self) -> np.ndarray:
        """Boxes in world space that hold each part wherever its keys put it."""
        corners = apply(self._to_world, self.mesh_corners)
        for row in self.moving:
            visited = apply(self.parts[row].to_world_at_keys(), self.mesh_corners[row])
            corners[row] = np.where(CUBE_CORNERS < 0, *bounds(visited.reshape(-1, 3)))
        return corners

    @cached_property
    def outline(self) -> np.ndarray:
        """Points that mark the scene's extent more closely than boxes do."""
        placed = zip(self.to_render, self.parts, strict=True)
        points = [apply(matrix, part.mesh.outline) for matrix, part in placed]
        return np.concatenate(points or [CUBE_CORNERS])

    def face_ids(self, triangles: np.ndarray) -> np.ndarray:
        """What users call triangles that are counted through all the parts. -1 stays -1."""
        starts = np.cumsum(self.face_counts) - self.face_counts
        seen = np.flatnonzero(triangles >= 0)
        rows = np.searchsorted(starts, triangles[seen], "right") - 1
        ids = triangles[seen] - starts[rows]
        labelled = {
            part.mesh: part.mesh.labels for part in self.parts if part.mesh.labels is not None
        }
        if labelled:
            ends = dict(zip(labelled, np.cumsum(list(map(len, labelled.values()))), strict=True))
            firsts = [
                ends[p.mesh] - len(p.mesh.faces) if p.mesh in ends else -1 for p in self.parts
            ]
            first = np.array(firsts)[rows]
            ids[first >= 0] = np.concatenate(list(labelled.values()))[(first + ids)[first >= 0]]
        result = triangles.copy()
        result[seen] = ids + np.array([part.first_face_id for part in self.parts], int)[rows]
        return result

    def point(self, world: object) -> np.ndarray:
        """A world-space position in render space."""
        return (np.asarray(world) - self.origin) * self.scale


def _choose_space(corners: np.ndarray, face_counts: np.ndarray) -> tuple[np.ndarray, float]:
    if not len(corners):
        return np.zeros(3), 1.0
    extent = np.ptp(corners.reshape(-1, 3), axis=0).max() or 1.0
    return centre_of_detail(corners, face_counts), 2.0 ** -np.frexp(extent)[1]
