"""Things in a scene: geometry, where it stands, and what it is made of."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, ValidationInfo, WrapValidator, model_validator

from tirender.scene import memo
from tirender.scene.keys import Keyed, ObjectKeys
from tirender.scene.material import Material
from tirender.scene.values import (
    File,
    Number,
    Scale,
    Switch,
    Transform,
    Vector,
    Whole,
    array,
    extremes,
)

Shape = Literal["sphere", "box", "cylinder", "cone", "torus", "plane", "polygon"]
NormalWeighting = Literal["angle", "uniform", "area"]
ROUND_SHAPES = ("sphere", "cylinder", "cone", "torus")
PER_VERTEX = ("normals", "tangents", "uvs", "uvs2", "colors")
PER_FACE = ("face_ids", "smoothing_groups")


def _rows(*widths: int) -> PlainValidator:
    wanted = f"rows of {' or '.join(map(str, widths))} numbers"
    return PlainValidator(lambda value: array(value, wanted, *((None, n) for n in widths)))


def _per_face(value: Any) -> np.ndarray:
    numbers = array(value, "a list of whole numbers", (None,))
    if numbers.size and (numbers.dtype.kind == "f" or numbers.min() < 0 or numbers.max() >= 2**31):
        raise ValueError(f"must hold whole numbers from 0 to {2**31 - 1}")
    return numbers


PerFace = Annotated[np.ndarray, PlainValidator(_per_face)]


def _name_or_table(value: Any, _: Any, info: ValidationInfo) -> str | Material:
    if isinstance(value, str):
        return value
    return memo.once(value, lambda table: Material.model_validate(table, context=info.context))


class Object(Keyed):
    """One of `mesh`, `shape`, `vertices` with `faces`, or `children`, placed in the scene."""

    name: str | None = None
    """For `update_object`, `compare` and `tirender info`."""
    mesh: File | None = None
    """A model file, without its cameras and lights."""
    shape: Shape | None = None
    """A built-in shape. All but a polygon span -1 to 1."""
    segments: Annotated[Whole, Field(ge=3, le=1024)] | None = None
    """How many steps go round a sphere, cylinder, cone or torus; by default 128."""
    points: Annotated[np.ndarray, _rows(2, 3)] | None = None
    """A polygon's corners, in order."""
    vertices: Annotated[np.ndarray, _rows(3)] | None = None
    """Positions, which `faces` join."""
    faces: Annotated[np.ndarray, _rows(3, 2)] | None = None
    """Indices of vertices: three for each triangle, or two for each line."""
    primitive: Literal["triangles", "lines", "points"] = "triangles"
    """What the vertices make. Points need no faces."""
    normals: Annotated[np.ndarray, _rows(3)] | None = None
    """One for each vertex; by default they are generated."""
    tangents: Annotated[np.ndarray, _rows(4)] | None = None
    """For normal maps: the way that u grows, then 1, or -1 where the texture is mirrored."""
    uvs: Annotated[np.ndarray, _rows(2)] | None = None
    """Texture coordinates, with (0, 0) at the image's bottom left."""
    uvs2: Annotated[np.ndarray, _rows(2)] | None = None
    """A second set, for textures whose `uv_set` is 1."""
    colors: Annotated[np.ndarray, _rows(3, 4)] | None = None
    """Vertex colours: uint8 and uint16 arrays are sRGB, and the rest is linear."""
    face_ids: PerFace | None = None
    """What the face_id output calls each face; by default its place in the object."""
    smoothing_groups: PerFace | None = None
    """In place of `crease_angle`: faces are smooth with those of their number, and 0 is flat."""
    children: "list[Object] | None" = None
    """Pieces that are placed together and share one object id."""

    scale: Scale | None = None
    """One factor, or one for each axis."""
    rotate: Vector | None = None
    """Degrees about X, then Y, then Z."""
    translate: Vector | None = None
    """A move, after scaling and turning."""
    matrix: Transform | None = None
    """Object-to-world, in place of scale, rotate and translate."""
    keys: ObjectKeys | None = None
    """Its placements at moments in time."""

    material: Annotated[str | Material, WrapValidator(_name_or_table)] | None = None
    """A name or a table. It replaces the materials of a mesh file or of children."""
    cast_shadows: Switch = True
    """Whether it blocks lights."""
    crease_angle: Annotated[Number, Field(ge=0, le=180)] = 30.0
    """Where normals are generated, edges that bend by more than this stay sharp."""
    normal_weighting: NormalWeighting = "angle"
    """How the faces around a vertex share its generated normal."""
    subdivisions: Annotated[Whole, Field(ge=0, le=64)] | None = None
    """How often each triangle is cut into four for displacement; by default to suit the map."""

    @model_validator(mode="after")
    def _one_geometry(self) -> Self:
        kinds = self._given("mesh", "shape", "vertices", "children")
        if not kinds:
            raise ValueError("has no geometry; add mesh, shape, or vertices with faces")
        if len(kinds) > 1:
            raise ValueError(f"has both {kinds[0]} and {kinds[1]}; remove one")
        if (self.shape == "polygon") != (self.points is not None):
            raise ValueError('shape = "polygon" and points go together; give both or neither')
        if self.segments is not None and self.shape not in ROUND_SHAPES:
            raise ValueError("segments go with a sphere, cylinder, cone or torus; remove them")
        loose = self._given("faces", *PER_VERTEX, *PER_FACE)
        loose += [self.primitive] * (self.primitive != "triangles")
        if self.vertices is None and loose:
            raise ValueError(f"{loose[0]} go with vertices, not with {kinds[0]}; remove them")
        return self

    @model_validator(mode="after")
    def _arrays_agree(self) -> Self:
        if self.vertices is None:
            return self
        count = len(self.vertices)
        self._check_faces(count)
        faces = count if self.faces is None else len(self.faces)
        for keys, wanted, things in ((PER_VERTEX, count, "vertices"), (PER_FACE, faces, "faces")):
            for key in self._given(*keys):
                if (rows := len(getattr(self, key))) != wanted:
                    raise ValueError(
                        f"{key} has {rows} rows for {wanted} {things}; give one for each"
                    )
        return self

    def _check_faces(self, count: int) -> None:
        if self.primitive == "points":
            if self.faces is not None:
                raise ValueError("points have no faces; remove them")
            return
        corners = 3 if self.primitive == "triangles" else 2
        if self.faces is None:
            remedy = f'add rows of {corners} vertex indices, or set primitive = "points"'
            raise ValueError(f"vertices need faces; {remedy}")
        if self.faces.size and self.faces.shape[1] != corners:
            raise ValueError(f"faces must be rows of {corners} numbers for {self.primitive}")
        if self.faces.dtype.kind == "f" and (self.faces % 1).any():
            raise ValueError("faces must hold whole numbers")
        for index in extremes(self.faces) if self.faces.size else ():
            if not 0 <= index < count:
                raise ValueError(
                    f"faces holds the index {int(index)}, but there are {count} vertices; "
                    f"use 0 to {count - 1}"
                )

    @model_validator(mode="after")
    def _one_placement(self) -> Self:
        if self.matrix is not None and (steps := self._given("scale", "rotate", "translate")):
            raise ValueError(f"matrix and {steps[0]} both place the object; remove one")
        return self
