"""What a render returns."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, get_args

import numpy as np

from tirender.errors import InputError, suggest
from tirender.io import pictures
from tirender.scene.settings import Output


@dataclass(eq=False, repr=False, kw_only=True)
class Frame:
    """Arrays with row 0 on top. Those that were not among the `outputs` are None."""

    rgba: np.ndarray | Any = None
    """uint8 (height, width, 4): the finished picture, in sRGB with straight alpha."""
    linear: np.ndarray | Any = None
    """float32 (height, width, 3): light before exposure and tone mapping."""
    depth: np.ndarray | Any = None
    """float32 (height, width): distance along the view axis in scene units; 0 where empty."""
    normal: np.ndarray | Any = None
    """float32 (height, width, 3): the unit shading normal in world space; 0 where empty."""
    object_id: np.ndarray | Any = None
    """int32 (height, width): an index into the scene's objects; -1 where empty."""
    face_id: np.ndarray | Any = None
    """int32 (height, width): the triangle's index within its object; -1 where empty."""

    ambient: np.ndarray | Any = None
    """float32 (height, width, 3): the part of `linear` that is not straight from a light."""
    diffuse: np.ndarray | Any = None
    """float32 (height, width, 3): the part that is the lights' diffuse term."""
    specular: np.ndarray | Any = None
    """float32 (height, width, 3): the part that is their highlights."""
    shadow_map: np.ndarray | Any = None
    """float32 (height, width): a light's maps side by side, as distance from it; 0 where empty."""
    cascade: np.ndarray | Any = None
    """int32 (height, width): which of those maps the pixel is looked up in; -1 for none."""
    stencil: np.ndarray | Any = None
    """int32 (height, width): how many of a light's shadow volumes the pixel is inside."""
    overdraw: np.ndarray | Any = None
    """int32 (height, width): how many triangles cover the pixel."""
    bvh_cost: np.ndarray | Any = None
    """int32 (height, width): how many nodes and triangles the pixel's ray is tested against."""

    _sources: tuple[Path, ...] = field(default=())
    _shown: str = "color"  # the output that its picture shows, if it has that one

    def picture(self, output: str | None = None) -> np.ndarray:
        """uint8 (height, width, 4): an output in colours that can be read by eye.

        By default it is the colour, or else the first output that was asked for.
        """
        return pictures.shown(self._arrays() if output is None else self._only(output))

    def save(self, path: str | os.PathLike[str], output: str | None = None) -> Path:
        """Write a .png, .jpg or .webp of the picture, or an .exr or .npz of the outputs.

        With `output`, the file holds that one alone.
        """
        arrays = self._arrays() if output is None else self._only(output)
        pictures.write(Path(path), arrays, self._sources)
        return Path(path)

    def _arrays(self) -> dict[str, np.ndarray]:
        """By attribute, starting with the one that is shown."""
        values = {self._shown: None} | vars(self)
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}

    def _only(self, output: str) -> dict[str, np.ndarray]:
        if output not in get_args(Output):
            raise InputError(f"unknown output {output!r}; {suggest(output, get_args(Output))}")
        name = "rgba" if output == "color" else output
        if getattr(self, name) is None:
            raise InputError(f"{output} was not rendered; add it to the outputs")
        return {name: getattr(self, name)}

    def __repr__(self) -> str:
        arrays = self._arrays()
        size = next((f"{array.shape[1]}x{array.shape[0]}" for array in arrays.values()), "empty")
        return f"<Frame {size}: {', '.join(arrays)}>"

    def _repr_png_(self) -> bytes | None:
        return pictures.encode(self.picture(), "PNG") if self._arrays() else None


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a progressive render. `frame` is the picture so far."""

    def __init__(self, frame: Frame, done: float) -> None:
        super().__init__(f"stopped at {done:.0%}")
        self.frame, self.done = frame, done
