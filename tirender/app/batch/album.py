"""One model's folder of results, and the hidden record of whose they are and how they were made."""

import hashlib
import json
import os
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from tirender.io.files import check_destination, replacing, writing
from tirender.scene.camera import Camera

CAMERAS = "cameras.json"
_RECORD = ".tirender-batch"
_DRAFTS = "." + "[0-9a-f]" * 16 + ".tmp"
_LONGEST_NAME = 60  # characters, of up to 4 bytes


class Record(BaseModel):
    source: str = ""
    reads: list[str] = []
    writes: list[str] = []
    warned: bool = False
    fingerprint: str = ""  # empty until every file is written


class Album:
    def __init__(self, source: Path, folder: Path) -> None:
        self.source, self.folder = source, folder

    def record(self) -> Record:
        try:
            return Record(**json.loads((self.folder / _RECORD).read_bytes()))
        except (OSError, ValueError, TypeError):
            return Record()

    def holds(self, fingerprint: str) -> bool:
        record = self.record()
        whole = all((self.folder / name).is_file() for name in record.writes)
        return whole and record.fingerprint == fingerprint

    def begin(self, writes: list[Path], reads: Collection[Path]) -> None:
        """Claim the folder, and clear it of earlier results."""
        with writing(self.folder):
            self.folder.mkdir(exist_ok=True)
            earlier = [self.folder / Path(name).name for name in self.record().writes]
            for path in earlier + writes:
                check_destination(path, reads)
            for path in (*earlier, *self.folder.glob(_DRAFTS)):
                path.unlink(missing_ok=True)
        record = Record(source=_identity(self.source), writes=[path.name for path in writes])
        self._write(_RECORD, vars(record))

    def finish(
        self, views: list[dict[str, Any]], reads: Collection[Path], warned: bool, fingerprint: str
    ) -> None:
        self._write(CAMERAS, {"version": 1, "source": str(self.source), "views": views})
        made = {
            "reads": [str(path.absolute()) for path in reads],
            "warned": warned,
            "fingerprint": fingerprint,
        }
        self._write(_RECORD, vars(self.record()) | made)

    def _write(self, name: str, content: object) -> None:
        with replacing(self.folder / name) as draft:
            draft.write_text(json.dumps(content, indent=1) + "\n")


def described(files: list[Path], size: tuple[int, int], camera: Camera) -> dict[str, Any]:
    """A view, as cameras.json lists it."""
    keys = {key: value for key, value in camera if value != Camera.model_fields[key].default}
    return {
        "file": files[0].name,
        "files": [path.name for path in files],
        "size": size,
        "intrinsics": camera.intrinsics,
        "extrinsics": camera.extrinsics,
        "camera": keys,
    }


def albums(sources: list[Path], output: Path) -> Iterator[Album]:
    """Each is named after its model, with a tag made from the path if that name is not its own."""
    namesakes = Counter(_folded(_name(source)) for source in sources)
    for source in sources:
        name, identity = _name(source), _identity(source)
        tag = hashlib.sha256(os.fsencode(identity)).hexdigest()[:10]
        plain, tagged = Album(source, output / name), Album(source, output / f"{name}-{tag}")
        owner = plain.record().source
        vacant = not os.path.lexists(plain.folder) and not os.path.lexists(tagged.folder)
        yield plain if owner == identity or (vacant and namesakes[_folded(name)] == 1) else tagged


def _name(source: Path) -> str:
    return source.stem[:_LONGEST_NAME].strip(". ") or "model"


def _folded(name: str) -> str:
    """As a disk that ignores case and the spelling of accents sees it."""
    return unicodedata.normalize("NFC", name).casefold()


def _identity(source: Path) -> str:
    return os.path.realpath(source)
