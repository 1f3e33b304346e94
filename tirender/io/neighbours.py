"""The files that a model refers to: materials, textures and buffers."""

import os
from pathlib import Path

import numpy as np
from trimesh.resolvers import FilePathResolver

from tirender.errors import InputError, warn
from tirender.io import images
from tirender.io.archive import Archive
from tirender.io.files import read_bytes
from tirender.io.lookup import Finder


class Neighbours(FilePathResolver):
    """Finds a model's files, and remembers which were used and what had to be repaired."""

    def __init__(
        self, model: Path, confine: Path | None = None, archive: Archive | None = None
    ) -> None:
        source = archive.path if archive else model
        super().__init__(model.absolute().anchor)  # it wants a real folder, which `get` ignores
        self.model = model
        self.files = [source.absolute()]
        self.repairs: list[str] = []
        self._archive = archive
        self._finder = Finder(confine, archive)
        self._images: dict[Path | bytes, np.ndarray | None] = {}
        self._warned: set[str] = set()

    def repaired(self, what: str) -> None:
        """Note something for `tirender info` to list."""
        if what not in self.repairs:
            self.repairs.append(what)

    def warn(self, what: str) -> None:
        """Warn about the model, once for each thing."""
        if what not in self._warned:
            self._warned.add(what)
            warn(f"{self.model}: {what}")

    def find(self, name: str, near: Path | None = None) -> Path | None:
        """Look beside `near`, a file that was found before, and beside the model."""
        folders = list(dict.fromkeys([(near or self.model).parent, self.model.parent]))
        folders = [folder.absolute() for folder in folders]
        path = self._finder.find(name, folders)
        if path and str(path) not in (os.path.normpath(folder / name) for folder in folders):
            self.repaired(f"{name!r} was found as {os.path.relpath(path, folders[-1])!r}")
        return path

    def read(self, name: str, required: bool = False) -> bytes | None:
        """None, with a warning, if there is no such file; an error if it is `required`."""
        path = self._expect(name, required=required)
        return self.contents(path) if path else None

    def contents(self, path: Path) -> bytes:
        """What a file that `find` gave holds."""
        if self._archive:
            return self._archive.read(path)
        if path not in self.files:
            self.files.append(path)
        try:
            return read_bytes(path)
        except InputError as error:
            raise InputError(f"{path.name!r} {error}") from None

    def image(
        self, name: str, data: bytes | None = None, near: Path | None = None
    ) -> np.ndarray | None:
        """A file, or `data` that the model holds. None, with a warning, if it cannot be used."""
        source = self._expect(name, near) if data is None else bytes(data)
        if source is None:
            return None
        if source not in self._images:
            try:
                encoded = self.contents(source) if isinstance(source, Path) else source
                self._images[source] = images.decode(encoded)
            except InputError as error:
                self._images[source] = None
                self.warn(f"{name}: {error}")
        return self._images[source]

    def get(self, name: str) -> bytes:
        """For trimesh."""
        if (data := self.read(name)) is None:
            raise FileNotFoundError(name)
        return data

    def _expect(self, name: str, near: Path | None = None, required: bool = False) -> Path | None:
        if path := self.find(name, near):
            return path
        message = f"{name!r} is missing; put it beside the model"
        if required:
            raise InputError(message)
        self.warn(message)
        return None
