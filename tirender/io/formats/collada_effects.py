"""Collada's materials, whose Phong values trimesh drops."""

from typing import Any

import numpy as np

from tirender.io.formats import markup
from tirender.io.formats.text import numbers, plain_numbers
from tirender.io.neighbours import Neighbours
from tirender.scene.material import Material
from tirender.scene.texture import Texture

_TYPES = {"phong": "phong", "blinn": "blinn", "lambert": "blinn", "constant": "unlit"}
_WRAPS = {"MIRROR": "mirror", "CLAMP": "clamp", "BORDER": "clamp"}


class Effects:
    def __init__(self, named: dict[tuple[str, str], Any], neighbours: Neighbours) -> None:
        self._named = named
        self._neighbours = neighbours
        self._made: dict[str, Material | None] = {}

    def material(self, url: str | None, symbol: str | None) -> Material | None:
        """The material that `url` names. An unbound symbol is often a material's id."""
        name = (url or symbol or "").removeprefix("#")
        if name not in self._made:
            self._made[name] = None
            source = self._named.get(("material", name))
            link = None if source is None else source.find("{*}instance_effect")
            effect = None if link is None else self._named.get(("effect", link.get("url", "")[1:]))
            if source is not None and effect is not None:
                self._made[name] = Material(name=source.get("name", name), **self._keys(effect))
            elif url:
                self._neighbours.warn(f"the material {name!r} is not defined; export it again")
        return self._made[name]

    def _keys(self, effect: Any) -> dict[str, Any]:
        shaders = effect.iterfind("{*}profile_common/{*}technique/*")
        shader = next((child for child in shaders if markup.tag(child) in _TYPES), None)
        if shader is None:
            return {}
        params = {param.get("sid"): param for param in effect.iter("{*}newparam")}
        slots = {markup.tag(slot): slot for slot in shader}
        values = {name: self._value(slot, params) for name, slot in slots.items()}
        values = {name: value for name, value in values.items() if len(value)}

        keys: dict[str, Any] = {"type": _TYPES[markup.tag(shader)]}
        unlit = keys["type"] == "unlit"
        uses = {"emission" if unlit else "diffuse": ("color", "texture")}
        for name in () if unlit else ("emission", "specular"):
            uses[name] = name, f"{name}_texture"
        for name, (key, map_key) in uses.items():
            if name in values:
                keys[key] = np.resize(values[name], 3)
            elif (texture := self._texture(slots.get(name), params)) is not None:
                keys |= {key: 1, map_key: texture}
        keys["normal_texture"] = self._texture(effect.find(".//{*}extra//{*}bump"), params)
        keys["shininess"] = values.get("shininess", [32])[0]
        if keys["shininess"] <= 1:  # as in MTL, this stands for "no highlight"
            keys["specular"] = 0
        if 0.1 <= (ior := values.get("index_of_refraction", [0])[0]) <= 10:
            keys["ior"] = ior
        if "transparent" in slots:
            amount = values.get("transparency", [1])[0]
            mode = slots["transparent"].get("opaque", "A_ONE").upper()
            color = values.get("transparent", np.ones(4))
            level = color[:3].mean() if mode.startswith("RGB") else [*color[3:], 1][0]
            opacity = 1 - level * amount if mode.endswith("ZERO") else level * amount
            # Exporters disagree on which way this runs, and nobody means "invisible".
            keys["opacity"] = opacity if 0 < opacity < 1 else 1
            if mode == "A_ONE":
                keys["opacity_texture"] = self._texture(slots["transparent"], params)
        return keys

    def _value(self, slot: Any, params: dict[str, Any]) -> np.ndarray:
        if (link := slot.find("{*}param")) is not None:
            slot = params.get(link.get("ref"), slot)
        texts = (c.text or "" for c in slot if markup.tag(c).startswith(("color", "float")))
        values = numbers(plain_numbers(next(texts, ""), self._neighbours.repaired))
        return np.clip(np.nan_to_num(values), 0, 1e6)

    def _texture(self, slot: Any, params: dict[str, Any]) -> np.ndarray | Texture | None:
        if slot is None or (link := slot.find("{*}texture")) is None:
            return None
        name, wrap = link.get("texture", ""), ["repeat", "repeat"]
        if (sampler := params.get(name)) is not None:  # or else it names the image directly
            modes = (sampler.findtext(f".//{{*}}wrap_{axis}", "") for axis in "st")
            wrap = [_WRAPS.get(mode.strip().upper(), "repeat") for mode in modes]
            if (instance := sampler.find(".//{*}instance_image")) is not None:
                name = instance.get("url", "")[1:]
            else:
                surface = params.get(sampler.findtext(".//{*}source", "").strip(), sampler)
                name = surface.findtext(".//{*}init_from", "").strip()
        source = self._named.get(("image", name))
        path = None if source is None else source.find("{*}init_from")
        if path is None:
            self._neighbours.warn(f"the image {name!r} is not defined; export it again")
            return None
        image = self._neighbours.image("".join(path.itertext()).strip())
        return (
            image if image is None or set(wrap) == {"repeat"} else Texture(image=image, wrap=wrap)
        )
