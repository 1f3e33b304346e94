"""The preview's loop: draft while the view moves, refine while it rests, and then sleep."""

import contextlib
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from PIL import Image

from tirender.app.messages import Say
from tirender.app.preview import overlay, pictures, quality
from tirender.app.preview.controls import Controls, Take
from tirender.app.preview.subject import Subject
from tirender.app.preview.watch import Watcher
from tirender.errors import BackendError, Error
from tirender.scene.settings import Settings

if TYPE_CHECKING:
    from tirender.app.preview.window import Window

# All in seconds. ti.GUI cannot wait for an event, and each poll sends it the whole picture.
_SHORTEST_FRAME, _IDLE_POLL, _BUSY_POLL, _FILE_POLL = 1 / 60, 0.1, 0.05, 0.2
_REST, _REST_IN_DRAG = 0.15, 0.5  # of stillness before refining
_ALERT = 1.0  # after an event, for which polls stay frequent
_LONGEST_TICK = 1.0  # playback does not count a wait for the compiler
_NOTICE = 3.0


class _Abandoned(Exception):
    """The picture that is being rendered is no longer wanted."""


class Viewer:
    def __init__(self, source: Path, load: Callable[[], Subject], say: Say) -> None:
        self._source, self._load, self._say = source.absolute(), load, say
        self._watcher = Watcher([self._source])
        self.controls = Controls(load())
        self._watcher.watch([self._source, *self.controls.subject.files])
        self._paces: dict[object, quality.Pace] = defaultdict(quality.Pace)
        self._compiled: set[object] = set()
        self._drafted: int | None = None  # the version of the controls that is in the window
        self._steps: list[Settings] = []  # still to refine it by
        self._picture = Image.new("RGBA", (1, 1), "#2b2f36")
        self.words: overlay.Words | None = None  # as drawn; None once the window needs drawing
        self._faults: dict[str, str] = {}  # by the activity that failed
        self._notice = "", 0.0  # and until when it is shown
        self._frame_seconds = 0.0
        self._ticked = self._moved = self._touched = self._polled = self._looked = time.monotonic()

    def run(self, window: "Window") -> None:
        self._window = window
        window.fit(self.controls.settings.size)
        while not self.controls.closed:
            start = time.monotonic()
            with contextlib.suppress(_Abandoned):
                pause = self._step()
                time.sleep(max(start + pause - time.monotonic(), 0))

    def _step(self) -> float:
        """Do the most urgent thing. Returns the least time from this step to the next."""
        controls, now = self.controls, time.monotonic()
        controls.advance(min(now - self._ticked, _LONGEST_TICK))
        self._ticked = now
        if self._saved():
            self._reload()
        moving = controls.version != self._drafted
        if controls.screenshots:
            self._screenshot(controls.screenshots.pop(0))
        elif moving:
            self._draft()
        elif self._steps and now - self._moved > (_REST_IN_DRAG if controls.drag else _REST):
            self._refine()
        status = "moving" if moving or controls.drag else "refining" if self._steps else "ready"
        self._present("playing" if controls.playing else status)
        busy = self._steps or controls.version != self._drafted or now - self._touched < _ALERT
        return _SHORTEST_FRAME if busy else _IDLE_POLL

    def _saved(self) -> bool:
        if time.monotonic() - self._looked < _FILE_POLL:
            return False
        self._looked = time.monotonic()
        return self._watcher.changed()

    def _reload(self) -> None:
        self._present("loading")
        with self._reporting("load"):
            self.controls.follow(self._load())
            self._paces.clear()
            self._window.fit(self.controls.settings.size)
            self.words = None
        files = [self._source, *self.controls.subject.files]
        if "load" in self._faults:  # the cure may be a file that is not there yet
            files += {path.parent for path in files}
        self._watcher.watch(files)

    def _draft(self) -> None:
        take, self._drafted, self._steps = self.controls.take, self.controls.version, []
        settings, start = take.settings, time.monotonic()
        if settings.size[0] > self._window.size[0]:
            settings = settings.model_copy(update={"size": self._window.size})
        pace = self._paces[_kernels(settings)]
        coarse, level = pace.draft(settings), pace.level
        timed = _kernels(coarse) in self._compiled
        with self._reporting("render"):
            self._show(self._render(take._replace(settings=coarse), "drafting", lambda: False))
            self._steps = quality.refinements(settings, level)
            if timed:
                pace.record(time.monotonic() - start)
                self._count_frame(start)
            else:  # that was the compiler's time, so take another
                self._drafted = None
        self._moved = time.monotonic()

    def _count_frame(self, start: float) -> None:
        """Frames in a row are timed whole, with the showing of each."""
        in_a_row = start - self._moved < _REST
        seconds = time.monotonic() - (self._moved if in_a_row else start)
        self._frame_seconds += (seconds - self._frame_seconds) * (0.2 if in_a_row else 1)

    def _refine(self) -> None:
        def outdated() -> bool:
            controls = self.controls
            if self._saved():
                self._reload()
            return (
                controls.version != self._drafted or controls.playing or bool(controls.screenshots)
            )

        take = self.controls.take._replace(settings=self._steps[0])
        with self._reporting("render"):
            self._show(self._render(take, "refining", outdated))
        del self._steps[0]

    def _screenshot(self, take: Take) -> None:
        self._present("saving")
        with self._reporting("screenshot"):
            path = pictures.save(self._render(take, "saving", lambda: False), self._source.stem)
            print(path, flush=True)
            self._notice = f"saved {path}", time.monotonic() + _NOTICE

    def _render(self, take: Take, status: str, outdated: Callable[[], bool]) -> Image.Image:
        def progress(share: float) -> None:
            if time.monotonic() - self._polled > _BUSY_POLL and status != "drafting":
                self._present(f"{status} {share:.0%}")
            if self.controls.closed or outdated():
                raise _Abandoned

        if _kernels(take.settings) not in self._compiled:
            self._present("compiling kernels...")
        frame = take.subject.render(take.orbit, take.settings, progress)
        self._compiled.add(_kernels(take.settings))
        return Image.fromarray(frame.picture())

    @contextlib.contextmanager
    def _reporting(self, activity: str) -> Iterator[None]:
        """An error stays in the window until the same activity succeeds."""
        try:
            yield
        except BackendError:
            raise
        except Error as error:
            if self._faults.get(activity) != str(error):
                self._say(f"error: {error}")
            self._faults[activity] = str(error)
        else:
            self._faults.pop(activity, None)

    def _show(self, picture: Image.Image) -> None:
        self._picture, self.words = pictures.opaque(picture, self._window.size), None

    def _present(self, status: str) -> None:
        """Bring the window up to date, and take its events."""
        controls, window = self.controls, self._window
        error = next(reversed(self._faults.values()), None)
        hints = controls.hints() if controls.shows_keys else ()
        words = overlay.Words(status, self._details(), error, hints)
        if words != self.words:
            window.draw(self._picture, overlay.panels(words, window.size))
            self.words = words
        events, self._polled = window.poll(), time.monotonic()
        for event in events:
            self._touched = self._polled
            controls.handle(event)

    def _details(self) -> str:
        (width, height), (notice, until) = self._picture.size, self._notice
        rate = self._frame_seconds and 1 / self._frame_seconds
        parts = (
            rate and f"{round(rate, None if rate >= 10 else 1)} fps",
            self._compiled and f"{width} x {height}",
            self.controls.subject.seconds and f"{self.controls.settings.time:.2f} s",
            time.monotonic() < until and notice,
        )
        return "     ".join(str(part) for part in parts if part)


def _kernels(settings: Settings) -> object:
    """Settings that differ in this may need other kernels, and differ much in cost."""
    shadows = settings.engine == "raster" and (settings.shadows, settings.shadow_filter)
    return settings.engine, shadows, settings.outputs
