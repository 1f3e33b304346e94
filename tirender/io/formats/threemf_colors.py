"""A 3MF's base materials, colour groups and textures."""

import re
from typing import Any

import numpy as np

from tirender import srgb
from tirender.io.formats import markup, pieces
from tirender.io.from_trimesh import check_indices
from tirender.io.neighbours import Neighbours
from tirender.scene.material import Material
from tirender.scene.objects import Object
from tirender.scene.texture import Texture

_WRAPS = {"mirror": "mirror", "clamp": "clamp", "none": "clamp"}


class Palette:
    """The property groups of one part of the package."""

    def __init__(self, resources: dict[str, Any], neighbours: Neighbours) -> None:
        self._resources = resources
        self._neighbours = neighbours
        self._entries = {number: list(group) for number, group in resources.items()}
        self._tables: dict[str, np.ndarray] = {}

    def paint(self, arrays: pieces.Arrays, owner: Any, triangles: list[Any]) -> list[Object]:
        """One piece for each base material, colour group or texture."""
        if owner.get("pid") is None and all(face.get("p1") is None for face in triangles):
            return [Object(**arrays)]
        looks: dict[tuple[str, int], int] = {}
        keys, corners = [], []
        for face in triangles:
            first = face.get("p1", owner.get("pindex", 0))
            indices = [int(first), int(face.get("p2", first)), int(face.get("p3", first))]
            group, indices = self._first_layer(face.get("pid", owner.get("pid")), indices)
            look = group, indices[0] if self._kind(group) == "basematerials" else 0
            keys.append(looks.setdefault(look, len(looks)))
            corners.append(indices)
        table, groups = np.array(corners), [group for group, _ in looks]
        return [
            Object(
                **self._piece(arrays, arrays["faces"][at], groups[keys[at[0]]], table[at].ravel()),
                face_ids=face_ids,
            )
            for at, face_ids in pieces.by_material(np.array(keys))
        ]

    def _kind(self, group: str) -> str:
        return markup.tag(self._resources[group]) if group in self._resources else ""

    def _first_layer(self, group: str, indices: list[int]) -> tuple[str, list[int]]:
        if self._kind(group) != "multiproperties":
            return group, indices
        layers = [self._entries[group][index].attrib["pindices"].split() for index in indices]
        return self._resources[group].attrib["pids"].split()[0], [int(row[0]) for row in layers]

    def _piece(
        self, arrays: pieces.Arrays, faces: np.ndarray, group: str, indices: np.ndarray
    ) -> pieces.Arrays:
        kind = self._kind(group)
        if kind not in ("basematerials", "colorgroup", "texture2dgroup"):
            if group is not None:
                self._neighbours.warn(f"its colours of group {group!r} are unknown and left out")
            return pieces.subset(arrays, faces)
        entries = self._entries[group]
        check_indices(indices, len(entries), "colours")
        if kind == "basematerials":
            base = entries[indices[0]]
            rgba = _rgba(base.get("displaycolor", "#e7e7e7"))
            # SolidWorks writes an alpha of 0 for what is solid.
            color, opacity = srgb.from_bytes(rgba[:3]), rgba[3] / 255 or 1
            material = Material(name=base.get("name"), color=color, opacity=opacity)
            return pieces.subset(arrays, faces) | {"material": material}

        if group not in self._tables:
            row = _color if kind == "colorgroup" else _uv
            self._tables[group] = np.array([row(entry) for entry in entries])
        values = self._tables[group][indices]
        keys = pieces.rows(arrays, faces.ravel()) | {"faces": np.arange(faces.size).reshape(-1, 3)}
        if kind == "colorgroup":
            return keys | {"colors": values}
        return keys | {"uvs": values, "material": self._textured(self._resources[group])}

    def _textured(self, group: Any) -> Material | None:
        source = self._resources[group.attrib["texid"]]
        image = self._neighbours.image(source.attrib["path"].lstrip("/"))
        wrap = [_WRAPS.get(source.get(f"tilestyle{axis}"), "repeat") for axis in "uv"]
        return None if image is None else Material(texture=Texture(image=image, wrap=wrap))


def _rgba(text: str) -> np.ndarray:
    if not re.fullmatch(r"#?([0-9a-fA-F]{2}){3,4}", text.strip()):
        raise ValueError(f"{text[:20]!r} is not a colour")
    return np.frombuffer(bytes.fromhex(text.strip(" #") + "ff")[:4], np.uint8)


def _color(entry: Any) -> np.ndarray:
    return _rgba(entry.attrib["color"])


def _uv(entry: Any) -> np.ndarray:
    return np.array([float(entry.attrib[axis].replace(",", ".")) for axis in "uv"])
