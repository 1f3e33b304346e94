"""A part: one mesh with one look, in one place."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from tirender.scene.material import Material
from tirender.scene.objects import Object
from tirender.scene.tracks import ClipChoice
from tirender.stage import motion
from tirender.stage.looks import Look
from tirender.stage.mesh import Mesh

GROUND_ID = -1  # the ground is not one of the scene's objects
_TRACK_POSES = 17


@dataclass(eq=False)
class Part:
    mesh: Mesh
    to_world: np.ndarray
    look: Look
    casts_shadows: bool
    object_id: int
    first_face_id: int  # within the object
    chain: tuple[Object, ...]  # if it moves, the objects that place it, outermost first

    def to_world_at_keys(self) -> np.ndarray:
        """Its matrix at each key, or its one matrix."""
        times = [key.time for item in self.chain for key in item.keys or ()]
        for item in self.chain:
            times += (
                np.linspace(0, item._track.seconds, _TRACK_POSES).tolist() if item._track else []
            )
        return self.to_world_at(np.array(times)) if times else self.to_world[None]

    def to_world_at(self, times: np.ndarray, clip: ClipChoice = None) -> np.ndarray:
        matrices = reduce(np.matmul, (motion.placements(item, times, clip) for item in self.chain))
        # An object may shrink to nothing for a moment, but its matrix needs an inverse.
        left, sizes, right = np.linalg.svd(matrices[:, :3, :3])
        least = np.maximum(1e-6 * sizes[:, :1], 1e-12)
        flat = (sizes < least).any(axis=1)
        matrices[flat, :3, :3] = (left * np.maximum(sizes, least)[:, None] @ right)[flat]
        return matrices @ self.mesh.to_object

    @property
    def material(self) -> Material:
        return self.look.material

    @property
    def has_holes(self) -> bool:
        return self.look.cutoff > 0

    @property
    def is_plain(self) -> bool:
        """Whether it is opaque, of one colour, and lit by Blinn's or Phong's formula alone."""
        look, material = self.look, self.material
        painted = look.maps or self.mesh.colors is not None
        others = (
            self.lets_light_through or any(material.reflectivity) or self.object_id == GROUND_ID
        )
        return material.type in ("blinn", "phong") and not (painted or others)

    @property
    def lets_light_through(self) -> bool:
        return self.has_holes or self.look.translucent
