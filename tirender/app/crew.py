"""Who renders a long run's frames: this process, or a cluster."""

import hashlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Protocol, TypeVar

import tirender
from tirender.app.messages import Say
from tirender.device import backends
from tirender.errors import Error, InputError
from tirender.io.frame import Frame
from tirender.renderer import Renderer
from tirender.scene.camera import Camera

T = TypeVar("T")
Pending = Callable[[], Frame]  # waits for a frame


class ClusterError(Error):
    """The cluster cannot render anything."""


class Views(Protocol):
    """A Reel, or what acts like one."""

    @property
    def _renderer(self) -> Renderer: ...
    def __getitem__(self, index: int) -> Frame: ...
    def camera(self, index: int) -> Camera: ...


class Crew(Protocol):
    window: int  # how many frames it is worth starting before waiting for the first

    def start(self, views: Views, index: int) -> Pending: ...


@dataclass(frozen=True)
class Setup:
    """What the flags say about how, and where, to render."""

    settings: dict[str, Any]
    backend: str | None
    confine: Path | None
    workers: int | None
    scheduler: str | None

    def __post_init__(self) -> None:
        backends.requested(self.backend)
        if self.workers and self.scheduler is not None:
            raise InputError("--workers starts a cluster and --scheduler joins one; remove one")
        if self._clustered and not find_spec("distributed"):
            raise InputError('a cluster needs Dask; install it with pip install ".[cluster]"')

    @property
    def _clustered(self) -> bool:
        return bool(self.workers) or self.scheduler is not None

    def renderer(self, source: Path) -> Renderer:
        here = self.backend if self.scheduler is None else "auto"  # only the workers need have it
        renderer = Renderer(source, backend=here, confine=self.confine, **self.settings)
        renderer._backend = backends.requested(self.backend)
        return renderer

    def fingerprint(self, files: Iterable[Path], *facts: object) -> str:
        """Changes with anything that could change a picture."""
        how = tirender.__version__, backends.requested(self.backend), sorted(self.settings.items())
        contents = [_digest(path) for path in dict.fromkeys(files)]
        return hashlib.sha256(ascii((how, facts, contents)).encode()).hexdigest()

    def crew(self, say: Say) -> AbstractContextManager[Crew]:
        if not self._clustered:
            return nullcontext(_Alone())
        from tirender.app.cluster import connect

        if self.scheduler is not None:
            return connect.remote(self.scheduler, say)
        return connect.local(
            self.workers or 1, backends.choose(backends.requested(self.backend)), say
        )


def _digest(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


class _Alone:
    window = 1

    def start(self, views: Views, index: int) -> Pending:
        return lambda: views[index]


def ahead(items: Iterable[T], crew: Crew) -> Iterator[T]:
    """The same items, each drawn early enough to keep the crew busy and no earlier."""
    waiting: deque[T] = deque()
    for item in items:
        waiting.append(item)
        while len(waiting) >= crew.window:
            yield waiting.popleft()
    while waiting:
        yield waiting.popleft()
