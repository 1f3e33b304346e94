"""All the parts of a scene, placed in render space.

Render space is world space, moved and evenly scaled so that the scene is about one unit across and
its detail lies near the origin. Kernels then need only 32-bit floats, whatever the scene's units.
"""

import copy
from functools import cached_property

import numpy as np

from tirender import limits
from tirender.errors import InputError, suggest
from tirender.io.model import Clip
from tirender.scene.scene import Scene
from tirender.scene.tracks import ClipChoice
from tirender.stage import panorama
from tirender.stage.flatten import Flattener
from tirender.stage.mesh import centre_of_detail
from tirender.stage.motion import Moment
from tirender.stage.parts import GROUND_ID, Part
from tirender.stage.transforms import CUBE_CORNERS, affine, apply, bounds


class Stage:
    def __init__(self, scene: Scene) -> None:
        flattener = self.flattener = Flattener(scene)
        self.files = flattener.files
        self._hold(flattener.parts(range(len(scene.objects)), Moment()))
        ups = flattener.ups or {scene._model.up if scene._model else "y"}
        self.natural_up = "z" if ups == {"z"} else "y"
        self.repairs = flattener.repairs
        self.panorama = panorama.of(scene, flattener.wardrobe)

        self.origin, self.scale = _choose_space(self._corners_at_keys(), self.face_counts)
        self.from_world = affine(self.scale, -self.origin * self.scale)
        self._pose(Moment())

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
        stage._pose(self.moment)
        return stage

    def at(self, time: float, clip: ClipChoice = None) -> "Stage":
        """The same scene in the same render space, posed at a time."""
        if (moment := Moment(time, clip)) == self.moment:
            return self
        tracked = (
            (self.parts[row], item._track) for row in self.moving for item in self.parts[row].chain
        )
        stage = copy.copy(self)
        stage.moment = moment
        if deforming := {part.object_id for part, track in tracked if track and track.deforms}:
            return stage.remade(deforming)
        if self.moving:
            stage._pose(moment)
        return stage

    def remade(self, objects: set[int]) -> "Stage":
        """With some of the scene's objects as they are now."""
        fresh = self.flattener.parts(sorted(objects), self.moment)
        kept = [part for part in self.parts if part.object_id not in objects]
        parts = sorted(kept + fresh, key=lambda part: part.object_id)
        self.flattener.wardrobe.keep_only({part.look for part in parts})
        return self.holding(parts)

    def framed_as(self, outline: np.ndarray) -> "Stage":
        """For placing a camera, as if the scene were these points."""
        stage = copy.copy(self)
        stage.outline, stage.bounds = outline, bounds(outline)
        return stage

    def playing(self, clip: ClipChoice) -> list[Clip]:
        """Those of the models' animations that a choice plays."""
        chosen = [
            [one for index, one in enumerate(clips) if clip in (index, one.name)][:1]
            for clips in self.flattener.clips
        ]
        if clip is not None and not any(chosen):
            names = [one.name for clips in self.flattener.clips for one in clips]
            raise InputError(f"clip: there is no animation {clip!r}; {suggest(clip, names)}")
        usual = ([one for one in clips if one.usual] for clips in self.flattener.clips)
        return [one for own, others in zip(chosen, usual, strict=True) for one in own or others]

    def paths(self, times: np.ndarray) -> dict[int, np.ndarray]:
        """For each part that moves, its matrix to render space at each time."""
        clip = self.moment.clip
        return {
            row: self.from_world @ self.parts[row].to_world_at(times, clip) for row in self.moving
        }

    def _pose(self, moment: Moment) -> None:
        self.moment: Moment = moment
        vars(self).pop("outline", None)
        self.to_render = self.from_world @ self._to_world  # (parts, 4, 4)
        for row, (matrix,) in self.paths(np.array([moment.time])).items():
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
