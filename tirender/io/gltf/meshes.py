"""Mesh nodes as objects, in their still pose, with tracks on those that can move.

What has been checked once is passed on by `model_copy`: a new Object would scan its arrays again
and copy its material.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tirender import limits
from tirender.errors import InputError, located, warn
from tirender.io.from_trimesh import tidy
from tirender.io.gltf import deform, skins
from tirender.io.gltf.accessors import Accessors
from tirender.io.gltf.deform import Attributes
from tirender.io.gltf.entry import Entry
from tirender.io.gltf.materials import Materials
from tirender.io.gltf.nodes import Placed
from tirender.io.gltf.primitives import Primitive, influence_sets, size
from tirender.io.gltf.rig import Rig
from tirender.io.gltf.textures import Images
from tirender.io.gltf.tracks import DEFORMED, Deformer, RigTrack, following
from tirender.io.neighbours import Neighbours
from tirender.scene.objects import Object
from tirender.scene.values import LARGEST


class _Pose(NamedTuple):
    """Nodes that have the same one share their arrays."""

    mesh: Entry
    weights: tuple[float, ...] | None  # None for the mesh's own
    skin: Entry | None
    morphing: int | None  # the node, if its weights are animated

    @classmethod
    def of(cls, node: Entry, rig: Rig) -> "_Pose":
        skin = node.link("skin", "skins") if "skin" in node else None
        morphing = node.index if node.index in rig.morphing else None
        return cls(node.link("mesh", "meshes"), node.numbers("weights") or None, skin, morphing)

    @property
    def primitives(self) -> list[Entry]:
        return [entry for entry in self.mesh.children("primitives") if size(entry).triangles]

    @property
    def skinned(self) -> bool:
        return self.skin is not None and any(map(influence_sets, self.primitives))


def read_objects(
    placed: list[Placed],
    worlds: Sequence[np.ndarray],
    rig: Rig,
    accessors: Accessors,
    neighbours: Neighbours,
) -> list[Object]:
    uses = [(place, _Pose.of(place.node, rig)) for place in placed if "mesh" in place.node]
    poses = Counter(pose for _, pose in uses)
    _check_size(poses)
    builder = _Builder(worlds, rig, accessors, neighbours)
    meshes = {pose: builder.mesh(pose) for pose in poses if pose.primitives}
    if not meshes:
        raise InputError("its scene has no triangles, lines or points; export it with its meshes")
    skinned = {pose for pose in meshes if pose.skinned}  # their joints have placed them already
    objects = []
    for place, pose in uses:
        if pose in meshes:
            name = place.node.name or pose.mesh.name or f"node {place.node.index}"
            matrix, track = (np.eye(4), None) if pose in skinned else _placement(place, rig)
            item = meshes[pose].model_copy(update={"name": name, "matrix": matrix.tolist()})
            if track:
                own = item._track
                item._track = (
                    replace(track, deformer=own.deformer) if isinstance(own, RigTrack) else track
                )
            objects.append(item)
    return objects


def _placement(place: Placed, rig: Rig) -> tuple[np.ndarray, RigTrack | None]:
    """An object's matrix, and motion relative to that, which so follows any change to it."""
    matrix = place.matrix
    if not rig.moves(place.node.index):
        return matrix, None
    most, _, least = np.linalg.svd(matrix[:3, :3], compute_uv=False)
    if least < max(1e-7 * most, 1 / LARGEST):  # nothing can be relative to a flattened pose
        matrix = np.eye(4)
    return matrix, following(rig, place, partial(_motion, np.linalg.inv(matrix)))


def _motion(undo: np.ndarray, matrices: np.ndarray) -> dict[str, np.ndarray]:
    return {"motion": undo @ matrices}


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
        self, worlds: Sequence[np.ndarray], rig: Rig, accessors: Accessors, neighbours: Neighbours
    ) -> None:
        self._worlds = worlds
        self._rig = rig
        self._accessors = accessors
        self._model = neighbours.model
        self._materials = Materials(Images(accessors.buffers, neighbours), neighbours)
        self._skeletons: dict[Entry, skins.Skeleton] = {}
        self._target_bytes = 0

    def mesh(self, pose: _Pose) -> Object:
        weights = pose.weights or pose.mesh.numbers("weights")
        pieces = [self._piece(entry, weights, pose) for entry in pose.primitives]
        if len(pieces) == 1:
            return pieces[0]
        return Object(children=[]).model_copy(update={"children": pieces})

    def _piece(self, entry: Entry, weights: Sequence[float], pose: _Pose) -> Object:
        material, (first, second) = self._materials.of(entry)
        names = {"vertices": "POSITION", "colors": "COLOR_0"}
        names |= {"uvs": f"TEXCOORD_{first}", "uvs2": f"TEXCOORD_{second}"}
        keys: dict[str, Any] = {}
        if "NORMAL" in entry.child("attributes"):
            names |= DEFORMED
        else:  # the specification then asks for flat shading, and for tangents to be ignored
            keys["crease_angle"] = 0

        primitive = Primitive(entry, self._accessors)
        rest = primitive.attributes(names.values())
        targets = zip(weights, entry.children("targets"), strict=False)
        posed = deform.morph(rest, ((w, primitive.target(t, rest)) for w, t in targets if w))
        binding = None
        if pose.skin is not None and (sets := influence_sets(entry)):
            skeleton = self._skeleton(pose.skin)
            influences = skins.influences(primitive, sets, pose.skin, len(skeleton.still))
            posed = deform.skin(posed, *influences, skeleton.still)
            binding = skeleton, *influences

        arrays = {key: _ours(key, posed[name]) for key, name in names.items() if name in posed}
        with located(entry.place):
            keys |= tidy({**arrays, "faces": primitive.faces}, self._model.name)
            piece = Object(primitive=primitive.mode.primitive, **keys)
        morphs = pose.morphing is not None and entry.children("targets")
        if morphs or (binding and binding[0].moves):
            still = {key: getattr(piece, key) for key in piece._given(*DEFORMED)}
            rest = {DEFORMED[key]: rest[DEFORMED[key]] for key in still}
            rows = _kept_rows(posed["POSITION"], piece)
            try:
                changes = self._targets(entry, primitive, rest, None if morphs else weights)
            except InputError as error:
                warn(f"{self._model}: {entry.place} is not animated: {error}")
            else:
                deformer = Deformer(rest, still, rows, pose.morphing, weights, changes, binding)
                piece._track = RigTrack(self._rig, deformer)
        return piece.model_copy(update={"material": material})

    def _targets(
        self, entry: Entry, primitive: Primitive, rest: Attributes, fixed: Sequence[float] | None
    ) -> list[Attributes]:
        """Those that `fixed` weights leave idle are not read."""
        targets = []
        for target in entry.children("targets"):
            idle = fixed is not None and not any(fixed[target.index : target.index + 1])
            targets.append({} if idle else primitive.target(target, rest))
            # Targets may all share one accessor, so the file's size does not bound this.
            self._target_bytes += sum(change.nbytes for change in targets[-1].values())
            limits.check(
                self._target_bytes, limits.UNPACKED_BYTES, "bytes of morph targets", "remove some"
            )
        return targets

    def _skeleton(self, skin: Entry) -> skins.Skeleton:
        if skin not in self._skeletons:
            self._skeletons[skin] = skins.Skeleton(skin, self._worlds, self._rig, self._accessors)
        return self._skeletons[skin]


def _kept_rows(positions: np.ndarray, piece: Object) -> np.ndarray | slice:
    """`tidy` drops the points that are not finite, but no corner of a face."""
    return (np.abs(positions) <= LARGEST).all(axis=1) if piece.faces is None else slice(None)


def _ours(key: str, values: np.ndarray) -> np.ndarray:
    if key in ("uvs", "uvs2"):  # glTF's v runs down the image
        return np.column_stack([values[:, 0], 1 - values[:, 1]])
    return np.clip(values, 0, 1) if key == "colors" else values
