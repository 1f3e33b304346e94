"""Materials. trimesh rounds their factors to 8 bits, and drops samplers and extensions."""

from typing import Any, NamedTuple

import numpy as np

from tirender.errors import located, warn
from tirender.io.gltf import extensions, glossiness, textures
from tirender.io.gltf.entry import Entry
from tirender.io.neighbours import Neighbours
from tirender.scene.material import Material
from tirender.scene.texture import Texture

_ALPHA_MODES = {"OPAQUE": "opaque", "MASK": "mask", "BLEND": "blend"}
_CHANNELS = {
    "metallic_texture": "b",
    "roughness_texture": "g",
    "occlusion_texture": "r",
    "transparency_texture": "r",
}
_DENSEST = 10.0  # the highest index of refraction that a Material takes


class Look(NamedTuple):
    material: Material
    uv_sets: tuple[int, int]  # the TEXCOORD sets that become uvs and uvs2


class Materials:
    """Makes each material once, and only if it is needed."""

    def __init__(self, images: textures.Images, neighbours: Neighbours) -> None:
        self._images = images
        self._neighbours = neighbours
        self._default = Entry({})
        self._looks: dict[Entry, Look] = {}
        self._roughness_maps: dict[tuple[int, float], np.ndarray] = {}

    def of(self, primitive: Entry) -> Look:
        given = "material" in primitive
        entry = primitive.link("material", "materials") if given else self._default
        if entry not in self._looks:
            self._looks[entry] = self._look(entry)
        return self._looks[entry]

    def _look(self, entry: Entry) -> Look:
        keys, infos = _factors(entry), _texture_infos(entry)
        uv_sets = _uv_sets([textures.uv_set(info) for info in infos.values()])
        if _glossy(entry):
            self._neighbours.repaired("converted specular-glossiness materials")
        for key, info in infos.items():
            if (pixels := self._pixels(info, uv_sets)) is None:
                if key == "emission_texture":  # the factor alone would light the whole surface
                    keys["emission"] = 0
                continue
            channel = _CHANNELS.get(key)
            if key == "roughness_texture" and _glossy(entry):
                pixels, channel, keys["roughness"] = self._roughness_map(entry, pixels), None, 1
            options = {"channel": channel, "uv_set": uv_sets.index(textures.uv_set(info))}
            options |= textures.options(info)
            plain = all(value == Texture.model_fields[k].default for k, value in options.items())
            keys[key] = pixels if plain else {"image": pixels, **options}
        with located(entry.place):
            return Look(Material(name=entry.name, **keys), uv_sets)

    def _pixels(self, info: Entry, uv_sets: tuple[int, int]) -> np.ndarray | None:
        if textures.uv_set(info) in uv_sets:
            return self._images.of(info)
        warn(f"{self._neighbours.model}: {info.place} needs a third set of uvs, and is left out")
        return None

    def _roughness_map(self, entry: Entry, pixels: np.ndarray) -> np.ndarray:
        factor = glossiness.glossiness(entry.extension(extensions.SPECULAR_GLOSSINESS))
        if (key := (id(pixels), factor)) not in self._roughness_maps:
            self._roughness_maps[key] = glossiness.roughness_map(pixels, factor)
        return self._roughness_maps[key]


def _glossy(entry: Entry) -> bool:
    """Whether to convert from specular-glossiness: not if the exporter has baked maps from it."""
    baked = "metallicRoughnessTexture" in entry.child("pbrMetallicRoughness")
    return entry.extended(extensions.SPECULAR_GLOSSINESS) and not baked


def _factors(entry: Entry) -> dict[str, Any]:
    if _glossy(entry):
        old = entry.extension(extensions.SPECULAR_GLOSSINESS)
        rgba = np.clip(old.numbers("diffuseFactor", (1, 1, 1, 1)), 0, 1)
        surface = glossiness.factors(old, rgba[:3])
    else:
        pbr = entry.child("pbrMetallicRoughness")
        rgba = np.clip(pbr.numbers("baseColorFactor", (1, 1, 1, 1)), 0, 1)
        surface = {
            "color": rgba[:3],
            "metallic": _fraction(pbr, "metallicFactor", 1),
            "roughness": _fraction(pbr, "roughnessFactor", 1),
        }
    keys = {"double_sided": entry.flag("doubleSided"), **_coverage(entry, rgba[3])}
    if entry.extended(extensions.UNLIT):
        return keys | {"type": "unlit", "color": rgba[:3]}

    strength = entry.extension(extensions.EMISSIVE_STRENGTH).number("emissiveStrength", 1)
    ior = entry.extension(extensions.IOR).number("ior", 1.5) or _DENSEST  # 0 stands for infinity
    return {
        **keys,
        **surface,
        "type": "pbr",
        "emission": np.maximum(entry.numbers("emissiveFactor", (0, 0, 0)), 0) * max(strength, 0),
        "transparency": _fraction(
            entry.extension(extensions.TRANSMISSION), "transmissionFactor", 0
        ),
        "ior": min(max(ior, 1), _DENSEST),
        "normal_scale": entry.child("normalTexture").number("scale", 1),
        "occlusion_strength": _fraction(entry.child("occlusionTexture"), "strength", 1),
    }


def _fraction(entry: Entry, key: str, default: float) -> float:
    return min(max(entry.number(key, default), 0), 1)


def _coverage(entry: Entry, alpha: float) -> dict[str, Any]:
    mode = entry.choice("alphaMode", _ALPHA_MODES, "OPAQUE")
    if mode != "mask":
        return {"alpha_mode": mode, "opacity": alpha if mode == "blend" else 1}
    cutoff = entry.number("alphaCutoff", 0.5)
    if cutoff > alpha:
        return {"alpha_mode": mode, "alpha_cutoff": 1, "opacity": 0}
    return {"alpha_mode": mode, "alpha_cutoff": cutoff / alpha if cutoff > 0 else 0}


def _texture_infos(entry: Entry) -> dict[str, Entry]:
    """The material's references to textures by our keys, the most important first."""
    if _glossy(entry):
        old = entry.extension(extensions.SPECULAR_GLOSSINESS)
        places = {
            "texture": (old, "diffuseTexture"),
            "roughness_texture": (old, "specularGlossinessTexture"),
        }
    else:
        pbr = entry.child("pbrMetallicRoughness")
        places = {
            "texture": (pbr, "baseColorTexture"),
            "metallic_texture": (pbr, "metallicRoughnessTexture"),
            "roughness_texture": (pbr, "metallicRoughnessTexture"),
        }
    places |= {
        "normal_texture": (entry, "normalTexture"),
        "emission_texture": (entry, "emissiveTexture"),
        "transparency_texture": (entry.extension(extensions.TRANSMISSION), "transmissionTexture"),
        "occlusion_texture": (entry, "occlusionTexture"),
    }
    if entry.extended(extensions.UNLIT):
        places = {"texture": places["texture"]}
    return {key: owner.child(name) for key, (owner, name) in places.items() if owner.keys.get(name)}


def _uv_sets(wanted: list[int]) -> tuple[int, int]:
    """The first two that are wanted. Sets 0 and 1 keep their places, and others fill the gaps."""
    first, second, *_ = dict.fromkeys([*wanted, 0, 1])
    return (second, first) if first == 1 or second == 0 else (first, second)
