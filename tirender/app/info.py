"""What `tirender info` prints."""

import os
import platform
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import numpy as np

import tirender
from tirender.device import backends, cache
from tirender.errors import located
from tirender.stage.stage import Stage
from tirender.stage.transforms import apply, bounds


def machine() -> Iterator[str]:
    python = platform.python_version()
    yield f"tirender {tirender.__version__}, Taichi {version('taichi')}, Python {python}"
    for name in (*backends.GPUS, "cpu"):
        found = backends.status(name, fresh=True)
        kind = "software" if found.software else "usable" if found.usable else "missing"
        yield f"{name:8}{kind:10}{found.detail}"
    yield f"auto chooses {backends.choose('auto')}"
    if forced := os.environ.get("TIRENDER_BACKEND"):
        yield f"TIRENDER_BACKEND asks for {forced}"
    yield f"compiled kernels are kept in {cache.folder() or 'no folder, since none is writable'}"


def contents(source: Path) -> Iterator[str]:
    scene = tirender.load(source)
    with located(source):
        stage = Stage(scene)
    yield f"{source}: {len(scene.objects):,} objects, {stage.face_counts.sum():,} triangles"
    if stage.parts:
        placed = zip(np.linalg.inv(stage.from_world) @ stage.to_render, stage.parts, strict=True)
        boxes = [bounds(apply(matrix, part.mesh.positions)) for matrix, part in placed]
        low, high = bounds(np.concatenate(boxes))
        yield f"bounds: {_point(low, high - low)} to {_point(high, high - low)}"
    yield f"up: {stage.natural_up if scene.render.up == 'auto' else scene.render.up}"
    yield f"camera: {'automatic' if scene.camera is None else 'given'}"
    kinds = ", ".join(light.type for light in scene.lights or ()) or "none"
    yield f"lights: {'studio rig' if scene.lights is None and scene.ambient is None else kinds}"

    owners = np.array([part.object_id for part in stage.parts], int)
    counts = np.bincount(owners, stage.face_counts, len(scene.objects)).astype(int)
    for index, (item, count) in enumerate(zip(scene.objects, counts, strict=True)):
        name = item.name or item.shape or (item.mesh.name if item.mesh else "unnamed")
        yield f"object {index}: {name}, {count:,} triangles"
    for path in dict.fromkeys(stage.files[1:]):
        yield f"reads {path}"


def _point(point: np.ndarray, extent: np.ndarray) -> str:
    """Rounded to what matters at the scene's size."""
    places = 4 - int(np.floor(np.log10(extent.max() or 1)))
    return f"({', '.join(f'{x:.12g}' for x in np.round(point, places) + 0)})"
