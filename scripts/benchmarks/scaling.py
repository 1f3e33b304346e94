"""Ten times the work against the work itself, each in its own process, by turns."""

import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np

import tirender
from benchmarks.processes import Costs, Options, alternate, ring
from benchmarks.workload import FLOOR

SIZE, TRIANGLES = (640, 360), 20_000
_ring = cache(ring)


def _scene(triangles: int = TRIANGLES) -> dict:
    vertices, faces = _ring(triangles)
    floor = {"vertices": FLOOR.vertices, "faces": FLOOR.faces, "translate": [0, -0.5, 0]}
    return {"objects": [{"vertices": vertices, "faces": faces}, floor]}


def triangles(count: int, backend: str) -> None:
    """From arrays with no normals to a picture."""
    tirender.render(_scene(count), backend=backend, size=SIZE)


def pixels(count: int, backend: str) -> None:
    size = [round(side * np.sqrt(count / np.prod(SIZE))) for side in SIZE]
    tirender.render(_scene(), backend=backend, size=size)


def lights(count: int, backend: str) -> None:
    """Each has a shadow map."""
    turns = np.linspace(0, 2 * np.pi, count, endpoint=False)
    suns = [
        {"type": "directional", "direction": [np.cos(t), -1, np.sin(t)], "intensity": 1 / count}
        for t in turns
    ]
    tirender.render(_scene() | {"lights": suns}, backend=backend, size=SIZE)


def frames(count: int, backend: str) -> None:
    """A turntable, written as a video."""
    reel = tirender.turntable(_scene(), frames=count, backend=backend, size=SIZE)
    with (
        tempfile.TemporaryDirectory() as folder,
        tirender.VideoWriter(Path(folder, "turntable.mp4"), fps=reel.fps) as writer,
    ):
        for frame in reel:
            writer.write(frame)


def tenfold(options: Options, work: Callable[[int, str], None], count: int) -> Costs:
    works = [partial(work, size, options.backend) for size in (10 * count, count)]
    more, base = alternate(works, max(options.rounds // 7, 1))
    return more, base


COSTS = {
    f"Scaling, {count:,} to {10 * count:,} {work.__name__}": partial(
        tenfold, work=work, count=count
    )
    for work, count in ((triangles, 200_000), (pixels, 829_440), (lights, 4), (frames, 4))
}
