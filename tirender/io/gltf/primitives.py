"""One primitive's vertex attributes, faces and morph targets, as the file stores them."""

from collections.abc import Iterable
from itertools import count, takewhile
from typing import NamedTuple

import numpy as np

from tirender.io.gltf import draco
from tirender.io.gltf.accessors import Accessors, as_floats
from tirender.io.gltf.deform import Attributes
from tirender.io.gltf.entry import Entry
from tirender.io.gltf.topology import Mode

_WIDTHS = {
    "POSITION": (3,),
    "NORMAL": (3,),
    "TANGENT": (4,),
    "TEXCOORD": (2,),
    "COLOR": (3, 4),
    "JOINTS": (4,),
    "WEIGHTS": (4,),
}


class Size(NamedTuple):
    """What a primitive promises, before anything is decoded."""

    vertices: int
    indices: int
    triangles: int  # as limits.py counts them


def size(primitive: Entry) -> Size:
    attributes = primitive.child("attributes")
    if "POSITION" not in attributes:  # the specification has such a primitive skipped
        return Size(0, 0, 0)
    vertices = indices = attributes.link("POSITION", "accessors").whole("count")
    if "indices" in primitive:
        indices = primitive.link("indices", "accessors").whole("count")
    mode = Mode.of(primitive)
    return Size(vertices, indices, mode.count(indices) * (1 if mode >= Mode.TRIANGLES else 2))


def influence_sets(primitive: Entry) -> list[tuple[str, str]]:
    """The names of the attributes that bind it to joints."""
    attributes = primitive.child("attributes")
    pairs = ((f"JOINTS_{n}", f"WEIGHTS_{n}") for n in count())
    return list(takewhile(lambda pair: all(name in attributes for name in pair), pairs))


class Primitive:
    """`faces` index the rows that `attributes` and `target` give. Points have no faces."""

    def __init__(self, entry: Entry, accessors: Accessors) -> None:
        self.mode = Mode.of(entry)
        self._entry = entry
        self._accessors = accessors
        self._compressed, indices = draco.decode(entry, accessors.buffers)
        # Real files' accessors overstate how many vertices Draco gives.
        positions = self._compressed.get("POSITION")
        self._count = size(entry).vertices if positions is None else len(positions)

        if indices is not None and self.mode is Mode.TRIANGLE_STRIP:
            self.mode = Mode.TRIANGLES  # Draco has taken the strip apart
        if indices is None and "indices" in entry:
            indices = accessors.indices(entry.link("indices", "accessors"))
        self._rows: np.ndarray | slice = slice(None)
        self.faces: np.ndarray | None = None
        if self.mode is not Mode.POINTS:
            self.faces = self.mode.rows(self._corners(indices))
        elif indices is not None:
            self._rows = self._checked(indices)

    def attributes(self, names: Iterable[str]) -> Attributes:
        """Those of `names` that it has."""
        links = self._entry.child("attributes")
        return {name: self._attribute(links, name) for name in names if name in links}

    def target(self, target: Entry, names: Iterable[str]) -> Attributes:
        """What a morph target adds to those of `names` that it changes."""
        return {
            name: self._plain(target, name, (3,) if name == "TANGENT" else _widths(name))
            for name in names
            if name in target
        }

    def _corners(self, indices: np.ndarray | None) -> np.ndarray:
        if indices is None:
            return np.arange(self._count, dtype=np.int32)
        indices = self._checked(indices)
        if len(indices) < self._count:  # many primitives may each use a little of one big array
            self._rows, indices = np.unique(indices, return_inverse=True)
        return indices.astype(np.int32)

    def _checked(self, indices: np.ndarray) -> np.ndarray:
        if not len(indices):
            raise self._entry.fault("the compressed data has no faces")
        for index in (int(indices.min()), int(indices.max())):
            if not 0 <= index < self._count:
                cause = f"holds the index {index}, but there are {self._count} vertices"
                raise self._entry.fault(cause, "indices")
        return indices

    def _attribute(self, links: Entry, name: str) -> np.ndarray:
        if (values := self._compressed.get(name)) is None:
            return self._plain(links, name, _widths(name))
        if values.shape not in [(self._count, width) for width in _widths(name)]:
            raise links.fault(f"the compressed data has the wrong shape, {values.shape}", name)
        normalized = _is_fraction(name) or links.link(name, "accessors").flag("normalized")
        return as_floats(values[self._rows], normalized)

    def _plain(self, links: Entry, name: str, widths: tuple[int, ...]) -> np.ndarray:
        accessor = links.link(name, "accessors")
        if (found := accessor.whole("count")) != self._count:
            raise links.fault(f"has {found:,} elements for {self._count:,} vertices", name)
        return self._accessors.floats(accessor, *widths, normalized=_is_fraction(name))[self._rows]


def _widths(name: str) -> tuple[int, ...]:
    return _WIDTHS[name.partition("_")[0]]


def _is_fraction(name: str) -> bool:
    """Whether whole numbers can only be meant as normalised, even if an exporter forgets to say."""
    return name.startswith(("NORMAL", "TANGENT", "COLOR", "WEIGHTS"))
