"""Morphing and skinning, as pure functions of weights and joint matrices."""

from collections.abc import Iterable

import numpy as np

Attributes = dict[str, np.ndarray]  # a row for each vertex, under glTF's names


def morph(attributes: Attributes, targets: Iterable[tuple[float, Attributes]]) -> Attributes:
    """Add each target, times its weight."""
    morphed = dict(attributes)
    for weight, target in targets:
        for name, change in target.items():
            width = min(change.shape[1], morphed[name].shape[1])  # a tangent's sign never morphs
            morphed[name] = morphed[name].copy()
            morphed[name][:, :width] += weight * change[:, :width]
    return morphed


def skin(
    attributes: Attributes, joints: np.ndarray, weights: np.ndarray, matrices: np.ndarray
) -> Attributes:
    """Into world space. `matrices` are the joints' world matrices times their inverse binds."""
    blend = np.zeros((len(joints), 3, 4))
    for joint, weight in zip(joints.T, weights.T, strict=True):
        blend += matrices[joint, :3] * weight[:, None, None]
    total = weights.sum(axis=1, dtype=float)
    blend /= total[:, None, None] + (total == 0)[:, None, None]  # rounded weights miss 1
    blend[total == 0] = np.eye(3, 4)
    linear = blend[..., :3]

    skinned = {**attributes, "POSITION": _times(linear, attributes["POSITION"]) + blend[..., 3]}
    if "NORMAL" in attributes:
        # Cofactors act as the inverse transpose does, and exist for a flattened joint too.
        cofactors = np.cross(linear[:, [1, 2, 0]], linear[:, [2, 0, 1]])
        skinned["NORMAL"] = _unit(_times(cofactors, attributes["NORMAL"]))
    if (tangents := attributes.get("TANGENT")) is not None:
        skinned["TANGENT"] = np.hstack([_unit(_times(linear, tangents[:, :3])), tangents[:, 3:]])
    return skinned


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("nij,nj->ni", matrices, vectors)


def _unit(vectors: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return (vectors / np.where(lengths > 0, lengths, 1)).astype(np.float32)
