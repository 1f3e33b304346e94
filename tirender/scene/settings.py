"""How to render. Each field is at once a key of `[render]`, a flag and a keyword argument."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, PlainValidator, ValidationInfo

from tirender.errors import InputError, suggest
from tirender.scene.table import Table
from tirender.scene.values import (
    Color,
    Number,
    Positive,
    Switch,
    Triple,
    Whole,
    array,
    color,
    existing_file,
    wrong,
)

LARGEST_PICTURE = 16384
MOST_RASTER_SAMPLES = 64

Filter = Literal["pcf", "hard", "poisson", "stratified", "rotated", "esm", "pcss"]
Term = Literal["ambient", "diffuse", "specular"]
ShadowView = Literal["shadow_map", "cascade", "stencil"]
Output = Literal[
    "color",
    "linear",
    "depth",
    "normal",
    "object_id",
    "face_id",
    Term,
    ShadowView,
    "overdraw",
    "bvh_cost",
]


def _size(value: Any) -> list[int]:
    wanted = f"a width and a height from 1 to {LARGEST_PICTURE}, such as 800x600 or [800, 600]"
    sides = value
    if isinstance(value, str) and (match := re.fullmatch(r"\s*(\d+)\s*[xX]\s*(\d+)\s*", value)):
        sides = [int(side) for side in match.groups()]
    sides = array(sides, wanted, (2,)).tolist()
    if not all(side % 1 == 0 and 1 <= side <= LARGEST_PICTURE for side in sides):
        raise wrong(wanted, value)
    return [int(side) for side in sides]


def _outputs(value: Any) -> list[str]:
    names = [name.strip() for name in value.split(",")] if isinstance(value, str) else value
    if not isinstance(names, list | tuple | set | frozenset) or not names:
        raise wrong("a list of at least one output", value)
    for name in names:
        if name not in get_args(Output):
            raise ValueError(f"unknown output {name!r}; {suggest(name, get_args(Output))}")
    return list(dict.fromkeys(names))


def _clip(value: Any) -> int | str | None:
    if not (value is None or isinstance(value, str) or (type(value) is int and value >= 0)):
        raise wrong("an animation's index or name", value)
    return value


def _background(value: Any, info: ValidationInfo) -> Triple | str | Path:
    if not isinstance(value, str | os.PathLike) or str(value).startswith("#"):
        return color(value)
    if value in ("transparent", "environment"):
        return str(value)
    if not Path(value).suffix:
        raise wrong('a colour such as "#ffffff", "transparent", "environment" or an image', value)
    return existing_file(value, info)


Background = Annotated[
    Triple | Literal["transparent", "environment"] | Path, PlainValidator(_background)
]
Pixels = Annotated[Number, Field(ge=1, le=256)]


class Settings(Table):
    """How a scene is turned into a frame."""

    engine: Literal["raster", "ray", "path"] = "raster"
    """The rasterizer, the distributed ray tracer, or the path tracer."""
    size: Annotated[tuple[int, int], BeforeValidator(_size)] = (1280, 720)
    """Width and height in pixels, such as 800x600."""
    samples: Annotated[Whole, Field(ge=1, le=65536)] | None = None
    """Samples per pixel: by default 4 for raster, 16 for ray, 64 for path. 1 is its centre."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    """Chooses the ray tracer's pattern of noise."""
    time: Number = 0.0
    """The moment, in seconds, at which keys and animations are posed."""
    clip: Annotated[int | str | None, PlainValidator(_clip)] = None
    """Which of a model's animations plays, by index or name. By default, the first."""
    outputs: Annotated[tuple[Output, ...], BeforeValidator(_outputs)] = ("color",)
    """Any of color, linear, depth, normal, object_id and face_id; and, to see how a picture is
    made, ambient, diffuse, specular, shadow_map, cascade, stencil, overdraw and bvh_cost."""
    background: Background = color("#2b2f36")
    """A colour such as #ffffff or 1,1,1; transparent; environment; or an image's path."""
    tonemap: Literal["none", "neutral", "aces"] = "none"
    """How light above 1 is brought into range. none clamps it."""
    exposure: Annotated[Number, Field(ge=-64, le=64)] = 0.0
    """Brightens the picture by this many stops."""
    srgb: Switch = True
    """Encodes the picture with the sRGB curve. Without it, a screen shows it too dark."""
    shading: Literal["phong", "gouraud", "flat", "unlit", "wireframe"] = "phong"
    """Light each pixel, each vertex, each triangle, or nothing; or draw only the edges."""
    edges: Switch = False
    """Draws the triangles' edges over the picture."""
    edge_color: Color | None = None
    """By default nearly black; for a wireframe, whatever stands out from the background."""
    hidden_lines: Switch = False
    """Draws the edges that surfaces hide too, more faintly."""
    cull: Literal["auto", "back", "front", "none"] = "auto"
    """Which faces the camera does not see. auto follows each material's double_sided."""
    up: Literal["auto", "y", "z"] = "auto"
    """The scene's upward axis. auto is z for STL and 3MF, what Collada says, or else y."""
    azimuth: Number = 30.0
    """Turns the automatic camera about the upward axis, in degrees from the front."""
    elevation: Annotated[Number, Field(ge=-90, le=90)] = 20.0
    """Raises the automatic camera, in degrees above the horizon."""
    camera_index: Annotated[Whole, Field(ge=0)] | None = None
    """Which of a model's own cameras to use. Azimuth or elevation asks for the automatic one."""
    point_size: Pixels | None = None
    """A point's width in pixels; by default from 2 to 8, by how many there are."""
    line_width: Pixels = 1.5
    """A line's or an edge's width in pixels."""
    ground: Switch = False
    """Adds a floor that shows only the shadow that it catches."""
    shadows: Literal["map", "volume", "ray", "none"] = "map"
    """How the rasterizer finds shadows. The ray engine traces them unless this is none."""
    shadow_filter: Filter = "pcf"
    """How a shadow map's edges are smoothed."""
    shadow_radius: Annotated[Number, Field(ge=0.5, le=8)] = 1.5
    """The filter's radius in texels; for pcss, its least radius."""
    shadow_taps: Annotated[Whole, Field(ge=1, le=64)] = 16
    """Taps of a Poisson filter or pcss, or shadow rays to a light that has a size."""
    shadow_noise: Literal["screen", "world"] = "screen"
    """What the pattern of the stratified, rotated and pcss filters sticks to."""
    shadow_sharpness: Annotated[Number, Field(gt=0, le=1e6)] = 200.0
    """The exponent of esm, per width of the map. Lower leaks more light near a caster."""
    shadow_fit: Literal["view", "scene", "cascades", "lispsm"] = "view"
    """What a shadow map covers."""
    shadow_cascades: Annotated[Whole, Field(ge=2, le=4)] = 3
    """How many cascades there are."""
    shadow_bias: Literal["auto", "none", "constant", "slope", "backface"] = "auto"
    """How a surface is kept from shadowing itself."""
    shadow_bias_amount: Annotated[Number, Field(ge=0, le=1e4)] | None = None
    """The bias in texels. By default it suits the kind of bias and the filter."""
    shadow_size: Annotated[Whole, Field(ge=16, le=4096)] = 2048
    """Texels along a shadow map's longer side."""
    shadow_light: Annotated[Whole, Field(ge=0)] | None = None
    """Whose shadow_map, cascade or stencil is output. By default, the first that casts shadows."""
    volume_method: Literal["zfail", "zpass"] = "zfail"
    """Whether the faces of shadow volumes are counted behind a surface or in front of it."""
    visibility: Literal["zbuffer", "painter"] = "zbuffer"
    """Keep the nearest surface at each sample, or paint triangles from the back to the front."""
    fill: Literal["edges", "scanline"] = "edges"
    """Test each sample against a triangle's edges, or fill the spans between them."""
    depth_bits: Annotated[Whole, Field(ge=1, le=32)] = 32
    """The z-buffer's precision. 32 is a float; fewer is fixed point, and shows z-fighting."""
    interpolation: Literal["perspective", "screen"] = "perspective"
    """Whether textures, colours and normals vary evenly on a surface, or across the screen."""
    sampler: Literal["sobol", "jitter", "grid", "random"] = "sobol"
    """How the ray tracer spreads its samples."""
    bounces: Annotated[Whole, Field(ge=0, le=64)] = 8
    """How many times a ray may be reflected or refracted. For path, 0 is direct light only."""
    clamp: Positive | None = None
    """The most indirect light that one path may bring. It removes sparks, and some energy."""
    denoise: Switch = False
    """Removes a traced picture's noise with Intel Open Image Denoise."""

    @property
    def _samples(self) -> int:
        return self.samples or {"raster": 4, "ray": 16, "path": 64}[self.engine]

    @property
    def _is_lit(self) -> bool:
        return self.shading not in ("unlit", "wireframe")

    @property
    def _by_the_book(self) -> bool:
        return (self.visibility, self.fill, self.depth_bits) != ("zbuffer", "edges", 32)

    def _check(self) -> None:
        """Settings that conflict. Not a validator, since a flag may yet change one of them."""
        if self.engine == "raster" and self._samples > MOST_RASTER_SAMPLES:
            remedy = f'use at most {MOST_RASTER_SAMPLES}, or engine = "ray"'
            raise InputError(f"samples: {self.samples} is too many for the rasterizer; {remedy}")
        terms = self._wanted(Term)
        if terms and (self.engine == "path" or self.shading == "wireframe"):
            remedy = 'engine = "raster" or "ray", and a shading other than wireframe'
            raise InputError(f"outputs: {terms[0]} needs {remedy}")

    def _wanted(self, kind: Any) -> list[str]:
        """Those of the outputs that are of a kind."""
        return [name for name in self.outputs if name in get_args(kind)]

    def _with(self, changes: Mapping[str, Any]) -> Self:
        """These settings with some replaced."""
        if not changes:
            return self
        checked = self._parse(changes)
        return self.model_copy(update={key: getattr(checked, key) for key in changes})
