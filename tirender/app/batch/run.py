"""Rendering each model's views, so that no model's fault stops another."""

import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tirender.app import progress
from tirender.app.batch.album import CAMERAS, Album, albums, described
from tirender.app.batch.gather import gather
from tirender.app.crew import ClusterError, Crew, Pending, Setup, Views, ahead
from tirender.app.messages import Say
from tirender.device import backends
from tirender.errors import BackendError, Error, InputError, InputWarning, OutputError
from tirender.io import pictures
from tirender.io.files import writing
from tirender.io.frame import Frame
from tirender.reels import turntable
from tirender.renderer import Renderer
from tirender.scene.camera import Camera


@dataclass
class _Still:
    """The one view that `render` makes."""

    _renderer: Renderer

    def __getitem__(self, index: int) -> Frame:
        return self._renderer.render()

    def camera(self, index: int) -> Camera:
        return self._renderer.camera()


@dataclass
class _Job:
    album: Album
    reads: tuple[Path, ...] = ()
    fingerprint: str = ""
    views: list[dict[str, Any]] = field(default_factory=list)
    warnings: set[str] = field(default_factory=set)
    failed: bool = False


class Batch:
    def __init__(self, output: Path, views: int, setup: Setup, say: Say) -> None:
        self._output, self._views, self._setup, self._say = output, views, setup, say
        self._tally: Counter[str] = Counter()
        self._status = 0

    def run(self, arguments: list[str]) -> int:
        """Prints the paths that it writes, and returns the exit status."""
        name = backends.requested(self._setup.backend)
        if name != "auto" and self._setup.scheduler is None:
            backends.choose(name)  # a missing one is no model's fault
        if sources := gather(arguments, self._fail):
            with writing(self._output):
                self._output.mkdir(parents=True, exist_ok=True)
            self._render([a for a in albums(sources, self._output) if not self._skips(a)])
        states = "rendered", "up to date", "failed"
        self._say(", ".join(f"{self._tally[state]} {state}" for state in states))
        return self._status

    def _skips(self, album: Album) -> bool:
        """Decided without loading, unless there was a warning: a missing file may be there now."""
        record = album.record()
        fingerprint = self._setup.fingerprint(map(Path, record.reads), self._views)
        done = not record.warned and album.holds(fingerprint)
        self._tally["up to date"] += done
        return done

    def _render(self, todo: list[Album]) -> None:
        if not todo:
            return
        with self._setup.crew(self._say) as crew, progress.bar("rendering") as report:
            for number, job, index, pending in ahead(self._started(todo, crew), crew):
                if not job.failed:
                    with self._blaming(job):
                        self._store(job, index, pending())
                report((number + (index + 1) / self._views) / len(todo))

    def _started(self, todo: list[Album], crew: Crew) -> Iterator[tuple[int, _Job, int, Pending]]:
        for number, album in enumerate(todo):
            job, views = _Job(album), None
            with self._blaming(job):
                views = self._load(job)
            for index in range(self._views):
                if views is None or job.failed:
                    break
                with self._blaming(job):
                    pending = crew.start(views, index)
                if not job.failed:
                    yield number, job, index, pending

    def _load(self, job: _Job) -> Views | None:
        renderer = self._setup.renderer(job.album.source)
        settings = renderer._settings
        job.reads = renderer._files(settings)
        job.fingerprint = self._setup.fingerprint(job.reads, self._views)
        if job.album.holds(job.fingerprint):
            self._tally["up to date"] += 1
            return None
        views: Views = (
            _Still(renderer) if self._views == 1 else turntable(renderer, frames=self._views)
        )
        suffix = ".png" if "color" in settings.outputs else ".npz"
        for index in range(self._views):
            files = pictures.files_for(Path(f"{index:04}{suffix}"), settings.outputs)
            job.views.append(described(files, settings.size, views.camera(index)))
        return views

    def _store(self, job: _Job, index: int, frame: Frame) -> None:
        folder = job.album.folder
        if index == 0:
            names = [name for view in job.views for name in view["files"]]
            job.album.begin([folder / name for name in (*names, CAMERAS)], job.reads)
        for name in job.views[index]["files"]:
            print(frame.save(folder / name))
        if index == self._views - 1:
            job.album.finish(job.views, job.reads, bool(job.warnings), job.fingerprint)
            print(folder / CAMERAS, flush=True)
            self._tally["rendered"] += 1

    @contextmanager
    def _blaming(self, job: _Job) -> Iterator[None]:
        """Name the model in warnings and errors, and let an error end only its own job."""

        def named(message: object) -> str:
            text, source = str(message), job.album.source
            return f"{source}: " + text.removeprefix(f"{source.absolute()}: ").removeprefix(
                f"{source}: "
            )

        def show(message: object, *_: object, **__: object) -> None:
            if (text := named(message)) not in job.warnings:
                job.warnings.add(text)
                self._say(f"warning: {text}")

        try:
            with warnings.catch_warnings(action="always", category=InputWarning):
                warnings.showwarning = show
                yield
        except (BackendError, ClusterError, OutputError):
            raise  # every other model would fail in the same way
        except Exception as error:
            job.failed = True
            kind = InputError if isinstance(error, InputError) else Error
            self._fail(kind(named(error if isinstance(error, Error) else repr(error))))

    def _fail(self, error: Error) -> None:
        self._say(f"error: {error}")
        self._tally["failed"] += 1
        self._status = 2 if isinstance(error, InputError) and self._status != 1 else 1
