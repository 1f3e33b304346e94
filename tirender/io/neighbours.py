"""The files that a model refers to: materials, textures and buffers."""

from pathlib import Path, PureWindowsPath
from urllib.parse import unquote

from trimesh.resolvers import FilePathResolver

from tirender.errors import warn


class Neighbours(FilePathResolver):
    """Finds files for trimesh, remembering those that were used and warning of the missing."""

    def __init__(self, model: Path) -> None:
        super().__init__(str(model))
        self.model = model
        self.files = [model.absolute()]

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
