"""The ray tracer against Mitsuba 3, whose LLVM variant traces packets with Embree."""

import ctypes.util
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import trimesh

import tirender
from benchmarks.workload import FLOOR, FLOOR_COLOR, FOV, MODEL_COLOR, TARGET, Contest, objects, pose

SIZE, SAMPLES, BOUNCES = (640, 360), 16, 8
LAMP, SIDE, INTENSITY = np.array([2.0, 3.0, 2.0]), 1.2, 18.0
_LIGHT = {"type": "rectangle", "position": LAMP, "direction": TARGET - LAMP, "size": [SIDE, SIDE]}
_SETTINGS = {"engine": "ray", "size": SIZE, "samples": SAMPLES, "background": 0}
_MIRROR = trimesh.creation.icosphere(5, 0.35).apply_translation([-0.9, 0.35, -0.3])


def import_mitsuba(variant: str) -> ModuleType:
    found = sorted(Path("/usr/lib").glob("*/libLLVM-*.so*")) or [ctypes.util.find_library("LLVM")]
    os.environ.setdefault("DRJIT_LIBLLVM_PATH", str(found[-1]))
    import mitsuba

    mitsuba.set_variant(variant)
    return mitsuba


def _their_scene(mi: ModuleType, parts: list[tuple[trimesh.Trimesh, dict]], depth: int) -> Any:
    aim = mi.ScalarTransform4f().look_at(LAMP.tolist(), TARGET.tolist(), [0, 1, 0])
    panel = {"type": "area", "radiance": {"type": "rgb", "value": np.pi * INTENSITY / SIDE**2}}
    film = {"type": "hdrfilm", "width": SIZE[0], "height": SIZE[1], "rfilter": {"type": "box"}}
    direct = {"type": "direct", "bsdf_samples": 0}
    scene = {
        "type": "scene",
        "integrator": {"type": "path", "max_depth": depth} if depth else direct,
        "sensor": {"type": "perspective", "fov": FOV, "fov_axis": "y", "film": film},
        "lamp": {"type": "rectangle", "to_world": aim.scale(SIDE / 2), "emitter": panel},
    }
    for index, (part, bsdf) in enumerate(parts):
        scene[f"part{index}"] = their_mesh(mi, part, bsdf)
    return mi.load_dict(scene)


def their_mesh(mi: ModuleType, part: trimesh.Trimesh, bsdf: dict) -> Any:
    properties = mi.Properties()
    properties["bsdf"] = mi.load_dict(bsdf)
    mesh = mi.Mesh("", len(part.vertices), len(part.faces), properties, has_vertex_normals=True)
    buffers = mi.traverse(mesh)
    buffers["vertex_positions"] = np.ravel(part.vertices).astype("f4")
    buffers["vertex_normals"] = np.ravel(part.vertex_normals).astype("f4")
    buffers["faces"] = np.ravel(part.faces).astype("u4")
    buffers.update()
    return mesh


def matte(color: tuple[float, ...]) -> dict:
    return {"type": "diffuse", "reflectance": {"type": "rgb", "value": list(color)}}


def _their_frame(mi: ModuleType, scene: Any, frame: int) -> np.ndarray:
    values = mi.traverse(scene.sensors()[0])
    values["to_world"] = mi.Transform4f((pose(frame) * [-1, 1, -1, 1]).tolist())
    values.update()
    image = mi.Bitmap(mi.render(scene, spp=SAMPLES))
    return np.array(image.convert(mi.Bitmap.PixelFormat.RGB, mi.Struct.Type.UInt8, True))


def _our_renderer(items: list[dict], backend: str) -> tirender.Renderer:
    scene = {"lights": [_LIGHT | {"intensity": INTENSITY}], "objects": items}
    return tirender.Renderer(scene, backend=backend, **_SETTINGS)


def _our_frame(renderer: tirender.Renderer, frame: int) -> np.ndarray:
    return renderer.render(camera={"pose": pose(frame), "fov": FOV}).rgba


@contextmanager
def soft_shadows(mesh: trimesh.Trimesh, backend: str, variant: str) -> Iterator[Contest]:
    mi = import_mitsuba(variant)
    scene = _their_scene(mi, [(mesh, matte(MODEL_COLOR)), (FLOOR, matte(FLOOR_COLOR))], 0)
    ours = partial(_our_frame, _our_renderer(objects(mesh), backend))
    yield Contest(variant, len(mesh.faces) + 2, ours, partial(_their_frame, mi, scene), 12)


@contextmanager
def mirror_and_glass(mesh: trimesh.Trimesh, backend: str) -> Iterator[Contest]:
    """Mitsuba has no Whitted integrator. Its path tracer also bounces light off the floor."""
    mi = import_mitsuba("llvm_ad_rgb")
    glass, mirror = {"type": "dielectric", "int_ior": 1.5, "ext_ior": 1.0}, {"type": "conductor"}
    parts = [(mesh, glass), (_MIRROR, mirror), (FLOOR, matte(FLOOR_COLOR))]
    scene = _their_scene(mi, parts, BOUNCES + 2)
    items = [*objects(mesh), objects(_MIRROR)[0]]
    items[0]["material"] = {"color": 0, "transparency": 1, "fresnel": True}
    items[2]["material"] = {"color": 0, "reflectivity": 1}
    ours = partial(_our_frame, _our_renderer(items, backend))
    count = sum(len(part.faces) for part, _ in parts)
    yield Contest("llvm_ad_rgb", count, ours, partial(_their_frame, mi, scene), 12)


@contextmanager
def building(mesh: trimesh.Trimesh, backend: str) -> Iterator[Contest]:
    """From arrays to a scene that is ready to trace. One pixel makes us build our trees."""
    mi = import_mitsuba("llvm_ad_rgb")
    mesh = mesh.subdivide().subdivide()
    items, parts = objects(mesh), [(mesh, matte(MODEL_COLOR)), (FLOOR, matte(FLOOR_COLOR))]

    def ours(frame: int) -> None:
        _our_renderer(items, backend).render(camera={"pose": pose(frame)}, size=(1, 1))

    def theirs(_: int) -> None:
        _their_scene(mi, parts, 0)

    yield Contest("llvm_ad_rgb", len(mesh.faces) + 2, ours, theirs, 0)


CONTESTS = {
    "Ray, soft shadows": partial(soft_shadows, variant="llvm_ad_rgb"),
    "Ray, the same against scalar code": partial(soft_shadows, variant="scalar_rgb"),
    "Ray, mirror and glass": mirror_and_glass,
    "Ray, building": building,
}
