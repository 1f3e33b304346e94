"""Things in a scene: geometry, where it stands, and what it is made of."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, ValidationInfo, WrapValidator, model_validator

from tirender.scene.keys import Keyed, ObjectKeys
from tirender.scene.material import Material
from tirender.scene.values import File, Number, Scale, Switch, Transform, Vector, array

Shape = Literal["sphere", "box", "cylinder", "cone", "torus", "plane", "polygon"]
NormalWeighting = Literal["angle", "uniform", "area"]


def _rows(*widths: int) -> PlainValidator:
    wanted = f"rows of {' or '.join(map(str, widths))} numbers"
    return PlainValidator(lambda value: array(value, wanted, *((None, n) for n in widths)))


def _name_or_table(value: Any, _: Any, info: ValidationInfo) -> str | Material:
    return value if isinstance(value, str) else Material.model_validate(value, context=info.context)


class Object(Keyed):
    """One of `mesh`, `shape`, `vertices` with `faces`, or `children`, placed in the scene."""

    name: str | None = None
    mesh: File | None = None
    shape: Shape | None = None
    points: Annotated[np.ndarray, _rows(2, 3)] | None = None
    """A polygon's corners, in order."""
    vertices: Annotated[np.ndarray, _rows(3)] | None = None
    faces: Annotated[np.ndarray, _rows(3)] | None = None
    normals: Annotated[np.ndarray, _rows(3)] | None = None
    uvs: Annotated[np.ndarray, _rows(2)] | None = None
    """Texture coordinates, with (0, 0) at the image's bottom left."""
    colors: Annotated[np.ndarray, _rows(3, 4)] | None = None
    """Vertex colours: uint8 and uint16 arrays are sRGB, and the rest is linear."""
    children: "list[Object] | None" = None
    """Pieces that are placed together and share one object id."""

    scale: Scale | None = None
    rotate: Vector | None = None
    """Degrees about X, then Y, then Z."""
    translate: Vector | None = None
    matrix: Transform | None = None
    keys: ObjectKeys | None = None

    material: Annotated[str | Material, WrapValidator(_name_or_table)] | None = None
    """Replaces the materials of a mesh file or of children."""
    cast_shadows: Switch = True
    crease_angle: Annotated[Number, Field(ge=0, le=180)] = 30.0
    """Where normals are generated, edges that bend by more than this stay sharp."""
    normal_weighting: NormalWeighting = "angle"

    @model_validator(mode="after")
    def _one_geometry(self) -> Self:
        kinds = self._given("mesh", "shape", "vertices", "children")
        if not kinds:
            raise ValueError("has no geometry; add mesh, shape, or vertices with faces")
        if len(kinds) > 1:
            raise ValueError(f"has both {kinds[0]} and {kinds[1]}; remove one")
        if (self.shape == "polygon") != (self.points is not None):
            raise ValueError('shape = "polygon" and points go together; give both or neither')
        if self.vertices is None and (loose := self._given("faces", "normals", "uvs", "colors")):
            raise ValueError(f"{loose[0]} go with vertices, not with {kinds[0]}; remove them")
        return self

    @model_validator(mode="after")
    def _arrays_agree(self) -> Self:
        if self.vertices is None:
            return self
        count = len(self.vertices)
        if self.faces is None:
            raise ValueError("vertices need faces; add rows of 3 vertex indices")
        if self.faces.dtype.kind == "f" and (self.faces % 1).any():
            raise ValueError("faces must hold whole numbers")
        for index in (self.faces.min(), self.faces.max()) if self.faces.size else ():
            if not 0 <= index < count:
                raise ValueError(
                    f"faces holds the index {int(index)}, but there are {count} vertices; "
                    f"use 0 to {count - 1}"
                )
        for key in self._given("normals", "uvs", "colors"):
            if (rows := len(getattr(self, key))) != count:
                raise ValueError(f"{key} has {rows} rows for {count} vertices; give one for each")
        return self

    @model_validator(mode="after")
    def _one_placement(self) -> Self:
        if self.matrix is not None and (steps := self._given("scale", "rotate", "translate")):
            raise ValueError(f"matrix and {steps[0]} both place the object; remove one")
        return self
