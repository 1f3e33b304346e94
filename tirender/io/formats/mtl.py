"""MTL: the materials of an OBJ."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from trimesh.exchange.obj import parse_mtl

from tirender.errors import InputError
from tirender.io.formats.mtl_maps import Maps, leading_numbers
from tirender.io.formats.text import statements, uncommented
from tirender.io.neighbours import Neighbours
from tirender.scene.material import Material

Entry = dict[str, list[str]]  # the words after each keyword

_MAPS = {
    "map_kd": "texture",
    "map_ka": "ambient_texture",
    "map_ks": "specular_texture",
    "map_ns": "shininess_texture",
    "map_ke": "emission_texture",
    "map_d": "opacity_texture",
    "map_pr": "roughness_texture",
    "map_pm": "metallic_texture",
    "bump": "normal_texture",
    "map_bump": "normal_texture",
    "norm": "normal_texture",
    "map_kn": "normal_texture",
    "disp": "displacement_texture",
    "map_disp": "displacement_texture",
}


class Library:
    """The materials of all `mtllib` statements. Only those in use have their images read."""

    def __init__(self, lines: list[str], neighbours: Neighbours) -> None:
        self._neighbours = neighbours
        self._maps = Maps(neighbours)
        self._entries: dict[str, tuple[Entry, Path]] = {}
        self._made: dict[str, Material | None] = {"": None}
        self._complete = True
        paths = [path for line in dict.fromkeys(lines) for path in self._files(line)]
        if not lines and (path := self._namesake()):
            paths = [path]
        for path in dict.fromkeys(paths):
            self._read(path)
        self._any_case = {name.casefold(): name for name in self._entries}

    def material(self, name: str) -> Material | None:
        if name not in self._made:
            self._made[name] = None
            known = name if name in self._entries else self._any_case.get(name.casefold())
            if known is not None:
                self._made[name] = self._material(known, *self._entries[known])
            elif self._complete and name.lower() not in ("(null)", "none", "default"):
                self._neighbours.warn(f"the material {name!r} is not defined; add it to the MTL")
        return self._made[name]

    def _namesake(self) -> Path | None:
        try:
            return self._neighbours.find(f"{self._neighbours.model.stem}.mtl")
        except InputError:  # outside the confines, but the model did not ask for it
            return None

    def _files(self, line: str) -> list[Path]:
        """A line is one name with spaces in it, or several names."""
        line = uncommented(line)
        names = [name for name in re.split(r"""(?i)(?<=\.mtl)["']? """, line) if name]
        if len(names) == 1 and " " in line and not self._neighbours.find(line):
            names = line.split() if all(map(self._neighbours.find, line.split())) else names
        paths = []
        for name in names:
            if path := self._neighbours.find(name):
                paths.append(path)
            else:
                self._complete = False
                self._neighbours.read(name)  # which warns
        return paths

    def _read(self, path: Path) -> None:
        data = self._neighbours.contents(path)
        try:
            text = statements(data, self._neighbours.repaired)
        except ValueError:
            raise InputError(f"{path.name!r} is not text; export it again") from None
        # trimesh hands back the words of statements that it does not know, so hide them all.
        lines = [line.partition(" ") for line in text.splitlines()]
        marked = [f"{'' if k == 'newmtl' else '_'}{k} {uncommented(v)}" for k, _, v in lines]
        for name, entry in parse_mtl("\n".join(marked)).items():
            words = {key[1:]: value for key, value in entry.items() if key != "name"}
            self._entries[name] = words, path

    def _material(self, name: str, entry: Entry, path: Path) -> Material:
        maps: dict[str, Any] = {}
        if entry.get("map_ka") == entry.get("map_kd"):  # ambient light meets the texture anyway
            entry.pop("map_ka", None)
        for keyword, key in _MAPS.items():
            if keyword in entry:
                maps |= self._maps.keys(keyword, key, entry[keyword], path)
        values = {}
        for keyword in entry.keys() & _NUMERIC:
            words = [word for word in entry[keyword] if word.lower() not in ("-halo", "xyz")]
            if found := leading_numbers(words, 3, self._neighbours.repaired):
                values[keyword] = np.clip(found if len(found) == 3 else found[:1] * 3, 0, 1e6)
            else:
                self._neighbours.warn(f"{keyword} of {name!r} is not a number, so it is left out")
        return Material(name=name, **_surface(values, maps), **maps)


_NUMERIC = {"ka", "kd", "ks", "ke", "ns", "ni", "d", "tr", "tf", "illum", "pr", "pm"}


def _surface(values: dict[str, np.ndarray], maps: dict[str, Any]) -> dict[str, Any]:
    def number(keyword: str, default: float) -> float:
        return values[keyword][0] if keyword in values else default

    def factor(keyword: str, key: str, default: float | None) -> Any:
        """Black under a map means that the map replaces it."""
        value = values.get(keyword, default)
        return 1.0 if key in maps and (value is None or not np.any(value)) else value

    illum, shininess, clear = number("illum", 2), number("ns", 32), number("tr", 0)
    keys = {
        "color": factor("kd", "texture", None) if "kd" in values else None,
        "ambient": np.minimum(factor("ka", "ambient_texture", 1), 1).tolist(),
        # Exporters write Ns 0 for "no highlight"; taken literally it washes the surface white.
        "specular": factor("ks", "specular_texture", 0) if shininess > 1 and illum > 1 else 0,
        "shininess": shininess,
        "emission": factor("ke", "emission_texture", 0),
        "ior": min(number("ni", 1.5), 10) if number("ni", 0) >= 0.1 else 1.5,
        # Some write Tr where they mean d, and nobody means "invisible".
        "opacity": min(number("d", 1 - clear if clear < 1 else 1), 1),
    }
    if {"pr", "pm"} & values.keys() or {"roughness_texture", "metallic_texture"} & maps.keys():
        rough = 1 if "roughness_texture" in maps else 0.5
        return keys | {
            "type": "pbr",
            "roughness": min(number("pr", rough), 1),
            "metallic": min(np.ravel(factor("pm", "metallic_texture", 0))[0], 1),
        }
    if illum in (3, 5, 6, 7) and "ks" in values:
        keys["reflectivity"] = np.minimum(values["ks"], 1)
    if illum in (6, 7) and "tf" in values:
        passed = np.minimum(values["tf"], 1)
        keys |= {"transparency": passed, "diffuse": 1 - passed, "opacity": 1, "fresnel": illum == 7}
    return keys
