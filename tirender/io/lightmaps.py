"""The file of baked light: a NumPy archive with a `version`, and four arrays for each part."""

import io
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tirender import limits
from tirender.errors import InputError, located
from tirender.io.files import read_bytes

VERSION = 1


class Lightmap(NamedTuple):
    """What a white matte surface would show. Each image has the back on top of the front."""

    box: np.ndarray  # (2, 3): the part's bounds in the world, by which a change is noticed
    uvs: np.ndarray  # (faces, 3, 2), within one side
    direct: np.ndarray  # (2 * height, width, 3): straight from the lights
    indirect: np.ndarray  # all the rest


Lightmaps = dict[tuple[int, int], Lightmap]  # by an object's index, and a part's within it


def encode(lightmaps: Lightmaps) -> bytes:
    arrays = {
        f"{item}/{piece}/{name}": values
        for (item, piece), lightmap in lightmaps.items()
        for name, values in lightmap._asdict().items()
    }
    file = io.BytesIO()
    np.savez_compressed(file, allow_pickle=False, version=VERSION, **arrays)
    return file.getvalue()


def read(path: Path) -> Lightmaps:
    with located(path):
        data = read_bytes(path)
        try:
            return _decode(np.load(io.BytesIO(data), allow_pickle=False))
        except (InputError, MemoryError):
            raise
        except Exception:  # NumPy and zipfile report damage in many ways
            raise InputError("is not a whole file of lightmaps; bake the scene again") from None


def _decode(archive: np.lib.npyio.NpzFile) -> Lightmaps:
    size = sum(member.file_size for member in archive.zip.infolist()) if archive.zip else 0
    limits.check(size, limits.UNPACKED_BYTES, "bytes", "bake smaller lightmaps")
    if (version := int(archive["version"])) != VERSION:
        raise InputError(f"this release reads version {VERSION}, not {version}; upgrade tirender")
    lightmaps = {}
    for item, piece, _ in (name.split("/") for name in archive.files if name.endswith("/box")):
        one = Lightmap(*(archive[f"{item}/{piece}/{name}"] for name in Lightmap._fields))
        shapes = one.box.shape, one.uvs.shape[1:], one.direct.shape[2:], one.indirect.shape
        if shapes != ((2, 3), (3, 2), (3,), one.direct.shape) or not one.direct.size:
            raise ValueError
        if not all(np.isfinite(values).all() for values in one):
            raise ValueError
        lightmaps[int(item), int(piece)] = one
    return lightmaps
