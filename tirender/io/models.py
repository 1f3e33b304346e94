"""Model files. trimesh parses them; it is imported late because that takes a while."""

import io
from dataclasses import dataclass
from pathlib import Path

from tirender.errors import InputError
from tirender.io.files import read_bytes
from tirender.scene.objects import Object

SUFFIXES = (".obj", ".stl", ".ply", ".off", ".glb", ".gltf")
Z_UP_SUFFIXES = (".stl",)


@dataclass
class Model:
    objects: list[Object]
    files: list[Path]  # the model, then everything that it refers to


def read_model(path: Path, also_known: tuple[str, ...] = ()) -> Model:
    """One object for each mesh node. `also_known` lists more suffixes for the error message."""
    data = read_bytes(path)
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        known = " ".join(SUFFIXES + also_known)
        raise InputError(f"is not a kind of file that tirender reads; use one of {known}")

    import trimesh

    from tirender.io import from_trimesh, gltf, obj, repairs
    from tirender.io.neighbours import Neighbours

    neighbours = Neighbours(path)
    try:
        if suffix == ".obj":
            objects = obj.read(data, neighbours)
        elif suffix in (".glb", ".gltf"):
            objects = gltf.read(data, suffix, neighbours)
        else:
            mended = io.BytesIO(repairs.mend(data, suffix))
            loaded = trimesh.load_scene(mended, suffix[1:], neighbours, process=False)
            objects = from_trimesh.convert(loaded, path.name)
    except (InputError, MemoryError, Warning):
        raise
    except Exception as error:  # trimesh reports a damaged file with whatever it trips over
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:120]
        if isinstance(error, IndexError) and "out of bounds" in cause:
            cause = f"an index is out of range: {error}"
        kind = suffix[1:].upper()
        raise InputError(f"is not a valid {kind} file ({cause}); export it again") from None
    return Model(objects, neighbours.files)
