"""Skins: their joints' matrices, and which joints move each vertex."""

from collections.abc import Sequence

import numpy as np

from tirender.io.gltf.accessors import Accessors
from tirender.io.gltf.entry import Entry
from tirender.io.gltf.primitives import Primitive


def joint_matrices(skin: Entry, worlds: Sequence[np.ndarray], accessors: Accessors) -> np.ndarray:
    """For each joint, from the space that the mesh was bound in to the world."""
    if not (joints := skin.links("joints", "nodes")):
        raise skin.fault("has no joints")
    matrices = np.array([worlds[joint.index][0] for joint in joints])
    if "inverseBindMatrices" not in skin:
        return matrices
    binds = accessors.floats(skin.link("inverseBindMatrices", "accessors"), 16)
    if len(binds) < len(joints):
        raise skin.fault(f"has {len(binds)} inverse bind matrices for {len(joints)} joints")
    return matrices @ binds[: len(joints)].reshape(-1, 4, 4).swapaxes(1, 2)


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
