"""All the parts of a scene, placed in render space.

Render space is world space, moved and evenly scaled so that the scene is about one unit across and
its detail lies near the origin. Kernels then need only 32-bit floats, whatever the scene's units.
"""

import copy
from functools import cached_property

import numpy as np

from tirender.errors import InputError
from tirender.scene.scene import Scene
from tirender.stage.mesh import centre_of_detail
from tirender.stage.parts import GROUND_ID, Flattener, Part
from tirender.stage.transforms import CUBE_CORNERS, affine, apply, bounds

MOST_TRIANGLES = 2**31 - 2**20  # ids are 32-bit, and kernels count a little past the last


class Stage:
    def __init__(self, scene: Scene) -> None:
        flattener = Flattener(scene)
        parts = flattener.parts()
        self.files = flattener.files
        self._hold(parts)
        models = [item.mesh for item in scene.objects if item.mesh] or scene._files[:1]
        z_up = models and all(path.suffix.lower() == ".stl" for path in models)
        self.natural_up = "z" if z_up else "y"

        self.origin, self.scale = _choose_space(self._corners_at_keys(), self.face_counts)
        self.from_world = affine(self.scale, -self.origin * self.scale)
        self._pose(0.0)

    def _hold(self, parts: list[Part]) -> None:
        self.parts = parts
        self.face_counts = np.array([len(part.mesh.faces) for part in parts], np.int64)
        if self.face_counts.sum() > MOST_TRIANGLES:
            raise InputError(f"has more than {MOST_TRIANGLES:,} triangles; repeat fewer meshes")
        self.casters = np.array([part.casts_shadows for part in parts], bool)
        self.double_sided = np.array([part.material.double_sided for part in parts], bool)
        self.objects = np.array([part.object_id != GROUND_ID for part in parts], bool)
        self.moving = [index for index, part in enumerate(parts) if part.chain]
        low, high = np.reshape([part.mesh.bounds for part in parts], (-1, 2, 3)).swapaxes(0, 1)
        self.mesh_corners = np.where(CUBE_CORNERS < 0, low[:, None], high[:, None])
        self._to_world = np.array([part.to_world for part in parts]).reshape(-1, 4, 4)

    def adding(self, part: Part) -> "Stage":
        """One more part in the same render space."""
        stage = copy.copy(self)
        stage._hold([*self.parts, part])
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

    def point(self, world: object) -> np.ndarray:
        """A world-space position in render space."""
        return (np.asarray(world) - self.origin) * self.scale


def _choose_space(corners: np.ndarray, face_counts: np.ndarray) -> tuple[np.ndarray, float]:
    if not len(corners):
        return np.zeros(3), 1.0
    extent = np.ptp(corners.reshape(-1, 3), axis=0).max() or 1.0
    return centre_of_detail(corners, face_counts), 2.0 ** -np.frexp(extent)[1]
