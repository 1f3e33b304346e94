"""The files that a batch's arguments stand for."""

import glob
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from tirender.app.batch.album import CAMERAS
from tirender.errors import InputError
from tirender.io import models, scene_file


def gather(arguments: Iterable[str], fail: Callable[[InputError], None]) -> list[Path]:
    """Each file once, in a steady order. `fail` hears of whatever yields none."""
    found: dict[str, Path] = {}
    for argument in arguments:
        paths = list(_expand(argument, fail))
        if not paths:
            fail(InputError(f"{argument}: no model or scene file is there; check the path"))
        for path in paths:
            found.setdefault(os.path.realpath(path), path)
    return list(found.values())


def _expand(argument: str, fail: Callable[[InputError], None]) -> Iterator[Path]:
    literal = os.path.lexists(argument)  # a name may hold brackets
    for name in [argument] if literal else sorted(glob.glob(argument, recursive=True)):  # noqa: PTH207
        if os.path.isdir(name):  # noqa: PTH112
            yield from filter(_is_source, _walk(name, fail))
        elif _is_source(Path(name)) or (literal and Path(name).name != CAMERAS):
            yield Path(name)


def _walk(top: str, fail: Callable[[InputError], None]) -> Iterator[Path]:
    def refused(error: OSError) -> None:
        fault = f"{error.filename}: cannot be read ({error.strerror})"
        fail(InputError(f"{fault}; check its permissions"))

    for folder, folders, names in os.walk(top, onerror=refused):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from (Path(folder, name) for name in sorted(names) if not name.startswith("."))


def _is_source(path: Path) -> bool:
    other = path.name == CAMERAS or path.name.endswith(".schema.json")
    return path.suffix.lower() in models.SUFFIXES + scene_file.SUFFIXES and not other
