"""A scene's objects, flattened into parts: one mesh, one material and one matrix each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from pathlib import Path

import numpy as np

from tirender.errors import InputError, located, warn
from tirender.io import images
from tirender.io.models import read_model
from tirender.scene.material import Material
from tirender.scene.objects import NormalWeighting, Object
from tirender.scene.scene import Scene
from tirender.stage import mesh, motion, shapes
from tirender.stage.transforms import apply, bounds, placement

GROUND_ID = -1  # the ground is not one of the scene's objects
DEFAULT_GREY = (0.8, 0.8, 0.8)
_PLAIN = Material()


@dataclass(eq=False)
class Part:
    mesh: mesh.Mesh
    to_world: np.ndarray
    material: Material
    texture: np.ndarray | None  # 8-bit sRGB with alpha
    least_alpha: float
    casts_shadows: bool
    object_id: int
    first_face_id: int  # within the object
    chain: tuple[Object, ...]  # if it has keys, the objects that place it, outermost first

    def to_world_at_keys(self) -> np.ndarray:
        """Its matrix at each key, or its one matrix."""
        times = [key.time for item in self.chain for key in item.keys or ()]
        return self.to_world_at(np.array(times)) if times else self.to_world[None]

    def to_world_at(self, times: np.ndarray) -> np.ndarray:
        matrices = reduce(np.matmul, (motion.placements(item, times) for item in self.chain))
        # An object may shrink to nothing for a moment, but its matrix needs an inverse.
        left, sizes, right = np.linalg.svd(matrices[:, :3, :3])
        least = np.maximum(1e-6 * sizes[:, :1], 1e-12)
        flat = (sizes < least).any(axis=1)
        matrices[flat, :3, :3] = (left * np.maximum(sizes, least)[:, None] @ right)[flat]
        return matrices @ self.mesh.to_object

    @property
    def color(self) -> tuple[float, float, float]:
        painted = self.texture is not None or self.mesh.colors is not None
        return self.material.color or ((1.0, 1.0, 1.0) if painted else DEFAULT_GREY)

    @property
    def has_holes(self) -> bool:
        return bool(self.least_alpha < self.material.alpha_cutoff)


@dataclass
class _Leaf:
    """An object that has arrays, with what it inherits from those above it."""

    item: Object
    object_id: int
    to_world: np.ndarray
    material: Material | None = None
    casts_shadows: bool = True
    crease_angle: float = 30.0
    weighting: NormalWeighting = "angle"
    chain: tuple[Object, ...] = ()

    @property
    def moves(self) -> bool:
        return any(item.keys for item in self.chain)

    @cached_property
    def mesh_key(self) -> tuple[object, ...]:
        arrays = (getattr(self.item, k) for k in ("vertices", "faces", "normals", "uvs", "colors"))
        return (*map(_memory, arrays), self.crease_angle, self.weighting)


def _memory(array: np.ndarray | None) -> object:
    """The same for any two views of the same numbers."""
    return None if array is None else (array.ctypes.data, array.shape, array.strides, array.dtype)


class Flattener:
    """Reads each file once and prepares each mesh once, however often they are used."""

    def __init__(self, scene: Scene) -> None:
        self.files = list(scene._files)
        self._scene = scene
        self._models: dict[Path, list[Object]] = {}
        self._textures: dict[object, np.ndarray] = {}
        self._least_alphas: dict[int, float] = {}

    def parts(self) -> list[Part]:
        leaves: list[_Leaf] = []
        for index, item in enumerate(self._scene.objects):
            with located(f"objects[{index}]"):
                leaves += self._leaves(_Leaf(item, index, np.eye(4)))
        meshes = _prepare_meshes(leaves)

        parts = []
        face_counts = [0] * len(self._scene.objects)
        for leaf in leaves:
            geometry, material = meshes[leaf.mesh_key], leaf.material or _PLAIN
            with located(f"objects[{leaf.object_id}].material.texture"):
                texture = self._texture(material.texture)
            if texture is not None and geometry.uvs is None:
                warn(f"objects[{leaf.object_id}]: has no uvs, so its texture is left out")
                texture = None
            parts.append(
                Part(
                    geometry,
                    leaf.to_world @ geometry.to_object,
                    material,
                    texture,
                    1.0 if texture is None else self._least_alphas[id(texture)],
                    leaf.casts_shadows,
                    leaf.object_id,
                    face_counts[leaf.object_id],
                    leaf.chain if leaf.moves else (),
                )
            )
            face_counts[leaf.object_id] += len(geometry.faces)
        return parts

    def _leaves(self, above: _Leaf) -> Iterator[_Leaf]:
        item = above.item
        own = item.material
        stated = item.model_fields_set
        leaf = _Leaf(
            item,
            above.object_id,
            above.to_world @ placement(item),
            above.material or (self._scene.materials[own] if isinstance(own, str) else own),
            above.casts_shadows and item.cast_shadows,
            item.crease_angle if "crease_angle" in stated else above.crease_angle,
            item.normal_weighting if "normal_weighting" in stated else above.weighting,
            (*above.chain, item),
        )
        if item.faces is None:
            for child in self._contents(item):
                yield from self._leaves(replace(leaf, item=child))
        elif len(item.faces):
            yield _unflattened(leaf)

    def _contents(self, item: Object) -> list[Object]:
        if item.points is not None:
            return [shapes.polygon(item.points)]
        if item.shape is not None:
            return [shapes.shape(item.shape)]
        if item.mesh is None:
            return item.children or []
        if item.mesh not in self._models:
            with located(item.mesh):
                model = read_model(item.mesh)
            self._models[item.mesh] = model.objects
            self.files += model.files
        return self._models[item.mesh]

    def _texture(self, source: Path | np.ndarray | None) -> np.ndarray | None:
        if source is None:
            return None
        key = source if isinstance(source, Path) else id(source)
        if key not in self._textures:
            if isinstance(source, Path):
                self.files.append(source)
                self._textures[key] = images.read_image(source)
            else:
                self._textures[key] = images.from_array(source)
            self._least_alphas[id(self._textures[key])] = self._textures[key][..., 3].min() / 255
        return self._textures[key]


def _unflattened(leaf: _Leaf) -> _Leaf:
    """A matrix that flattens its mesh has no inverse, so apply it to the vertices instead."""
    if not np.abs(leaf.to_world).max() < 1e100:
        raise InputError("its placement is too large to compute with; scale it down")
    if leaf.moves or np.linalg.matrix_rank(leaf.to_world[:3, :3], rtol=1e-7) == 3:
        return leaf
    assert leaf.item.vertices is not None
    placed = {"vertices": apply(leaf.to_world, leaf.item.vertices), "normals": None}
    return replace(leaf, item=leaf.item.model_copy(update=placed), to_world=np.eye(4))


def _prepare_meshes(leaves: list[_Leaf]) -> dict[tuple[object, ...], mesh.Mesh]:
    """Meshes that share a matrix share a centre too.

    A vertex that two of them have in common is then rounded alike in both, and no crack opens.
    """
    first_uses = {leaf.mesh_key: leaf for leaf in reversed(leaves)}
    groups: dict[bytes, list[_Leaf]] = {}
    for leaf in first_uses.values():
        groups.setdefault(leaf.to_world.tobytes(), []).append(leaf)
    meshes = {}
    for group in groups.values():
        items = [leaf.item for leaf in group]
        boxes = [bounds(np.asarray(item.vertices)[mesh.used_vertices(item)]) for item in items]
        centre = mesh.centre_of_detail(np.array(boxes), [np.asarray(i.faces).size for i in items])
        for leaf in group:
            meshes[leaf.mesh_key] = mesh.prepare(
                leaf.item, centre, leaf.crease_angle, leaf.weighting
            )
    return meshes
