"""Model files. trimesh parses them; it is imported late because that takes a while."""

import io
from pathlib import Path

from tirender.errors import InputError
from tirender.io.files import read_bytes
from tirender.io.model import Model

SUFFIXES = (".obj", ".stl", ".ply", ".off", ".glb", ".gltf")


def read_model(path: Path, also_known: tuple[str, ...] = (), confine: Path | None = None) -> Model:
    """One object for each mesh node. `also_known` lists more suffixes for the error message."""
    data = read_bytes(path)
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        known = " ".join(SUFFIXES + also_known)
        raise InputError(f"is not a kind of file that tirender reads; use one of {known}")

    import trimesh

    from tirender.io import from_trimesh, gltf, obj, repairs
    from tirender.io.neighbours import Neighbours

    neighbours = Neighbours(path, confine)
    try:
        if suffix == ".obj":
            model = Model(obj.read(data, neighbours))
        elif suffix in (".glb", ".gltf"):
            model = gltf.read(data, neighbours)
        else:
            mended = io.BytesIO(repairs.mend(data, suffix))
            loaded = trimesh.load_scene(mended, suffix[1:], neighbours, process=False)
            model = Model(from_trimesh.convert(loaded, path.name))
            model.up = "z" if suffix == ".stl" else "y"
    except (InputError, MemoryError, Warning):
        raise
    except Exception as error:  # trimesh reports a damaged file with whatever it trips over
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:120]
        if isinstance(error, IndexError) and "out of bounds" in cause:
            cause = f"an index is out of range: {error}"
        kind = suffix[1:].upper()
        raise InputError(f"is not a valid {kind} file ({cause}); export it again") from None
    model.files, model.repairs = neighbours.files, neighbours.repairs
    return model
