"""Collada.

trimesh's wrapper around pycollada skips whatever is broken, drops lines and skins, and copies a
mesh for each instance. So pycollada is called directly, for one geometry at a time.
"""

from typing import Any

import collada
import numpy as np

from tirender.io import polygons
from tirender.io.formats import markup, pieces
from tirender.io.formats.collada_effects import Effects
from tirender.io.formats.instances import Node, expand
from tirender.io.formats.text import numbers, plain_numbers
from tirender.io.from_trimesh import check_indices, tidy
from tirender.io.model import Model
from tirender.io.neighbours import Neighbours
from tirender.scene.objects import Object

_TRANSFORMS = ("matrix", "translate", "rotate", "scale", "lookat")
_PRIMITIVES = ("triangles", "tristrips", "trifans", "polylist", "polygons", "lines", "linestrips")
_INPUTS = {"VERTEX": "vertices", "NORMAL": "normals", "TEXCOORD": "uvs", "COLOR": "colors"}
_NAMESPACE = "{http://www.collada.org/2005/11/COLLADASchema}"


def read(data: bytes, neighbours: Neighbours) -> Model:
    """One object for each node that holds geometry."""
    root = markup.parse(data, neighbours.repaired)
    if markup.tag(root).upper() != "COLLADA":
        raise ValueError("it is XML of another kind")
    for element in root.iter():  # pycollada's tags are those of version 1.4
        element.tag = _NAMESPACE + markup.tag(element).lower().replace("2d", "2D")
    document = _Document(root, neighbours)
    chosen = root.find("{*}scene/{*}instance_visual_scene")
    scene = root.find(".//{*}visual_scene") if chosen is None else document.target(chosen)
    if scene is None:
        raise ValueError("it has no scene")
    up = (root.findtext("{*}asset/{*}up_axis") or "").strip().upper()
    return Model(expand(scene, document.node), up="z" if up == "Z_UP" else "y")


class _Document:
    def __init__(self, root: Any, neighbours: Neighbours) -> None:
        self._neighbours = neighbours
        # Exporters give a node, its geometry and its material the same id.
        self._named = {(markup.tag(e), e.get("id")): e for e in root.iterfind(".//*[@id]")}
        self._effects = Effects(self._named, neighbours)
        self._parser = collada.Collada()
        self._meshes: dict[Any, list[tuple[str | None, Object]]] = {}
        self._triangles = 0

    def target(self, link: Any, kind: str = "", attribute: str = "url") -> Any:
        kind, url = kind or markup.tag(link).removeprefix("instance_"), link.get(attribute, "")
        if (found := self._named.get((kind, url.removeprefix("#")))) is None:
            raise ValueError(f"it uses the {kind} {url[:60]!r}, which it does not hold")
        return found

    def node(self, element: Any) -> Node:
        if markup.tag(element) == "instance_controller":  # a skin is drawn as it was bound
            name = element.getparent().get("name") or element.getparent().get("id", "")
            return Node(name, self._pieces(element, self._unskinned(element)[0]), [])
        found, links = [], []
        for child in element:
            match markup.tag(child):
                case "node":
                    links.append((child, self._matrix(child)))
                case "instance_node":
                    links.append((target := self.target(child), self._matrix(target)))
                case "instance_controller":
                    links.append((child, self._unskinned(child)[1]))
                case "instance_geometry":
                    found += self._pieces(child, self.target(child))
        return Node(element.get("name") or element.get("id", ""), found, links)

    def _numbers(self, element: Any) -> np.ndarray:
        element.text = plain_numbers(element.text or "", self._neighbours.repaired)
        return numbers(element.text)

    def _matrix(self, node: Any) -> np.ndarray:
        matrix = np.eye(4)
        for step in (child for child in node if markup.tag(child) in _TRANSFORMS):
            values, local = self._numbers(step), np.eye(4)
            match markup.tag(step):  # pycollada would round positions to 32 bits
                case "matrix":
                    local = values.reshape(4, 4)
                case "translate":
                    local[:3, 3] = values.reshape(3)
                case _:
                    local = collada.scene.loadNode(self._parser, step, {}).matrix
            matrix = matrix @ local
        return matrix

    def _unskinned(self, instance: Any) -> tuple[Any, np.ndarray]:
        controller, matrix = self.target(instance), np.eye(4)
        for _ in range(8):
            (step,) = controller.findall("{*}skin") + controller.findall("{*}morph")
            if (bound := step.find("{*}bind_shape_matrix")) is not None:
                matrix = matrix @ self._numbers(bound).reshape(4, 4)
            if ("geometry", step.get("source", "").removeprefix("#")) in self._named:
                return self.target(step, "geometry", "source"), matrix
            controller = self.target(step, "controller", "source")
        raise ValueError("its controllers form a cycle")

    def _pieces(self, instance: Any, geometry: Any) -> list[Object]:
        if geometry not in self._meshes:
            self._meshes[geometry] = self._mesh(geometry)
        bound = {m.get("symbol"): m.get("target") for m in instance.iter("{*}instance_material")}
        return [
            piece.model_copy(update={"material": self._effects.material(bound.get(symbol), symbol)})
            for symbol, piece in self._meshes[geometry]
        ]

    def _mesh(self, geometry: Any) -> list[tuple[str | None, Object]]:
        if (mesh := geometry.find("{*}mesh")) is None:
            self._neighbours.warn("its splines and solids are left out; export them as meshes")
            return []
        exact = {}  # pycollada keeps 32 bits, and turns NaN into 0
        for array in mesh.iter("{*}float_array"):
            values = exact[array.getparent().get("id")] = self._numbers(array)
            if len(values) < int(array.get("count", 0)):
                raise ValueError(f"the array {array.get('id')!r} has fewer numbers than it says")
        for element in [child for child in mesh if markup.tag(child) in _PRIMITIVES]:
            self._simplify(element)
        found = []
        for primitive in collada.geometry.Geometry.load(self._parser, {}, geometry).primitives:
            if keys := self._arrays(primitive, exact):
                found.append((primitive.material, Object(**keys)))
        return found

    def _simplify(self, element: Any) -> None:
        """Restate a primitive in a form that pycollada reads."""
        for holed in element.findall("{*}ph"):
            self._neighbours.warn("the holes in its polygons are filled; export it as triangles")
            element.replace(holed, holed.find("{*}p"))
        lists = [p for p in element.findall("{*}p") if (p.text or "").strip()]
        if not lists:
            if int(element.get("count", 0)):
                raise ValueError(f"its {markup.tag(element)} have no indices")
            element.getparent().remove(element)
        elif markup.tag(element) == "linestrips":
            width = 1 + max(int(link.get("offset", 0)) for link in element.iterfind("{*}input"))
            strips = [np.reshape(p.text.split(), (-1, width)) for p in lists]
            pairs = np.concatenate(strips)[polygons.segments(np.array([*map(len, strips)]))]
            element.tag, element.find("{*}p").text = _NAMESPACE + "lines", " ".join(pairs.ravel())
        elif markup.tag(element) in ("triangles", "lines"):
            lists[0].text = " ".join(p.text for p in lists)

    def _arrays(self, primitive: Any, exact: dict[str, np.ndarray]) -> pieces.Arrays | None:
        indices = primitive.index.reshape(-1, primitive.nindices)
        arrays: pieces.Arrays = {}
        for semantic, key in _INPUTS.items():
            for offset, *_, source in primitive.sources.get(semantic, ())[:1]:
                check_indices(indices[:, offset], len(source.data), key)
                table = exact[source.id].reshape(len(source.data), -1)
                arrays[key] = table[indices[:, offset], : {"uvs": 2, "colors": 4}.get(key, 3)]
        if "colors" in arrays:
            arrays["colors"] = pieces.vertex_colors(arrays["colors"])
        corners, kind = np.arange(len(indices)), markup.tag(primitive.xmlnode)
        if kind == "lines":
            arrays |= {"primitive": "lines", "faces": corners.reshape(-1, 2)}
        else:
            sizes = pieces.whole(getattr(primitive, "vcounts", np.full(len(corners) // 3, 3)))
            if sizes.sum() != len(corners) or (sizes < 0).any():
                raise ValueError("its polygons' sizes do not match their indices")
            if kind in ("triangles", "polylist"):
                if len(sizes) < int(primitive.xmlnode.get("count", 0)):
                    raise ValueError(f"it has fewer {kind} than it says")
            note = self._neighbours.repaired
            arrays["faces"], _ = pieces.triangles(arrays["vertices"], corners, sizes, note)
        self._triangles += len(arrays["faces"])
        pieces.check_size(triangles=self._triangles)
        return tidy(arrays, self._neighbours.model.name) if len(arrays["faces"]) else None
