"""Handing frames to workers, and waiting for them without hanging."""

import copy
import pickle
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from distributed import Client, Future, KilledWorker

import tirender
from tirender.app.cluster import tasks
from tirender.app.crew import ClusterError, Pending, Views
from tirender.app.messages import Say
from tirender.errors import Error, warn
from tirender.io.frame import Frame
from tirender.scene.settings import Settings

PATIENCE = 20.0  # seconds to wait for a worker when there is none
_POLL_SECONDS = 1.0
_FRAMES_A_WORKER = 3

# eval is in every Python, so this is answered even where tirender is missing or different.
_ASK_VERSIONS = """(
    __import__("importlib.util").util.find_spec("tirender") and __import__("tirender").__version__
)"""


class Farm:
    def __init__(
        self, client: Client, say: Say, expect: Callable[[Settings], None] = lambda _: None
    ) -> None:
        """`expect` is told the settings of each scene, before any of its frames is started."""
        self._client, self._say, self._expect = client, say, expect
        self._views: Views | None = None
        self._parcels: dict[str, Future] = {}  # of those views, by worker
        self._given: dict[Future, str] = {}  # frames that nobody has collected, and their workers
        self._checked: set[str] = set()
        self.window = 1
        with _connected():
            self.workers()

    def workers(self) -> list[str]:
        """Those that are there now. If there is none, one has a little while to appear."""
        deadline, told = time.monotonic() + PATIENCE, False
        while not (workers := list(self._ask())):
            if time.monotonic() >= deadline:
                remedy = "start some with `dask worker ADDRESS`, and run the command again"
                raise ClusterError(f"the scheduler has no workers; {remedy}")
            if not told:
                self._say(f"waiting up to {PATIENCE:g} s for a worker")
            told = True
            time.sleep(_POLL_SECONDS / 4)
        if new := set(workers) - self._checked:
            self._check(list(new))
        self.window = _FRAMES_A_WORKER * len(workers)
        return workers

    def start(self, views: Views, index: int) -> Pending:
        if views is not self._views:
            self._views, self._parcels = views, {}
            self._expect(views._renderer._settings)
        with _connected():
            self._given = {future: w for future, w in self._given.items() if not future.done()}
            busy = list(self._given.values())
            worker = min(self.workers(), key=lambda w: (busy.count(w), w not in self._parcels))
            # A copy for each worker, since Dask clears away second copies of one result.
            if not self._parcels:
                self._parcels[worker] = self._submit(worker, tasks.Parcel, pickle.dumps(views))
            elif worker not in self._parcels:
                first = next(iter(self._parcels.values()))
                self._parcels[worker] = self._submit(worker, copy.copy, first)
            future = self._submit(worker, tasks.render, self._parcels[worker], index)
        self._given[future] = worker
        return lambda: self._collect(future)

    def _ask(self) -> dict[str, int]:
        if self._client.status != "running":
            raise OSError
        return self._client.nthreads()

    def _submit(self, worker: str, *task: Callable[..., Any] | Any) -> Future:
        """The worker is only a wish, so that another takes over if it dies."""
        with warnings.catch_warnings():
            # Dask's advice is to scatter, but scattered data is lost with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(
                *task, workers=[worker], allow_other_workers=True, pure=False
            )

    def _collect(self, future: Future) -> Frame:
        with _connected():
            while True:
                with suppress(TimeoutError):
                    frame, messages = future.result(_POLL_SECONDS)
                    break
                self.workers()
        for message in messages:
            warn(message)
        return frame

    def _check(self, workers: list[str]) -> None:
        answers = self._client.run(eval, _ASK_VERSIONS, workers=workers, on_error="ignore")
        for worker, version in answers.items():
            if version != tirender.__version__:
                has = f"tirender {version}" if version else "no tirender"
                raise ClusterError(
                    f"the worker {worker} has {has}; install {tirender.__version__} there"
                )
        self._checked.update(answers)


@contextmanager
def _connected() -> Iterator[None]:
    try:
        yield
    except KilledWorker:
        raise Error("a frame crashed every worker that tried it; check their memory") from None
    except (OSError, CancelledError):
        raise ClusterError(
            "the scheduler stopped answering; restart it, and run the command again"
        ) from None
