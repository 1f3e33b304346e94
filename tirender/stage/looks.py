"""A material with its images read, and the way that it treats alpha settled."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tirender.errors import located, warn
from tirender.io import images
from tirender.scene.material import Material
from tirender.scene.texture import Texture
from tirender.stage.mesh import Mesh

DEFAULT_GREY = (0.8, 0.8, 0.8)
COLORS = ("color", "emission", "ambient", "specular")
_NUMBERS = ("shininess", "metallic", "roughness", "occlusion", "transparency")
_CLEAR = 1 / 512  # where a blended surface has less alpha, it is not there for depth and ids
_LARGELY = 0.25  # of what a texture shows; soft edges alone are fewer


@dataclass(frozen=True, eq=False)
class Same:
    """A key for one very object. Unlike an id, it keeps it alive and can be pickled."""

    thing: object

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Same) and other.thing is self.thing

    def __hash__(self) -> int:
        return id(self.thing)


@dataclass(eq=False)
class Image:
    pixels: np.ndarray

    @cached_property
    def has_alpha(self) -> bool:
        pixels = np.atleast_3d(self.pixels)
        full = np.iinfo(pixels.dtype).max if pixels.dtype in (np.uint8, np.uint16) else 1
        return pixels.shape[2] % 2 == 0 and bool(pixels[..., -1].min() < full)

    def alphas(self, channel: str) -> np.ndarray:
        """How many texels have each of 256 levels."""
        counts = np.zeros(256, int)
        for rows in np.array_split(self.pixels, 1 + self.pixels.size // 2**24):
            levels = np.clip(images.plane(rows, channel), 0, 1) * 255 + 0.5
            counts += np.bincount(levels.astype(np.uint8).ravel(), minlength=256)
        return counts


class Map(NamedTuple):
    quantity: str  # what it multiplies
    image: Image
    channel: str | None  # None for all of red, green and blue
    how: Texture


@dataclass(eq=False)
class Look:
    material: Material
    color: tuple[float, float, float]
    maps: tuple[Map, ...] = ()  # with alpha first and normals last
    cutoff: float = 0.0  # where alpha is lower there is a hole
    blends: bool = False  # whether alpha multiplies the opacity
    vertex_alpha: bool = False
    baked: dict[str, float] = field(default_factory=dict)  # what its lightmaps are multiplied by

    @cached_property
    def translucent(self) -> bool:
        return self.blends or self.material.opacity < 1 or any(self.material.transparency)

    @property
    def refracts(self) -> bool:
        """Whether all that passes it is bent."""
        solid = self.material.opacity == 1 and not self.blends
        return solid and any(self.material.transparency) and self.material.type != "pbr"

    def map_of(self, quantity: str) -> Map | None:
        return next((one for one in self.maps if one.quantity == quantity), None)


class Wardrobe:
    """Reads each image once, and makes each look once."""

    def __init__(self, files: list[Path]) -> None:
        self._files = files
        self._images: dict[object, Image] = {}
        self._looks: dict[object, Look] = {}

    def keep_only(self, looks: set[Look]) -> None:
        """Forget the rest, and the arrays that only they used."""
        self._looks = {key: look for key, look in self._looks.items() if look in looks}
        used = {one.image for look in looks for one in look.maps}
        self._images = {k: v for k, v in self._images.items() if isinstance(k, Path) or v in used}

    def image(self, source: Path | np.ndarray) -> Image:
        key = source if isinstance(source, Path) else Same(source)
        if key not in self._images:
            if isinstance(source, Path):
                self._files.append(source)
                source = images.read_image(source)
            self._images[key] = Image(source)
        return self._images[key]

    def map(self, material: Material, quantity: str) -> Map | None:
        key = "texture" if quantity == "color" else f"{quantity}_texture"
        if (given := getattr(material, key)) is None:
            return None
        how = given if isinstance(given, Texture) else Texture.model_construct(image=given)
        with located(f"material.{key}"):
            image = self.image(how.image)
        usual = None if quantity in (*COLORS, "normal") else "r"
        if quantity == "opacity" and image.has_alpha:
            usual = "a"
        return Map(quantity, image, how.channel or usual, how)

    def look(self, material: Material, mesh: Mesh, label: str) -> Look:
        has = tuple(getattr(mesh, name) is not None for name in ("uvs", "uvs2", "colors"))
        key = Same(material), has, mesh.least_alpha, mesh.is_lit
        if key not in self._looks:
            drawn = material if mesh.is_lit else material.model_copy(update={"type": "unlit"})
            self._looks[key] = self._make(drawn, mesh, label)
        return self._looks[key]

    def _make(self, material: Material, mesh: Mesh, label: str) -> Look:
        maps = {}
        for quantity in ("opacity", *COLORS, *_NUMBERS, "normal"):
            if found := self.map(material, quantity):
                if (mesh.uvs, mesh.uvs2)[found.how.uv_set] is None:
                    name = ("uvs", "uvs2")[found.how.uv_set]
                    warn(f"{label}: has no {name}, so its texture is left out")
                else:
                    maps[quantity] = found
        painted = "color" in maps or mesh.colors is not None
        look = Look(
            material,
            material.subsurface_color
            or material.color
            or ((1.0, 1.0, 1.0) if painted else DEFAULT_GREY),
        )
        alpha = maps.pop("opacity", None)
        if not alpha and "color" in maps and maps["color"].image.has_alpha:
            alpha = maps["color"]._replace(quantity="opacity", channel="a")
        _settle_alpha(look, alpha, mesh.least_alpha)
        look.maps = (*([alpha] if alpha and (look.cutoff or look.blends) else []), *maps.values())
        return look


def _settle_alpha(look: Look, alpha: Map | None, least_at_vertices: float) -> None:
    material, mode = look.material, look.material.alpha_mode
    counts = alpha.image.alphas(alpha.channel or "a") if alpha else np.arange(256) == 255
    least = counts.nonzero()[0][0] / 255
    if mode == "auto":  # it leaves out vertex alpha, which many exporters fill with zeros
        soft = counts[8:-8].sum() > _LARGELY * counts[8:].sum()
        mode = "blend" if soft and "alpha_cutoff" not in material.model_fields_set else "mask"
    elif mode != "opaque":
        look.vertex_alpha, least = least_at_vertices < 1, least * least_at_vertices
    cutoff = {"opaque": 0, "mask": material.alpha_cutoff, "blend": _CLEAR}[mode]
    look.cutoff = 2.0 if material.opacity == 0 else cutoff * (least < cutoff)
    look.blends = bool(mode == "blend" and least < 1)
