"""OBJ and MTL.

trimesh regroups faces by material and counts negative indices from the end of the file. So the
text is first cut into numbered runs of faces with plain indices, which it keeps as they are.
"""

import io
import re
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from trimesh.exchange.obj import load_obj, parse_mtl

from tirender import srgb
from tirender.errors import InputError, warn
from tirender.io.files import decode_text
from tirender.io.from_trimesh import no_triangles, tidy
from tirender.io.images import read_image
from tirender.io.neighbours import Neighbours
from tirender.scene.material import Material
from tirender.scene.objects import Object


class _Run(NamedTuple):
    """Consecutive faces that belong to one object and have one material."""

    object_name: str
    material_name: str


def read(data: bytes, neighbours: Neighbours) -> list[Object]:
    """One object for each `o` statement, with its faces in the order of the file."""
    text = _plain_indices(_statements(data))
    materials = _read_materials(text, neighbours)
    text, runs = _number_runs(text)
    loaded = load_obj(
        io.StringIO(text), group_material=False, skip_materials=True, split_objects=True
    ).get("geometry", {})

    label = neighbours.model.name
    pieces = [
        (run.object_name, _piece(loaded[str(number)], materials.get(run.material_name), label))
        for number, run in enumerate(runs)
        if str(number) in loaded
    ]
    if not pieces:
        raise no_triangles()
    objects = []
    for name, named in groupby(pieces, key=lambda piece: piece[0]):
        group = [piece for _, piece in named]
        objects.append(group[0] if len(group) == 1 else Object(children=group))
        objects[-1].name = name or neighbours.model.stem
    return objects


def _statements(data: bytes) -> str:
    """The text with each statement on one line, which starts with its keyword and a space."""
    text = "\n" + decode_text(data, errors="replace").replace("\\\n", " ").replace("\t", " ") + "\n"
    text = re.sub(r"\n +", "\n", text) if "\n " in text else text
    return re.sub(r" #[^\n]*", "", text) if " #" in text else text


def _plain_indices(text: str) -> str:
    """Count every index from the start of the file."""
    if not re.search(r"\nf [^\n-]*-", text):
        return text
    seen = {"v": 0, "vt": 0, "vn": 0}

    def plain(index: str, count: int) -> str:
        if not index.startswith("-"):
            return index
        if -int(index) > count:
            raise InputError(f"a face uses the index {index} after {count} entries; correct it")
        return str(count + 1 + int(index))

    lines = text.split("\n")
    for number, line in enumerate(lines):
        keyword, _, rest = line.partition(" ")
        if keyword in seen:
            seen[keyword] += 1
        elif keyword == "f":
            corners = ("/".join(map(plain, c.split("/"), seen.values())) for c in rest.split())
            lines[number] = " ".join(["f", *corners])
    return "\n".join(lines)


def _number_runs(text: str) -> tuple[str, list[_Run]]:
    """Replace each `o` and `usemtl` with `o NUMBER`, and list what the numbers stand for."""
    runs = [_Run("", "")]

    def start_run(statement: re.Match[str]) -> str:
        changed = "object_name" if statement[1] == "o" else "material_name"
        run = runs[-1]._replace(**{changed: " ".join(statement[2].split())})
        if run == runs[-1]:
            return ""
        runs.append(run)
        return f"\no {len(runs) - 1}"

    # trimesh would also find these keywords in the middle of a comment.
    text = re.sub(r"\n#[^\n]*", "", text)
    return "#\no 0" + re.sub(r"\n(o|usemtl) ([^\n]*)", start_run, text), runs


def _piece(mesh: dict[str, Any], material: Material | None, label: str) -> Object:
    polygons = np.asarray(mesh["faces"])
    fan = [[0, corner, corner + 1] for corner in range(1, polygons.shape[1] - 1)]
    if not fan:
        raise InputError("has a face with fewer than 3 corners; export it again")
    colors = mesh.get("vertex_colors")
    if colors is not None:
        colors = srgb.decode(colors / 255 if colors.max() > 1 else colors)
    arrays = {
        "vertices": mesh["vertices"],
        "faces": polygons[:, fan].reshape(-1, 3),
        "normals": mesh.get("vertex_normals"),
        "uvs": getattr(mesh["visual"], "uv", None),
        "colors": colors,
    }
    return Object(**tidy(arrays, label), material=material)


def _read_materials(text: str, neighbours: Neighbours) -> dict[str, Material]:
    materials = {}
    for name in dict.fromkeys(re.findall(r"\nmtllib ([^\n]*)", text)):
        if path := neighbours.find(name):
            # Renamed, the texture's statement is handed back instead of failing in silence.
            library = re.sub(r"(?i)\nmap_kd ", "\ntexture ", _statements(path.read_bytes()))
            for key, entry in parse_mtl(library).items():
                materials[key] = _material(entry, neighbours)
    return materials


def _material(entry: dict[str, Any], neighbours: Neighbours) -> Material:
    texture = None
    if "texture" in entry and (path := neighbours.find(" ".join(entry["texture"]))):
        try:
            texture = read_image(path)
        except InputError as error:
            warn(str(error))
    shininess = entry.get("ns", 32)
    return Material(
        color=entry.get("kd"),
        texture=texture,
        # Exporters write Ns 0 for "no highlight"; taken literally it washes the surface white.
        specular=entry.get("ks", 0) if shininess > 1 else 0,
        shininess=max(shininess, 0),
        emission=[float(word) for word in entry.get("ke", [0]) * 3][:3],
    )
