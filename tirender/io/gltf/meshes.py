"""Mesh nodes as objects, in their still pose.

What has been checked once is passed on by `model_copy`: a new Object would scan its arrays again
and copy its material.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tirender import limits
from tirender.errors import InputError, located
from tirender.io.from_trimesh import tidy
from tirender.io.gltf import deform, skins
from tirender.io.gltf.accessors import Accessors
from tirender.io.gltf.entry import Entry
from tirender.io.gltf.materials import Materials
from tirender.io.gltf.nodes import Placed
from tirender.io.gltf.primitives import Primitive, influence_sets, size
from tirender.io.gltf.textures import Images
from tirender.io.neighbours import Neighbours
from tirender.scene.objects import Object


class _Pose(NamedTuple):
    """Nodes that have the same one share their arrays."""

    mesh: Entry
    weights: tuple[float, ...] | None  # None for the mesh's own
    skin: Entry | None

    @classmethod
    def of(cls, node: Entry) -> "_Pose":
        skin = node.link("skin", "skins") if "skin" in node else None
        return cls(node.link("mesh", "meshes"), node.numbers("weights") or None, skin)

    @property
    def primitives(self) -> list[Entry]:
        return [entry for entry in self.mesh.children("primitives") if size(entry).triangles]

    @property
    def skinned(self) -> bool:
        return self.skin is not None and any(map(influence_sets, self.primitives))


def read_objects(
    placed: list[Placed], worlds: Sequence[np.ndarray], accessors: Accessors, neighbours: Neighbours
) -> list[Object]:
    uses = [(node, matrix, _Pose.of(node)) for node, matrix in placed if "mesh" in node]
    poses = Counter(pose for _, _, pose in uses)
    _check_size(poses)
    builder = _Builder(worlds, accessors, neighbours)
    meshes = {pose: builder.mesh(pose) for pose in poses if pose.primitives}
    if not meshes:
        raise InputError("its scene has no triangles, lines or points; export it with its meshes")
    skinned = {pose for pose in meshes if pose.skinned}  # their joints have placed them already
    return [
        meshes[pose].model_copy(
            update={
                "name": node.name or pose.mesh.name or f"node {node.index}",
                "matrix": (np.eye(4) if pose in skinned else matrix).tolist(),
            }
        )
        for node, matrix, pose in uses
        if pose in meshes
    ]


def _check_size(poses: Counter[_Pose]) -> None:
    parts = vertices = stored = drawn = 0
    for pose, repeats in poses.items():
        parts += repeats * len(pose.mesh.children("primitives"))
        limits.check(parts, limits.PARTS, "meshes in place", "join some of them")
        for promised in map(size, pose.primitives):
            limits.check(promised.vertices, limits.VERTICES, "vertices", "simplify it")
            vertices += min(promised.vertices, promised.indices)
            stored += promised.triangles
            drawn += promised.triangles * repeats
    limits.check(vertices, limits.VERTICES, "vertices", "simplify it")
    limits.check(stored, limits.TRIANGLES, "triangles", "simplify it")
    limits.check(drawn, limits.DRAWN_TRIANGLES, "triangles with repeats", "use fewer instances")


class _Builder:
    def __init__(
        self, worlds: Sequence[np.ndarray], accessors: Accessors, neighbours: Neighbours
    ) -> None:
        self._worlds = worlds
        self._accessors = accessors
        self._label = neighbours.model.name
        self._materials = Materials(Images(accessors.buffers, neighbours), neighbours)
        self._joints: dict[Entry, np.ndarray] = {}

    def mesh(self, pose: _Pose) -> Object:
        weights = pose.weights or pose.mesh.numbers("weights")
        pieces = [self._piece(entry, weights, pose.skin) for entry in pose.primitives]
        if len(pieces) == 1:
            return pieces[0]
        return Object(children=[]).model_copy(update={"children": pieces})

    def _piece(self, entry: Entry, weights: Sequence[float], skin: Entry | None) -> Object:
        material, (first, second) = self._materials.of(entry)
        names = {"vertices": "POSITION", "colors": "COLOR_0"}
        names |= {"uvs": f"TEXCOORD_{first}", "uvs2": f"TEXCOORD_{second}"}
        keys: dict[str, Any] = {}
        if "NORMAL" in entry.child("attributes"):
            names |= {"normals": "NORMAL", "tangents": "TANGENT"}
        else:  # the specification then asks for flat shading, and for tangents to be ignored
            keys["crease_angle"] = 0

        primitive = Primitive(entry, self._accessors)
        rest = primitive.attributes(names.values())
        targets = zip(weights, entry.children("targets"), strict=False)
        posed = deform.morph(rest, ((w, primitive.target(t, rest)) for w, t in targets if w))
        if skin is not None and (sets := influence_sets(entry)):
            matrices = self._joint_matrices(skin)
            influences = skins.influences(primitive, sets, skin, len(matrices))
            posed = deform.skin(posed, *influences, matrices)

        arrays = {key: _ours(key, posed[name]) for key, name in names.items() if name in posed}
        with located(entry.place):
            keys |= tidy({**arrays, "faces": primitive.faces}, self._label)
            piece = Object(primitive=primitive.mode.primitive, **keys)
        return piece.model_copy(update={"material": material})

    def _joint_matrices(self, skin: Entry) -> np.ndarray:
        if skin not in self._joints:
            self._joints[skin] = skins.joint_matrices(skin, self._worlds, self._accessors)
        return self._joints[skin]


def _ours(key: str, values: np.ndarray) -> np.ndarray:
    if key in ("uvs", "uvs2"):  # glTF's v runs down the image
        return np.column_stack([values[:, 0], 1 - values[:, 1]])
    return np.clip(values, 0, 1) if key == "colors" else values
