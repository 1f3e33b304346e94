"""What `tirender info` prints."""

import os
import platform
from collections import Counter
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import numpy as np

import tirender
from tirender import srgb
from tirender.device import backends, cache
from tirender.errors import located
from tirender.scene.scene import Scene
from tirender.stage.parts import Part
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


def contents(source: Path, confine: Path | None = None) -> Iterator[str]:
    scene = tirender.load(source, confine=confine)
    with located(source):
        stage = Stage(scene)
    yield f"{source}: {len(scene.objects):,} objects, {_faces(stage.parts)}"
    if stage.parts:
        placed = zip(np.linalg.inv(stage.from_world) @ stage.to_render, stage.parts, strict=True)
        boxes = [bounds(apply(matrix, part.mesh.positions)) for matrix, part in placed]
        low, high = bounds(np.concatenate(boxes))
        yield f"bounds: {_point(low, high - low)} to {_point(high, high - low)}"
    yield f"up: {stage.natural_up if scene.render.up == 'auto' else scene.render.up}"
    yield from _cameras_and_lights(scene)
    yield from _parts(scene, stage)
    for index, clip in enumerate(scene._model.clips if scene._model else ()):
        yield f"animation {index}: {clip.name}, {clip.seconds:.3g} s"
    for path in dict.fromkeys(stage.files[1:]):
        yield f"reads {path}"
    for repair in stage.repairs:
        yield f"repaired: {repair}"


def _cameras_and_lights(scene: Scene) -> Iterator[str]:
    cameras = scene._model.cameras if scene._model else []
    for index, camera in enumerate(cameras):
        yield f"camera {index}: {camera.name or 'unnamed'}, {camera.projection}"
    if not cameras:
        yield f"camera: {'automatic' if scene.camera is None else 'given'}"
    kinds = [light.type for light in scene.lights or ()] + scene._given("ambient", "environment")
    yield f"lights: {'studio rig' if scene._in_studio else ', '.join(kinds) or 'none'}"


def _parts(scene: Scene, stage: Stage) -> Iterator[str]:
    numbers = {look: n for n, look in enumerate(dict.fromkeys(part.look for part in stage.parts))}
    owned: list[list[Part]] = [[] for _ in scene.objects]
    for part in stage.parts:
        owned[part.object_id].append(part)
    for index, (item, parts) in enumerate(zip(scene.objects, owned, strict=True)):
        name = item.name or item.shape or (item.mesh.name if item.mesh else "unnamed")
        used = " ".join(map(str, sorted({numbers[part.look] for part in parts}))) or "none"
        yield f"object {index}: {name}, {_faces(parts)}, material {used}"
    names = {id(material): name for name, material in scene.materials.items()}
    for look, number in numbers.items():
        material = look.material
        traits = [material.name or names.get(id(material), "unnamed"), material.type]
        traits.append("#" + srgb.to_bytes(look.color).tobytes().hex())
        traits += ["translucent"] if look.translucent else ["masked"] * bool(look.cutoff)
        traits += [
            "{} map {}x{}".format(m.quantity, *m.image.pixels.shape[1::-1]) for m in look.maps
        ]
        yield f"material {number}: {', '.join(traits)}"


def _faces(parts: list[Part]) -> str:
    counts: Counter[str] = Counter()
    for part in parts:
        faces, corners = part.mesh.faces.shape
        counts[("points", "lines", "triangles")[corners - 1]] += faces
    return ", ".join(f"{count:,} {kind}" for kind, count in counts.items()) or "0 triangles"


def _point(point: np.ndarray, extent: np.ndarray) -> str:
    """Rounded to what matters at the scene's size."""
    places = 4 - int(np.floor(np.log10(extent.max() or 1)))
    return f"({', '.join(f'{x:.12g}' for x in np.round(point, places) + 0)})"
