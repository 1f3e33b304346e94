"""Skins: their joints' matrices, and which joints move each vertex."""

from collections.abc import Sequence

import numpy as np

from tirender.io.gltf.accessors import Accessors
from tirender.io.gltf.entry import Entry
from tirender.io.gltf.primitives import Primitive
from tirender.io.gltf.recent import Recent
from tirender.io.gltf.rig import Rig
from tirender.scene.tracks import ClipChoice


class Skeleton:
    """Gives each joint's matrix, from the space that the mesh was bound in to the world."""

    def __init__(
        self, skin: Entry, worlds: Sequence[np.ndarray], rig: Rig, accessors: Accessors
    ) -> None:
        self._joints = [joint.index for joint in skin.links("joints", "nodes")]
        if not self._joints:
            raise skin.fault("has no joints")
        self._binds = _inverse_binds(skin, len(self._joints), accessors)
        self._recent: Recent[np.ndarray] = Recent()
        self.still = np.array([worlds[joint][0] for joint in self._joints]) @ self._binds
        self.moves = any(map(rig.moves, self._joints))

    def at(self, rig: Rig, clip: ClipChoice, time: float) -> np.ndarray:
        worlds = (rig.matrices(joint, 0, clip, np.array([time])) for joint in self._joints)
        return self._recent.get((clip, time), lambda: np.concatenate([*worlds]) @ self._binds)


def _inverse_binds(skin: Entry, count: int, accessors: Accessors) -> np.ndarray:
    if "inverseBindMatrices" not in skin:
        return np.eye(4)
    binds = accessors.floats(skin.link("inverseBindMatrices", "accessors"), 16)
    if len(binds) < count:
        raise skin.fault(f"has {len(binds)} inverse bind matrices for {count} joints")
    return binds[:count].reshape(-1, 4, 4).swapaxes(1, 2)


def influences(
    primitive: Primitive, sets: list[tuple[str, str]], skin: Entry, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each vertex's joints, of which the skin has `count`, and their weights."""
    joints, weights = (
        np.hstack(list(primitive.attributes(names).values())) for names in zip(*sets, strict=True)
    )
    joints = np.where(weights != 0, joints, 0)  # exporters leave anything in unused places
    if (outside := joints[~((joints >= 0) & (joints < count))]).size:
        raise skin.fault(f"has {count} joints, but a vertex uses joint {outside[0]:g}")
    return joints.astype(np.intp), weights
