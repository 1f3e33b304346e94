"""A scene's objects, flattened into parts."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from tirender import limits
from tirender.errors import InputError, located
from tirender.io.model import Clip
from tirender.io.models import read_model
from tirender.scene.material import Material
from tirender.scene.objects import PER_FACE, PER_VERTEX, NormalWeighting, Object
from tirender.scene.scene import Scene
from tirender.stage import displacement, mesh, motion, shapes
from tirender.stage.looks import Same, Wardrobe
from tirender.stage.mesh import Mesh
from tirender.stage.parts import Part
from tirender.stage.transforms import apply, placement

_PLAIN = Material()
_INHERITED = ("crease_angle", "normal_weighting", "subdivisions")


@dataclass
class _Leaf:
    """An object that has arrays, with what it inherits from those above it."""

    item: Object
    object_id: int
    to_world: np.ndarray
    given: Material = field(default_factory=lambda: _PLAIN)
    material: Material = field(default_factory=lambda: _PLAIN)  # that, or what took its place
    casts_shadows: bool = True
    crease_angle: float = 30.0
    normal_weighting: NormalWeighting = "angle"
    subdivisions: int | None = None
    chain: tuple[Object, ...] = ()

    def __getstate__(self) -> dict[str, object]:
        """The cached keys hold addresses, which mean nothing in another process."""
        return {name: vars(self)[name] for name in self.__dataclass_fields__}

    @property
    def moves(self) -> bool:
        return any(map(motion.moves, self.chain))

    @cached_property
    def face_count(self) -> int:
        return len(np.asarray(self.item.vertices if self.item.faces is None else self.item.faces))

    @cached_property
    def family(self) -> tuple[object, ...]:
        """The same for children that are the pieces of one surface."""
        joined = len(self.chain) > 1 and self.chain[-2].children is not None
        return self.object_id, *map(id, self.chain[:-1] if joined else self.chain)

    @cached_property
    def mesh_key(self) -> tuple[object, ...]:
        arrays = (getattr(self.item, k) for k in ("vertices", "faces", *PER_VERTEX, *PER_FACE))
        displaced = self.material.displacement_texture is not None and id(self.material)
        return (*map(_memory, arrays), *(getattr(self, key) for key in _INHERITED), displaced)


def _memory(array: np.ndarray | None) -> object:
    """The same for any two views of the same numbers."""
    return None if array is None else (array.ctypes.data, array.shape, array.strides, array.dtype)


class Flattener:
    """Reads each file once and prepares each mesh once, however often they are used."""

    def __init__(self, scene: Scene) -> None:
        self.files = list(scene._files)
        self.repairs = list(scene._model.repairs) if scene._model else []
        self.ups: set[str] = set()  # of the models that were read
        self.wardrobe = Wardrobe(self.files)
        self.clips: list[list[Clip]] = [scene._model.clips] if scene._model else []  # of each model
        self.restyled: dict[tuple[int, Same], Material] = {}  # by object and its own material
        self.scene = scene
        self._models: dict[Path, list[Object]] = {}
        self._made: dict[int, list[tuple[_Leaf, Mesh]]] = {}  # when each object was last flattened
        self._visited = 0

    def materials(self) -> Iterator[tuple[int, Material]]:
        """Each object's index, with each material that the scene gives it."""
        return ((index, leaf.given) for index, made in self._made.items() for leaf, _ in made)

    def parts(self, indices: Iterable[int], moment: motion.Moment) -> list[Part]:
        """Those of some of the objects. What has not changed since last time is not made again."""
        leaves: list[_Leaf] = []
        made: dict[int, list[tuple[_Leaf, Mesh]]] = {index: [] for index in indices}
        self._visited = 0
        for index in made:
            with located(f"objects[{index}]"):
                leaves += self._leaves(_Leaf(self.scene.objects[index], index, np.eye(4)), moment)
        meshes = {leaf.mesh_key: kept for i in made for leaf, kept in self._made.get(i, ())}
        meshes |= self._meshes([leaf for leaf in leaves if leaf.mesh_key not in meshes])

        parts = []
        face_counts = dict.fromkeys(made, 0)
        family_starts: dict[object, int] = {}
        for leaf in leaves:
            made[leaf.object_id].append((leaf, meshes[leaf.mesh_key]))
            geometry, label = meshes[leaf.mesh_key], f"objects[{leaf.object_id}]"
            with located(label):
                look = self.wardrobe.look(leaf.material, geometry, label)
            counted = face_counts[leaf.object_id]
            family_start = family_starts.setdefault(leaf.family, counted)
            parts.append(
                Part(
                    geometry,
                    leaf.to_world @ geometry.to_object,
                    look,
                    leaf.casts_shadows and geometry.is_surface,
                    leaf.object_id,
                    counted if leaf.item.face_ids is None else family_start,
                    leaf.chain if leaf.moves else (),
                )
            )
            face_counts[leaf.object_id] += leaf.face_count
        self._made |= made
        return parts

    def _leaves(self, above: _Leaf, moment: motion.Moment) -> Iterator[_Leaf]:
        item = above.item
        own = (
            self.scene.materials[item.material] if isinstance(item.material, str) else item.material
        )
        leaf = replace(
            above,
            to_world=above.to_world @ placement(item),
            casts_shadows=above.casts_shadows and item.cast_shadows,
            chain=(*above.chain, item),
            **{key: getattr(item, key) for key in _INHERITED if key in item.model_fields_set},
        )
        if above.given is _PLAIN:
            leaf.given = own or _PLAIN
        if item.vertices is None:
            for child in self.contents(item):
                yield from self._leaves(replace(leaf, item=child), moment)
        elif leaf.face_count:
            leaf.material = self.restyled.get((leaf.object_id, Same(leaf.given)), leaf.given)
            if item._track and item._track.deforms:
                leaf.item = item.model_copy(update=item._track.arrays(moment.clip, moment.time))
            self._visited += 1
            limits.check(self._visited, limits.PARTS, "or more parts", "join some meshes")
            yield _unflattened(leaf)

    def contents(self, item: Object) -> list[Object]:
        if item.points is not None:
            return [shapes.polygon(item.points)]
        if item.shape is not None:
            return [shapes.shape(item.shape, item.segments or shapes.SEGMENTS)]
        if item.mesh is None:
            return item.children or []
        if item.mesh not in self._models:
            with located(item.mesh):
                model = read_model(item.mesh, confine=self.scene._confine)
            self._models[item.mesh] = model.objects
            self.files += model.files
            self.repairs += [f"{item.mesh.name}: {what}" for what in model.repairs]
            self.ups.add(model.up)
            self.clips.append(model.clips)
        return self._models[item.mesh]

    def _meshes(self, leaves: list[_Leaf]) -> dict[tuple[object, ...], Mesh]:
        """Meshes that share a matrix share a centre too.

        A vertex that two of them have in common is then rounded alike in both, and no crack opens.
        """
        first_uses: dict[object, _Leaf] = {}
        for leaf in leaves:
            first_uses.setdefault(leaf.mesh_key, leaf)
        stored = sum(
            leaf.face_count * (1 if leaf.item.primitive == "triangles" else 2)
            for leaf in first_uses.values()
        )
        limits.check(stored, limits.TRIANGLES, "triangles", "simplify the meshes")

        groups: dict[bytes, dict[object, list[_Leaf]]] = {}
        for leaf in first_uses.values():
            families = groups.setdefault(leaf.to_world.tobytes(), {})
            kin = leaf.family, leaf.item.primitive, *(getattr(leaf, key) for key in _INHERITED)
            families.setdefault(kin, []).append(leaf)
        meshes: dict[tuple[object, ...], Mesh] = {}
        for families in groups.values():
            centre = _centre([leaf for family in families.values() for leaf in family])
            for family in families.values():
                with located(f"objects[{family[0].object_id}]"):
                    pieces = self._pieces(family, centre, limits.TRIANGLES - stored)
                stored += sum(len(p.faces) for p in pieces) - sum(f.face_count for f in family)
                meshes |= zip((leaf.mesh_key for leaf in family), pieces, strict=True)
        return meshes

    def _pieces(self, family: list[_Leaf], centre: np.ndarray, room: int) -> list[Mesh]:
        first, pieces = family[0], [mesh.gather(leaf.item, centre) for leaf in family]
        if not pieces[0].is_surface:
            return pieces
        if bare := [index for index, piece in enumerate(pieces) if piece.normals is None]:
            groups = [g for i in bare if (g := family[i].item.smoothing_groups) is not None]
            smoothed = mesh.with_normals(
                [pieces[index] for index in bare],
                first.crease_angle,
                first.normal_weighting,
                np.concatenate(groups) if len(groups) == len(bare) else None,
            )
            for index, piece in zip(bare, smoothed, strict=True):
                pieces[index] = piece
        reliefs = [
            displacement.Relief(leaf.material, self.wardrobe.map(leaf.material, "displacement"))
            for leaf in family
        ]
        return displacement.apply(pieces, reliefs, first.subdivisions, room)


def _centre(leaves: list[_Leaf]) -> np.ndarray:
    boxes = [mesh.box(leaf.item) for leaf in leaves]
    return mesh.centre_of_detail(np.array(boxes), [leaf.face_count for leaf in leaves])


def _unflattened(leaf: _Leaf) -> _Leaf:
    """A matrix that flattens its mesh has no inverse, so apply it to the vertices instead."""
    if not np.abs(leaf.to_world).max() < 1e100:
        raise InputError("its placement is too large to compute with; scale it down")
    if leaf.moves or np.linalg.matrix_rank(leaf.to_world[:3, :3], rtol=1e-7) == 3:
        return leaf
    assert leaf.item.vertices is not None
    placed = {"vertices": apply(leaf.to_world, leaf.item.vertices), "normals": None}
    return replace(leaf, item=leaf.item.model_copy(update=placed), to_world=np.eye(4))
