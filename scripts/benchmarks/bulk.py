"""Many small models, each set up, drawn once and dropped, against pyrender."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import trimesh

import tirender
from benchmarks.raster import import_pyrender, pyrender_scene, sunlit
from benchmarks.workload import FOV, MODEL_COLOR, Contest, pose

SIZE = (512, 512)
_MODELS = 64


def _pebble(seed: int) -> trimesh.Trimesh:
    ball = trimesh.creation.icosphere(4)
    waves = np.random.default_rng(seed).normal(size=(3, 3)) * 3
    lumps = 0.5 + 0.08 * np.sin(ball.vertices @ waves + seed).prod(axis=1, keepdims=True)
    pebble = trimesh.Trimesh(ball.vertices * lumps + [0, 0.45, 0], ball.faces)
    pebble.vertex_normals  # noqa: B018 (worked out now, as if they had come from a file)
    return pebble


@contextmanager
def against_pyrender(_: trimesh.Trimesh, backend: str) -> Iterator[Contest]:
    models = [_pebble(seed) for seed in range(_MODELS)]
    pyrender = import_pyrender()
    screen = pyrender.OffscreenRenderer(*SIZE)

    def ours(frame: int) -> np.ndarray:
        scene = sunlit([(models[frame % _MODELS], MODEL_COLOR)])
        settings = {"size": SIZE, "outputs": ("color", "depth"), "cull": "back", "background": 0}
        camera = {"pose": pose(frame), "fov": FOV}
        return tirender.render(
            scene, backend=backend, camera=camera, shadows="none", **settings
        ).rgba

    def theirs(frame: int) -> np.ndarray:
        stage, camera = pyrender_scene([(models[frame % _MODELS], MODEL_COLOR)])
        stage.set_pose(camera, pose(frame))
        return screen.render(stage)[0]

    yield Contest("pyrender", len(models[0].faces), ours, theirs, tolerance=12)
    screen.delete()


CONTESTS = {"Small models, a new one each time": against_pyrender}
