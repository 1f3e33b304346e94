"""Everything that a picture is made from."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import AfterValidator, Field, PrivateAttr, model_validator

from tirender import limits
from tirender.errors import suggest
from tirender.scene.animation import Animation
from tirender.scene.camera import Camera
from tirender.scene.environment import Environment
from tirender.scene.lights import Light
from tirender.scene.material import Material
from tirender.scene.objects import Object
from tirender.scene.settings import Settings
from tirender.scene.table import Table
from tirender.scene.values import Color, File, Whole

if TYPE_CHECKING:
    from tirender.io.model import Model

VERSION = 1


def _readable(version: int) -> int:
    if version != VERSION:
        raise ValueError(f"this release reads version {VERSION}, not {version}; upgrade tirender")
    return version


class Scene(Table):
    """Objects, lights, a camera and settings: a scene file, in Python."""

    version: Annotated[Whole, Field(ge=1), AfterValidator(_readable)] = VERSION
    """The version of the file format."""
    ambient: Color | None = None
    """Light that reaches every surface equally."""
    environment: Environment | None = None
    """Light that arrives from all around, from far away."""
    render: Settings = Field(default_factory=Settings)
    """Settings, which flags and keywords override."""
    camera: Camera | None = None
    """Without one, the scene is framed automatically."""
    lights: list[Light] | None = None
    """Without these, `ambient` and `environment`, the scene gets a studio rig."""
    lightmap: File | None = None
    """Baked light, which the rasterizer uses. `bake` writes it."""
    animation: Animation = Field(default_factory=Animation)
    """The length and rate of a video."""
    materials: dict[str, Material] = Field(default_factory=dict)
    """Materials by name, for objects to share."""
    objects: list[Object] = Field(default_factory=list)
    """What is drawn. An object's index is its id."""

    # The file that this scene came from, then those that it pulled in.
    _files: tuple[Path, ...] = PrivateAttr(default=())
    _model: "Model | None" = PrivateAttr(default=None)  # if that file was a model
    _confine: Path | None = PrivateAttr(default=None)  # the folder that it may read from

    @property
    def _in_studio(self) -> bool:
        return not self._given("lights", "ambient", "environment")

    @model_validator(mode="before")
    @classmethod
    def _without_schema(cls, keys: Any) -> Any:
        """Editors read `$schema`."""
        if isinstance(keys, Mapping) and "$schema" in keys:
            return {key: value for key, value in keys.items() if key != "$schema"}
        return keys

    @model_validator(mode="after")
    def _few_enough_lights(self) -> Self:
        limits.check(len(self.lights or ()), limits.LIGHTS, "lights", "remove some")
        return self

    @model_validator(mode="after")
    def _materials_exist(self) -> Self:
        for key, item in _walk(self.objects, "objects"):
            if isinstance(name := item.material, str) and name not in self.materials:
                remedy = suggest(name, self.materials)
                raise ValueError(f"{key}.material: no material is named {name!r}; {remedy}")
        return self


def _walk(objects: list[Object], key: str) -> Iterator[tuple[str, Object]]:
    for index, item in enumerate(objects):
        yield f"{key}[{index}]", item
        yield from _walk(item.children or [], f"{key}[{index}].children")
