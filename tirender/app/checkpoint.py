"""The finished frames of a run, kept so that the same command can carry on."""

import hashlib
import itertools
import os
import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from tirender.app.messages import Say
from tirender.io.files import replacing, writing
from tirender.io.frame import Frame
from tirender.io.numbered import Numbered


class Checkpoint:
    """A hidden folder beside the output, with the run's fingerprint and a video's frames.

    Frames are added in order and each is whole or absent, so those that exist say how far it got.
    """

    def __init__(self, output: Path, outputs: Collection[str], fingerprint: str, say: Say) -> None:
        self._output, self._outputs, self._say = output, outputs, say
        real = Path(os.path.realpath(output))
        self.folder = real.with_name(
            f".tirender-{hashlib.sha256(os.fsencode(real.name)).hexdigest()[:12]}"
        )
        self.frames = Numbered.of(output) or Numbered(self.folder, "", 1, ".png")
        self._mark, self._fingerprint = self.folder / "fingerprint", fingerprint.encode()
        with writing(output):
            self.folder.mkdir(parents=True, exist_ok=True)

    def resume(self, count: int) -> int:
        """How many of the run's frames are already there."""
        with writing(self._output):
            if not self._mark.exists():
                return 0
            if self._mark.read_bytes() != self._fingerprint:
                self._say("the scene or settings changed since the unfinished run; starting again")
                return 0
        done = len(list(itertools.takewhile(self._has, range(count))))
        self._say(f"resuming, with {done} of {count} frames already rendered")
        return done

    def add(self, index: int, count: int, frame: Frame) -> None:
        if index == 0:  # not before, so that a run which cannot render destroys nothing
            self._begin(count)
        self.frames.write(index, frame._arrays(), frame._sources, self.folder)

    def finish(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def leave(self) -> None:
        """Keep the folder only if it holds something."""
        with suppress(OSError):
            self.folder.rmdir()

    def _has(self, index: int) -> bool:
        return all(path.is_file() for path in self.frames.files(index, self._outputs))

    def _begin(self, count: int) -> None:
        with writing(self._output):
            self._mark.unlink(missing_ok=True)
            later = self.frames.remove_from(count, self._outputs)
            for index in reversed(range(count)):
                for path in self.frames.files(index, self._outputs):
                    path.unlink(missing_ok=True)
        if later and self.frames.folder != self.folder:
            self._say(f"removed {later} later frames that an earlier run had left")
        with replacing(self._mark) as draft:
            draft.write_bytes(self._fingerprint)
