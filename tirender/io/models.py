"""Model files. Their readers need trimesh, which is imported late because that takes a while."""

import os
from importlib import import_module
from pathlib import Path

import numpy as np

from tirender.errors import InputError, located
from tirender.io.files import read_bytes
from tirender.io.model import Model

_READERS = {  # those that can say the most come first, and are preferred in an archive
    ".glb": "gltf",
    ".gltf": "gltf",
    ".obj": "formats.obj",
    ".dae": "formats.collada",
    ".3mf": "formats.threemf",
    ".ply": "formats.ply",
    ".off": "formats.off",
    ".stl": "formats.stl",
}
_ARCHIVES = {".zae": (".dae",), ".zip": tuple(_READERS)}
SUFFIXES = (*_READERS, *_ARCHIVES)


def read_model(path: Path, also_known: tuple[str, ...] = (), confine: Path | None = None) -> Model:
    """One object for each mesh node. `also_known` lists more suffixes for the error message."""
    data = read_bytes(path)
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        known = " ".join(SUFFIXES + also_known)
        raise InputError(f"is not a kind of file that tirender reads; use one of {known}")

    from tirender.io.archive import Archive
    from tirender.io.from_trimesh import no_triangles
    from tirender.io.neighbours import Neighbours

    archive = None
    if suffix in _ARCHIVES:
        archive = Archive(Path(os.path.normpath(path.absolute())), data)
        path = archive.model(_ARCHIVES[suffix])
        data, suffix = archive.read(path), path.suffix.lower()
    neighbours = Neighbours(path, confine, archive)
    reader = import_module(f"tirender.io.{_READERS[suffix]}")
    with located(archive and path.name), np.errstate(all="ignore"):
        try:
            model: Model = reader.read(data, neighbours)
        except (InputError, MemoryError, Warning):
            raise
        except Exception as error:  # parsers report a damaged file with whatever they trip over
            kind = suffix[1:].upper()
            message = f"is not a valid {kind} file ({_cause(error)}); export it again"
            raise InputError(message) from None
        if not model.objects:
            raise no_triangles()
    model.files, model.repairs = neighbours.files, neighbours.repairs
    return model


def _cause(error: Exception) -> str:
    text = " ".join(str(error).split())[:120]
    if isinstance(error, IndexError) and "out of bounds" in text:
        return f"an index is out of range: {text}"
    if isinstance(error, KeyError):
        return f"{text} is missing"
    if "unmatched data" in text:
        return "something else stands where a number belongs"
    kind = f"{type(error).__name__}: "
    return text.removeprefix(kind) if type(error) is ValueError or kind in text else kind + text
