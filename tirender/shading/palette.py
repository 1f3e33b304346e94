"""Every material of a scene as a table, and every image in one array of words."""

from typing import Any

import numpy as np

from tirender.device import records
from tirender.device.runtime import Device
from tirender.device.shelf import Shelf
from tirender.errors import warn
from tirender.shading import environment, materials, mipmaps
from tirender.shading.mipmaps import Recipe
from tirender.stage.looks import COLORS, Look, Map
from tirender.stage.stage import Stage

_MOST_TEXELS = 330_000_000  # with their mipmaps and a panorama, they stay within 2 GiB
_KINDS = ("blinn", "phong", "pbr", "unlit")
_WRAPS = ("repeat", "clamp", "mirror")
_ROWS = np.arange(materials.ROWS)


class Palette:
    """The first looks' images stay where they are. Those of later looks come after them."""

    def __init__(self, looks: list[Look], stage: Stage, device: Device) -> None:
        self.looks = list(dict.fromkeys(looks))
        self._starts: dict[Recipe, int] = {}
        self._runs: list[np.ndarray] = []
        self._end, self._scale = 0, stage.scale
        self._add(environment.words(stage.panorama))
        self._rows = self._lay(self.looks)
        self.shelf = Shelf(device, np.concatenate(self._runs))
        self._first_starts, self._first_rows, self._runs = self._starts, self._rows, []

    def table(self, looks: list[Look]) -> np.ndarray:
        """A row for each look, once any that are new have been added."""
        self.looks = list(dict.fromkeys(looks))
        if not all(look in self._rows for look in self.looks):
            self._starts, self._end = self._first_starts, self.shelf.base
            later = self._lay([look for look in self.looks if look not in self._first_rows])
            self.shelf.top_up(np.concatenate(self._runs))
            self._rows, self._runs = self._first_rows | later, []
        return np.array([self._rows[look] for look in looks], np.int32)

    def _lay(self, looks: list[Look]) -> dict[Look, np.ndarray]:
        recipes = dict.fromkeys(_recipe(look, one) for look in looks for one in look.maps)
        new = _fitted([recipe for recipe in recipes if recipe not in self._starts])
        self._starts = self._starts | {r: self._add(mipmaps.build(r, n)) for r, n in new.items()}
        table = records.table_of(materials.Material, list(map(self._members, looks)))
        return dict(zip(looks, table, strict=False))

    def _add(self, words: np.ndarray) -> int:
        self._runs.append(words)
        self._end += len(words)
        return self._end - len(words)

    def _members(self, look: Look) -> dict[str, Any]:
        material, maps = look.material, self._maps(look)
        first = self._add(records.table_of(materials.Map, maps)[: len(maps)].ravel())
        masked = look.map_of("opacity") is not None and not look.blends
        is_pbr = material.type == "pbr"
        return vars(material) | {
            "paint": _paint(look),
            "kind": _KINDS.index(material.type),
            "first_map": first,
            "first_shaded_map": first + masked * materials.MAP_WORDS,
            "end_map": self._end,
            "fresnel": material.fresnel and not is_pbr,
            "scatters": is_pbr or any(material.reflectivity) or any(material.transparency),
            "absorption": np.minimum(np.divide(material.absorption, self._scale), 1e30),
            "subsurface_radius": np.multiply(material.subsurface_radius or 0, self._scale)
            * np.ones(3),
            "baked": bool(look.baked),
            "cutoff": look.cutoff,
            "blends": look.blends,
            "vertex_alpha": look.vertex_alpha,
            "has_normal_map": look.map_of("normal") is not None,
        }

    def _maps(self, look: Look) -> list[dict[str, Any]]:
        """Channels of one image that are laid alike share a lookup."""
        found: dict[object, dict[str, Any]] = {}
        for one in look.maps:
            how, rows = one.how, _rows(one)
            members = {
                "start": self._starts[_recipe(look, one)],
                "uv_row": 2 * how.uv_set,
                "to_image": how._matrix.tolist(),
                "wrap": [_WRAPS.index(way) for way in how.wrap],
                "back_shift": 0.5 * (one.quantity in look.baked),
                "nearest": how.filter == "nearest",
                # Holes are cut by the finest level, and blending must agree with them.
                "mipmaps": how.mipmaps and one.quantity != "opacity",
            }
            key, used = repr(members), rows != materials.UNUSED
            shares = key in found and one.quantity != "normal"
            if shares and (found[key]["rows"][used] == materials.UNUSED).all():
                found[key]["rows"][used] = rows[used]
            else:
                alone = key in found or one.quantity == "opacity"
                found[one.quantity if alone else key] = members | {"rows": rows}
        return list(found.values())


def _paint(look: Look) -> np.ndarray:
    paint = np.ones(materials.ROWS)
    for name in ("emission", "ambient", "specular", "reflectivity", "transparency"):
        paint[getattr(materials, name.upper())] = getattr(look.material, name)
    for name in ("shininess", "metallic", "roughness"):
        paint[getattr(materials, name.upper())] = getattr(look.material, name)
    paint[materials.COLOR] = look.color
    for name, peak in look.baked.items():
        paint[getattr(materials, name.upper())], paint[materials.AMBIENT] = peak, 0
    return paint


def _targets(one: Map) -> np.ndarray:
    return _ROWS[getattr(materials, "ALPHA" if one.quantity == "opacity" else one.quantity.upper())]


def _recipe(look: Look, one: Map) -> Recipe:
    """A channel that fills three rows is stored three times over."""
    repeated = one.channel == "a" or (one.channel and _targets(one).size == 3)
    alpha = look.map_of("opacity")
    own_alpha = alpha is not None and alpha.image is one.image and alpha.channel == "a"
    is_color = one.quantity in COLORS and one.channel != "a"
    channels = str(one.channel) * 3 if repeated else "rgb"
    return Recipe(one.image, channels, is_color, own_alpha and one.quantity == "color")


def _rows(one: Map) -> np.ndarray:
    if (targets := _targets(one)).size == 3:
        return targets.copy()
    return np.where(np.arange(3) == "rgba".index(one.channel or "r") % 3, targets, materials.UNUSED)


def _fitted(recipes: list[Recipe]) -> dict[Recipe, int]:
    """How often each image must be halved for all to fit."""
    sizes = np.array([np.prod(recipe.image.pixels.shape[:2]) for recipe in recipes], float)
    halvings = np.zeros(len(recipes), int)
    while (sizes / 4.0**halvings).sum() > _MOST_TEXELS:
        halvings[(sizes / 4.0**halvings).argmax()] += 1
    if halvings.any():
        warn(f"the textures have over {_MOST_TEXELS:,} texels, so the largest are scaled down")
    return dict(zip(recipes, halvings.tolist(), strict=True))
