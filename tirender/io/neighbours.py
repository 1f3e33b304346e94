"""The files that a model refers to: materials, textures and buffers."""

from pathlib import Path, PureWindowsPath
from urllib.parse import unquote

import numpy as np
from trimesh.resolvers import FilePathResolver

from tirender.errors import InputError, warn
from tirender.io import images


class Neighbours(FilePathResolver):
    """Finds a model's files, and remembers which were used and what had to be repaired."""

    def __init__(self, model: Path, confine: Path | None = None) -> None:
        super().__init__(str(model))
        self.model = model
        self.files = [model.absolute()]
        self.repairs: list[str] = []

    def repaired(self, what: str) -> None:
        """Note something for `tirender info` to list."""
        if what not in self.repairs:
            self.repairs.append(what)

    def read(self, name: str) -> bytes | None:
        """None if there is no such file."""
        path = self.find(name)
        return path.read_bytes() if path else None

    def image(self, name: str, data: bytes | None = None) -> np.ndarray | None:
        """A file, or `data` that the model holds. None, with a warning, if it cannot be used."""
        data = self.read(name) if data is None else data
        try:
            return None if data is None else images.decode(data)
        except InputError as error:
            warn(f"{self.model}: {name}: {error}")
            return None

    def find(self, name: str) -> Path | None:
        written = PureWindowsPath(name.strip())  # understands both kinds of slash
        # Exporters often leave in a folder that only their author had.
        for candidate in (written.as_posix(), unquote(written.as_posix()), written.name):
            path = (self.model.parent / candidate).absolute()
            if path.is_file():
                self.files.append(path)
                return path
        warn(f"{self.model}: {name!r} is missing; put it beside the model")
        return None

    def get(self, name: str) -> bytes:
        if (path := self.find(name)) is None:
            raise FileNotFoundError(name)
        return path.read_bytes()
