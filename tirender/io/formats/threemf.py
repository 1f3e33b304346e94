"""3MF. trimesh reads the meshes; it drops their colours, and would follow any cycle."""

import io
import re
import zipfile
from typing import Any

import numpy as np
from lxml import etree
from trimesh.exchange.threemf import load_3MF

from tirender.errors import InputError
from tirender.io.archive import Archive
from tirender.io.formats import markup, pieces
from tirender.io.formats.instances import Node, expand
from tirender.io.formats.text import numbers, plain_numbers
from tirender.io.formats.threemf_colors import Palette
from tirender.io.from_trimesh import tidy
from tirender.io.model import Model
from tirender.io.neighbours import Neighbours
from tirender.scene.objects import Object

_USUAL_PART = "3D/3dmodel.model"
_PATH = "{http://schemas.microsoft.com/3dmanufacturing/production/2015/06}path"


def read(data: bytes, neighbours: Neighbours) -> Model:
    """One object for each place where the build puts a mesh."""
    return Model(expand(None, _Package(data, neighbours).node), up="z")


class _Package:
    def __init__(self, data: bytes, neighbours: Neighbours) -> None:
        archive = Archive(neighbours.model.resolve(), data)
        self._inside = Neighbours(archive.path / archive.path.name, archive=archive)
        self._neighbours = neighbours
        self._parts: dict[str, tuple[Any, dict[str, Any], Palette]] = {}
        self._triangles = 0

    def node(self, key: Any) -> Node:
        """A key is a part's name and an object's id, or None for the build."""
        if key is None:
            part = self._first_part()
            return Node("", [], self._links(part, self._part(part)[0].iterfind("{*}build/{*}item")))
        part, number = key
        _, resources, palette = self._part(part)
        if number not in resources:
            raise ValueError(f"it places the object {number!r}, which it does not define")
        element = resources[number]
        mesh = element.find("{*}mesh")
        found = [] if mesh is None else self._pieces(element, mesh, palette)
        links = self._links(part, element.iterfind("{*}components/{*}component"))
        return Node(element.get("name") or number, found, links)

    def _xml(self, name: str) -> Any:
        if not (path := self._inside.find(name)):
            raise InputError(f"lacks its part {name!r}; export it again")
        return markup.parse(self._inside.contents(path), self._neighbours.repaired)

    def _first_part(self) -> str:
        links = self._xml("_rels/.rels") if self._inside.find("_rels/.rels") else ()
        targets = (link.get("Target") for link in links if link.get("Type", "").endswith("3dmodel"))
        return next(targets, _USUAL_PART).lstrip("/").lower()

    def _part(self, name: str) -> tuple[Any, dict[str, Any], Palette]:
        if name not in self._parts:
            root = self._xml(name)
            resources = {item.get("id"): item for item in root.iterfind("{*}resources/*")}
            self._parts[name] = root, resources, Palette(resources, self._inside)
        return self._parts[name]

    def _links(self, part: str, elements: Any) -> list[Any]:
        links = []
        for element in elements:
            matrix = np.eye(4)
            if text := element.get("transform"):
                values = numbers(plain_numbers(text, self._neighbours.repaired))
                if len(values) != 12:
                    raise ValueError("a transform does not have 12 numbers")
                matrix[:3] = values.reshape(4, 3).T
            name = element.get(_PATH, part).lstrip("/").lower()
            links.append(((name, element.attrib["objectid"]), matrix))
        return links

    def _pieces(self, element: Any, mesh: Any, palette: Palette) -> list[Object]:
        triangles = mesh.findall("{*}triangles/{*}triangle")
        if not triangles:
            return []
        self._triangles += len(triangles)
        pieces.check_size(triangles=self._triangles)
        arrays = self._arrays(mesh)
        if len(arrays["faces"]) != len(triangles):
            raise ValueError("a triangle does not have 3 vertices")
        return palette.paint(tidy(arrays, self._neighbours.model.name), element, triangles)

    def _arrays(self, mesh: Any) -> pieces.Arrays:
        """The mesh goes to trimesh alone, in a package of its own."""
        text = etree.tostring(mesh, encoding="unicode", with_tail=False)
        if re.search(r'="[-+\d.]*+[,#dD]', text):
            note = self._neighbours.repaired
            text = re.sub(r'(?<= [xyz]=")[^"]*', lambda value: plain_numbers(value[0], note), text)
        package = io.BytesIO()
        with zipfile.ZipFile(package, "w") as packer:
            build = '<build><item objectid="1"/></build>'
            packer.writestr(_USUAL_PART, f'<model><object id="1">{text}</object>{build}</model>')
        package.seek(0)
        (loaded,) = load_3MF(package, postprocess=False)["geometry"].values()
        if len(loaded["vertices"]) != len(mesh.findall("{*}vertices/{*}vertex")):
            raise ValueError("a vertex does not have 3 numbers")
        return {"vertices": loaded["vertices"], "faces": loaded["faces"]}
