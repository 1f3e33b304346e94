"""OBJ.

trimesh regroups faces, fans concave ones, and passes over every vertex for each change of
material. So it is given all the corners as one run of long faces, which are cut up again here.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np
from trimesh.exchange.obj import load_obj

from tirender import limits
from tirender.errors import InputError
from tirender.io import polygons
from tirender.io.files import Note
from tirender.io.formats import obj_text, pieces
from tirender.io.formats.mtl import Library
from tirender.io.formats.obj_text import Tables
from tirender.io.formats.pieces import Arrays
from tirender.io.formats.text import statements, uncommented
from tirender.io.from_trimesh import tidy
from tirender.io.model import Model
from tirender.io.neighbours import Neighbours
from tirender.scene.objects import Object


@dataclass
class _Elements:
    """A file's faces, lines or points, in runs of one object, material and smoothing group."""

    rows: list[str] = field(default_factory=list)
    runs: list[tuple[int, int, int]] = field(default_factory=list)
    lengths: list[int] = field(default_factory=list)

    def states(self) -> np.ndarray:
        return np.repeat(np.array(self.runs, np.int32), self.lengths, axis=0)

    def corners(self) -> tuple[str, np.ndarray]:
        """This uses up the rows, which are the largest thing in memory."""
        rows, self.rows = self.rows, []
        return obj_text.corners(rows)


class _Contents:
    def __init__(self, text: str) -> None:
        self.names = [""]
        self.materials = {"": 0}
        self.groups = {"off": 0, "0": 0}
        self.smoothed = False
        self.elements = {keyword: _Elements() for keyword in "flp" if f"\n{keyword} " in text}
        material = group = 0
        chunks = ["", "", *re.split(r"\n(o|usemtl|s)(?= |\n) ?([^\n]*)", text)]
        for keyword, value, body in zip(chunks[::3], chunks[1::3], chunks[2::3], strict=True):
            value = uncommented(value)
            if keyword == "o" and value != self.names[-1]:
                self.names.append(value)
            elif keyword == "usemtl":
                material = self.materials.setdefault(value, len(self.materials))
            elif keyword == "s":
                group = self.groups.setdefault(value.lower() or "off", len(self.groups) - 1)
                self.smoothed = True
            for kind, elements in self.elements.items():
                if rows := re.findall(rf"\n{kind} ([^\n]*)", body):
                    elements.rows += rows
                    elements.runs.append((len(self.names) - 1, material, group))
                    elements.lengths.append(len(rows))
        count = len({run[:2] for elements in self.elements.values() for run in elements.runs})
        limits.check(count, limits.PARTS, "parts", "join some of them")


def read(data: bytes, neighbours: Neighbours) -> Model:
    """One object for each `o` statement, with its faces in the order of the file."""
    text = statements(data, neighbours.repaired)
    pieces.check_size(text.count("\nv "), text.count("\nf "))
    if re.search(r"\n(?:v[tn]?|f)\n", text[-8:]):
        raise ValueError("it is cut short in its last line")
    text = obj_text.plain_indices(text)
    tables = obj_text.tables(text, neighbours.repaired)
    if not tables["v"].rows:
        return Model([])
    contents, label = _Contents(text), neighbours.model.name
    if "cstype" in text:
        neighbours.warn("its free-form curves and surfaces are left out; export them as meshes")
    if not contents.elements:
        cloud = tidy(_vertices(tables), label)
        return Model([Object(name=neighbours.model.stem, primitive="points", **cloud)])

    library = Library(re.findall(r"\nmtllib ([^\n]*)", text), neighbours)
    del text
    material_names = list(contents.materials)
    found: list[tuple[int, Object]] = []
    for kind, elements in contents.elements.items():
        if kind == "f":
            arrays, sources = _faces(elements, tables, neighbours.repaired)
        else:
            arrays, sources = _strokes(kind, elements, tables)
        states = elements.states()[sources]
        for first, keys in _split(arrays, states, contents.smoothed, label):
            owner, material, _ = states[first]
            piece = Object(**keys, material=library.material(material_names[material]))
            found.append((owner, piece))
    found.sort(key=lambda pair: pair[0])
    return Model(
        [
            pieces.joined(contents.names[owner] or neighbours.model.stem, [p for _, p in pairs])
            for owner, pairs in groupby(found, key=lambda pair: pair[0])
        ]
    )


def _split(
    arrays: Arrays, states: np.ndarray, smoothed: bool, label: str
) -> Iterator[tuple[int, Arrays]]:
    """A piece for each object and material, after the number of its first face."""
    owners, materials, groups = states.T
    faces = arrays["faces"]
    if faces.shape[1] == 1:
        for chosen in polygons.groups(
            owners.astype(int) * (materials.max(initial=0) + 1) + materials
        ):
            points = tidy(pieces.rows(arrays, faces[chosen, 0]), label)
            yield chosen[0], points | {"primitive": "points"}
        return
    absent = {
        key: np.isnan(arrays[key][:, 0])[faces].any(axis=1)
        for key in ("uvs", "normals")
        if key in arrays
    }
    arrays = tidy(arrays, label)
    looks = 2 * materials + absent.get("normals", 0)  # a piece has all its normals or none
    for own in polygons.groups(owners):
        for places, face_ids in pieces.by_material(looks[own]):
            chosen = own[places]
            lacking = dict.fromkeys(key for key, marks in absent.items() if marks[chosen].all())
            keys = pieces.subset(arrays | lacking, arrays["faces"][chosen])
            if faces.shape[1] == 2:
                yield chosen[0], keys | {"primitive": "lines"}
                continue
            if smoothed and "normals" not in keys:
                keys["smoothing_groups"] = groups[chosen]
            yield chosen[0], keys | {"face_ids": face_ids}


def _load(*texts: str, faces: str = "") -> dict[str, Any]:
    file = io.BytesIO("".join(["#", *texts, faces]).encode())  # StringIO takes 4 bytes a letter
    loaded = load_obj(file, skip_materials=True)
    return next(iter(loaded["geometry"].values())) if faces else loaded


def _arrays(mesh: dict[str, Any]) -> Arrays:
    if mesh["vertices"].shape[1] != 3:  # trimesh cuts all rows down to the shortest
        raise ValueError("a vertex has too few numbers")
    arrays = {
        "vertices": mesh["vertices"],
        "normals": mesh.get("vertex_normals"),
        "uvs": getattr(mesh.get("visual"), "uv", None),
    }
    if (colors := mesh.get("vertex_colors")) is not None:
        white = 255 if np.nanmax(colors, initial=0) >= 2 else 1
        arrays["colors"] = pieces.vertex_colors(np.where(np.isnan(colors), white, colors))
    return {key: values for key, values in arrays.items() if values is not None}


def _vertices(tables: Tables) -> Arrays:
    paired = tables["vn"].rows == tables["v"].rows
    return _arrays(_load(tables["v"].text, tables["vn"].text if paired else ""))


def _faces(elements: _Elements, tables: Tables, note: Note) -> tuple[Arrays, np.ndarray]:
    """The arrays of all triangles, and the statement that each came from."""
    corners, sizes = elements.corners()
    if sizes[-1] < 3:
        raise InputError("ends with a face of fewer than 3 corners; export it again")
    corners = obj_text.long_faces(obj_text.one_form(corners, tables, note), sizes.sum())
    v, vt, vn = (table.text for table in tables.values())
    mesh = _load(v, vt, "\nvt nan nan", vn, "\nvn nan nan nan", faces=corners)  # NaN is "none"
    del corners
    indices = mesh["faces"].ravel()[: sizes.sum()]
    places, sources = pieces.triangles(mesh["vertices"], indices, sizes, note)
    return _arrays(mesh) | {"faces": indices[places]}, sources


def _strokes(kind: str, elements: _Elements, tables: Tables) -> tuple[Arrays, np.ndarray]:
    """The same for lines or points, which trimesh drops."""
    corners, sizes = elements.corners()
    indices = obj_text.indices(re.sub(r"/\S*", "", corners), tables["v"].rows, "vertices") - 1
    places = polygons.segments(sizes) if kind == "l" else np.arange(len(indices))[:, None]
    pieces.check_size(triangles=2 * len(places))
    sources = np.repeat(np.arange(len(sizes)), sizes)[places[:, 0]]
    return _vertices(tables) | {"faces": indices[places]}, sources
