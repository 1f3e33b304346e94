"""Whole runs of the command, each in a fresh process: starting, and the peak of a large model."""

import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import trimesh

_BARE = ["-c", "import taichi as ti, trimesh; ti.init(arch=ti.cpu)"]


@dataclass
class Options:
    small_model: Path | None
    backend: str
    rounds: int


class Cost(NamedTuple):
    seconds: list[float]  # for each round
    peak: int  # resident bytes


Costs = tuple[Cost, Cost | None]  # of some work, and of what it is a multiple of


def _worker() -> ProcessPoolExecutor:
    """A fresh process. One that this process started itself would inherit its peak."""
    return ProcessPoolExecutor(1, multiprocessing.get_context("forkserver"))


def _peak() -> int:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return max(usage.ru_maxrss for usage in usages) * (1 if sys.platform == "darwin" else 1024)


def alternate(works: list[Callable[[], object]], rounds: int, warm_up: bool = True) -> list[Cost]:
    """Each work's cost in a process of its own, whose children count towards its peak."""
    workers = [_worker() for _ in works]
    try:
        runs = [
            [own.submit(_timed, work).result() for own, work in zip(workers, works, strict=True)]
            for _ in range(warm_up + rounds)
        ]
    finally:
        for own in workers:
            own.shutdown()
    seconds, peaks = np.transpose(runs[warm_up:])
    return [Cost(list(own), int(most[-1])) for own, most in zip(seconds, peaks, strict=True)]


def _timed(work: Callable[[], object]) -> tuple[float, int]:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start, _peak()


def ring(triangles: int) -> tuple[np.ndarray, np.ndarray]:
    """The vertices and faces of a lumpy torus with at least this many triangles."""
    side = int(np.ceil(np.sqrt(triangles / 2)))
    u, v = np.indices((side, side), np.float32) * np.float32(2 * np.pi / side)
    tube = 0.4 + 0.03 * np.sin(9 * u) * np.sin(7 * v)
    reach = 1 + tube * np.cos(v)
    vertices = np.dstack([reach * np.cos(u), tube * np.sin(v), reach * np.sin(u)])
    a = np.arange(side * side, dtype=np.int32).reshape(side, side)
    b, c, d = (np.roll(a, shift, (0, 1)) for shift in ((0, -1), (-1, -1), (-1, 0)))
    return vertices.reshape(-1, 3), np.dstack([a, b, c, a, c, d]).reshape(-1, 3)


def _python(*arguments: object, **environment: str) -> None:
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{command} failed: {done.stderr.decode()}")


def _render(model: Path, backend: str, *flags: str, cached: bool = True) -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = "render", model, "-o", Path(folder, "picture.png"), "--backend", backend
        cache = {} if cached else {"TIRENDER_CACHE": str(Path(folder, "cache"))}
        _python("-m", "tirender", *command, *flags, **cache)


def _write_ring(path: Path, triangles: int) -> Path:
    trimesh.Trimesh(*ring(triangles), process=False).export(path)
    return path


def large_model(options: Options) -> Costs:
    """A binary PLY with no normals. Once is enough, since a peak hardly varies."""
    with tempfile.TemporaryDirectory() as folder:
        _render(_write_ring(Path(folder, "small.ply"), 6000), options.backend)  # fills the cache
        model = _write_ring(Path(folder, "large.ply"), 10_000_000)
        work = partial(_render, model, options.backend, "--size", "3840x2160")
        return alternate([work], 1, warm_up=False)[0], None


def starting(options: Options, cached: bool) -> Costs:
    """Against importing and starting Taichi and trimesh."""
    with tempfile.TemporaryDirectory() as folder:
        model = options.small_model or _write_ring(Path(folder, "small.obj"), 6000)
        works = [partial(_render, model, options.backend, cached=cached), partial(_python, *_BARE)]
        rounds = max(options.rounds // (7 if cached else 10), 1)
        ours, bare = alternate(works, rounds, warm_up=cached)
    return ours, bare


COSTS = {
    "Peak, 10 million triangles at 3840x2160": large_model,
    "Starting, with kernels cached": partial(starting, cached=True),
    "Starting, with an empty cache": partial(starting, cached=False),
}
