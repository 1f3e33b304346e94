"""What a model file holds."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

from tirender.scene.camera import Camera
from tirender.scene.lights import AnyLight
from tirender.scene.objects import Object


class Clip(NamedTuple):
    """One of a file's animations."""

    name: str
    seconds: float
    usual: bool = True  # whether it plays when none is chosen


@dataclass
class Model:
    objects: list[Object]  # one for each mesh node, placed in the file's own space
    cameras: list[Camera] = field(default_factory=list)
    lights: list[AnyLight] = field(default_factory=list)
    clips: list[Clip] = field(default_factory=list)
    up: Literal["y", "z"] = "y"
    files: list[Path] = field(default_factory=list)  # the model, then all that it refers to
    repairs: list[str] = field(default_factory=list)
