"""The path tracer against Mitsuba 3's, in time to equal error."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import trimesh

import tirender
from benchmarks.ray import import_mitsuba, matte, their_mesh
from benchmarks.workload import FOV, TARGET, Contest, objects, pose
from tirender.io.images import read_image
from tirender.stage.stage import Stage
from tirender.stage.transforms import apply

SIZE, SAMPLES, BOUNCES = (256, 256), 16, 8
_SCENES = Path(__file__).parents[2] / "scenes"


def _cornell(_: trimesh.Trimesh) -> tirender.Scene:
    return tirender.load(_SCENES / "cornell.toml")


def _outdoors(mesh: trimesh.Trimesh) -> tirender.Scene:
    sky = read_image(_SCENES / "sky.exr")
    sky[30:34, 180:184] = [320, 290, 240]
    camera = {"position": pose(0)[:3, 3], "target": TARGET, "fov": FOV}
    scene = {"camera": camera, "environment": {"image": sky}, "objects": objects(mesh)}
    return tirender.load(scene | {"render": {"background": "environment"}})


def _their_scene(mi: Any, scene: tirender.Scene) -> Any:
    look_at, camera = mi.ScalarTransform4f().look_at, scene.camera
    described = {
        "type": "scene",
        "integrator": {
            "type": "path",
            "max_depth": BOUNCES + 2,
            "hide_emitters": bool(scene.lights),
        },
        "sensor": {
            "type": "perspective",
            "fov": camera.fov,
            "to_world": look_at(camera.position, camera.target, [0, 1, 0]),
            "sampler": {"type": "multijitter", "sample_count": SAMPLES},
            "film": {
                "type": "hdrfilm",
                "width": SIZE[0],
                "height": SIZE[1],
                "rfilter": {"type": "box"},
            },
        },
    }
    for light in scene.lights or ():
        radiance = np.multiply(light.color, np.pi * light.intensity / np.prod(light.size))
        aim = look_at(light.position, np.add(light.position, light.direction).tolist(), [0, 0, 1])
        panel = {"type": "area", "radiance": {"type": "rgb", "value": radiance.tolist()}}
        described["lamp"] = {
            "type": "rectangle",
            "to_world": aim.scale(light.size[0] / 2),
            "emitter": panel,
        }
    if scene.environment:
        turn = mi.ScalarTransform4f().rotate([0, 1, 0], 180)
        described["sky"] = {
            "type": "envmap",
            "bitmap": mi.Bitmap(scene.environment.image),
            "to_world": turn,
        }
    for index, part in enumerate(Stage(scene).parts):
        normals = trimesh.unitize(part.mesh.normals @ np.linalg.inv(part.to_world[:3, :3]))
        positions = apply(part.to_world, part.mesh.positions)
        placed = trimesh.Trimesh(positions, part.mesh.faces, vertex_normals=normals, process=False)
        described[f"part{index}"] = their_mesh(
            mi, placed, {"type": "twosided", "a": matte(part.look.color)}
        )
    return mi.load_dict(described)


@contextmanager
def _contest(mesh: trimesh.Trimesh, backend: str, make: Any, variant: str) -> Iterator[Contest]:
    mi, scene = import_mitsuba(variant), make(mesh)
    settings = {"size": SIZE, "samples": SAMPLES, "bounces": BOUNCES, "outputs": "linear"}
    renderer = tirender.Renderer(scene, backend=backend, engine="path", **settings)
    theirs = _their_scene(mi, scene)
    yield Contest(
        variant,
        int(Stage(scene).face_counts.sum()),
        lambda seed: renderer.render(seed=seed).linear,
        lambda seed: np.array(mi.render(theirs, seed=seed)),
        tolerance=4,
        noisy=True,
    )


CONTESTS = {
    f"Path, {name}{against}": partial(_contest, make=make, variant=variant)
    for name, make in (("Cornell box", _cornell), ("under a panorama", _outdoors))
    for against, variant in ((", against scalar code", "scalar_rgb"), ("", "llvm_ad_rgb"))
}
