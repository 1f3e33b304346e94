"""PLY: meshes, edges and point clouds."""

import numpy as np

from tirender.io.formats import pieces
from tirender.io.formats.pieces import Arrays
from tirender.io.formats.ply_layout import Columns, read_tables
from tirender.io.from_trimesh import check_indices, tidy
from tirender.io.model import Model
from tirender.io.neighbours import Neighbours
from tirender.io.polygons import counting
from tirender.scene.material import Material
from tirender.scene.objects import Object

_RGB = ("red green blue", "diffuse_red diffuse_green diffuse_blue", "r g b")
_UV = ("s t", "u v", "texture_u texture_v", "texture_s texture_t")


def read(data: bytes, neighbours: Neighbours) -> Model:
    return from_tables(*read_tables(data, neighbours.repaired), neighbours)


def from_tables(tables: dict[str, Columns], textures: list[str], neighbours: Neighbours) -> Model:
    if "vertex" not in tables:
        return Model([])
    vertex, label = tables["vertex"], neighbours.model.name
    if "x" not in vertex or "y" not in vertex:
        raise ValueError("its vertices have no x and y")
    vertex.setdefault("z", np.zeros_like(vertex["x"]))
    arrays: Arrays = {
        "vertices": _stack(vertex, "x y z"),
        "normals": _stack(vertex, "nx ny nz", "normal_x normal_y normal_z"),
        "uvs": _stack(vertex, *_UV),
        "colors": _colors(vertex),
    }
    if arrays["normals"] is not None and not arrays["normals"].any():
        arrays["normals"] = None
    found = []
    if face := tables.get("face") or _from_strips(tables.get("tristrips")):
        found += _surfaces(arrays, face, textures, neighbours)
    if edge := tables.get("edge"):
        found.append(Object(primitive="lines", **tidy(_lines(arrays, edge), label)))
    if not found:
        pieces.check_size(triangles=2 * len(arrays["vertices"]))
        found.append(Object(primitive="points", **tidy(arrays, label)))
    return Model([pieces.joined(neighbours.model.stem, found)])


def _stack(columns: Columns, *spellings: str) -> np.ndarray | None:
    for names in map(str.split, spellings):
        if all(name in columns for name in names):
            return np.column_stack([columns[name] for name in names])
    return None


def _colors(columns: Columns) -> np.ndarray | None:
    with_alpha = [f"{rgb} {alpha}" for rgb in _RGB for alpha in ("alpha", "diffuse_alpha", "a")]
    if (values := _stack(columns, *with_alpha, *_RGB)) is None:
        return None
    return pieces.vertex_colors(values)


def _index_lists(columns: Columns) -> tuple[np.ndarray, np.ndarray]:
    """An element's lists of vertices end to end, and their lengths."""
    lists = [key.removesuffix(" sizes") for key in columns if key.endswith(" sizes")]
    if not lists:
        raise ValueError("its faces or edges name no vertices")
    key = next((name for name in lists if name.startswith("vertex_ind")), lists[0])
    return pieces.whole(columns[key]), pieces.whole(columns[f"{key} sizes"])


def _from_strips(strips: Columns | None) -> Columns | None:
    """A strip ends with its list, or at -1."""
    if not strips:
        return None
    indices, sizes = _index_lists(strips)
    indices = np.insert(indices, np.cumsum(sizes), -1)
    steps = counting(np.diff(np.flatnonzero(indices < 0), prepend=-1))
    last = np.flatnonzero((steps >= 2) & (indices >= 0))
    odd = steps[last] % 2
    corners = indices[np.column_stack([last - 2 + odd, last - 1 - odd, last])]
    return {"vertex_indices": corners.ravel(), "vertex_indices sizes": np.full(len(last), 3)}


def _surfaces(
    arrays: Arrays, face: Columns, textures: list[str], neighbours: Neighbours
) -> list[Object]:
    corners, sizes = _index_lists(face)
    places, sources = pieces.triangles(arrays["vertices"], corners, sizes, neighbours.repaired)
    if not len(places):
        return []

    own = {}  # what each corner does not share with its vertex
    if len(face.get("texcoord", ())):
        given = pieces.whole(face["texcoord sizes"])
        if ((given != 0) & (given != 2 * sizes)).any():
            raise ValueError("a face does not have 2 texture coordinates for each corner")
        own["uvs"] = np.zeros((len(corners), 2), face["texcoord"].dtype)
        own["uvs"][np.repeat(given > 0, sizes)] = face["texcoord"].reshape(-1, 2)
    if arrays["colors"] is None and (colors := _colors(face)) is not None:
        own["colors"] = np.repeat(colors, sizes, axis=0)
    if own:
        arrays = pieces.rows(arrays, corners) | own
    faces = places if own else corners.astype(np.int32).take(places)
    arrays = tidy(arrays | {"faces": faces}, neighbours.model.name)
    if not textures or arrays.get("uvs") is None:
        return [Object(**arrays)]

    numbers = pieces.whole(face.get("texnumber", np.zeros(len(sizes), int)))[sources]
    found = []
    for chosen, face_ids in pieces.by_material(numbers):
        number = numbers[chosen[0]]
        image = neighbours.image(textures[number]) if 0 <= number < len(textures) else None
        material = None if image is None else Material(texture=image)
        keys = pieces.subset(arrays, arrays["faces"][chosen])
        found.append(Object(**keys, face_ids=face_ids, material=material))
    return found


def _lines(arrays: Arrays, edge: Columns) -> Arrays:
    ends = _stack(edge, "vertex1 vertex2", "v1 v2", "vertex_1 vertex_2")
    if ends is None:
        indices, sizes = _index_lists(edge)
        if (sizes != 2).any():
            raise ValueError("an edge does not have 2 ends")
        ends = indices.reshape(-1, 2)
    ends = pieces.whole(ends)
    check_indices(ends, len(arrays["vertices"]))
    if (colors := _colors(edge)) is None:
        return pieces.subset(arrays, ends)
    own = {"faces": np.arange(ends.size).reshape(-1, 2), "colors": np.repeat(colors, 2, axis=0)}
    return pieces.rows(arrays, ends.ravel()) | own
