"""A file for each frame, named after a pattern such as frames/%04d.png."""

import itertools
import os
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from tirender.errors import InputError
from tirender.io import pictures
from tirender.io.files import writing

_NUMBER = re.compile(r"%(\d{1,2})d|%d(?![a-z])")  # the one in "50%done" is plain text


@dataclass(frozen=True)
class Numbered:
    folder: Path
    before: str
    digits: int
    after: str

    @classmethod
    def of(cls, pattern: Path) -> Self | None:
        """None unless it names a still and has a place for the number."""
        places = list(_NUMBER.finditer(pattern.name))
        if not places or pattern.suffix.lower() not in pictures.SUFFIXES:
            return None
        name, place = pattern.name, places[-1]
        return cls(pattern.parent, name[: place.start()], int(place[1] or 1), name[place.end() :])

    def path(self, index: int) -> Path:
        return self.folder / (self.before + str(index).zfill(self.digits) + self.after)

    def files(self, index: int, outputs: Collection[str]) -> list[Path]:
        return pictures.files_for(self.path(index), outputs)

    def check(self, sources: Iterable[Path]) -> None:
        """Refuse a pattern that fits a file which the scene reads."""
        for source in sources:
            name = Path(os.path.realpath(source)).name
            number = re.match(r"\d+", name[len(self.before) :])
            if number and os.path.isfile(path := self.path(int(number[0]))):  # noqa: PTH113
                if source.exists() and path.samefile(source):
                    raise InputError(f"{path}: the scene reads this file; choose another name")

    def write(
        self,
        index: int,
        arrays: pictures.Arrays,
        sources: Iterable[Path],
        drafts: Path | None = None,
    ) -> None:
        with writing(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
        for path in self.files(index, pictures.outputs_in(arrays)):
            pictures.write(path, arrays, sources, drafts)

    def remove_from(self, first: int, outputs: Collection[str]) -> int:
        """Remove the unbroken run of frames that starts at an index, and count them."""
        with writing(self.folder):
            run = list(
                itertools.takewhile(lambda i: self.path(i).is_file(), itertools.count(first))
            )
            for index in reversed(run):  # so that it is still unbroken if this is cut short
                for path in self.files(index, outputs):
                    path.unlink(missing_ok=True)
        return len(run)
