import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import tirender
from tests.support.scenes import FOUR_COLORS, still_life
from tirender.device import backends
from tirender.device.backends import Status
from tirender.io.files import replacing

SCENES = sorted((Path(__file__).parents[2] / "scenes").glob("*.toml"))


def pictures(backend):
    textured = still_life(ambient=None)
    textured["objects"][0]["material"] = {"texture": FOUR_COLORS}
    settings = {"size": (80, 45), "samples": 4, "outputs": ("color", "depth", "face_id")}
    techniques = [{"shadows": "volume"}, {"shadows": "ray", "ground": True}]
    techniques += [{"shadow_filter": "pcss", "shadow_fit": "cascades", "shadow_size": 256}]
    jobs = [*((scene, {}) for scene in SCENES), *((textured, keys) for keys in techniques)]
    return [tirender.render(scene, backend=backend, **settings, **keys) for scene, keys in jobs]


@pytest.fixture(scope="session")
def cpu_pictures(tmp_path_factory):
    """Shared between workers, so that Vulkan's need not compile the CPU's kernels too."""
    folder = tmp_path_factory.getbasetemp()
    path = (folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder) / "cpu.pickle"
    if not path.exists():
        with replacing(path) as draft:
            draft.write_bytes(pickle.dumps(pictures("cpu")))
    return pickle.loads(path.read_bytes())


def test_every_bundled_scene_renders(cpu_pictures):
    assert all(len(np.unique(frame.rgba)) > 100 for frame in cpu_pictures)


def test_vulkan_draws_what_the_cpu_draws(vulkan, cpu_pictures):
    for a, b in zip(cpu_pictures, pictures(vulkan), strict=True):
        assert (np.abs(a.rgba.astype(int) - b.rgba).max(axis=2) <= 2).mean() > 0.998
        assert (a.face_id == b.face_id).mean() > 0.998
        assert np.isclose(a.depth, b.depth, rtol=1e-4).mean() > 0.998


@pytest.fixture
def machine(monkeypatch):
    """Pretend to have these GPUs."""

    def having(**found):
        monkeypatch.setattr(backends, "_may_have_a_gpu", lambda: True)
        monkeypatch.setattr(
            backends, "status", lambda name, fresh=False: found.get(name, Status(False, "none"))
        )
        backends.choose.cache_clear()

    yield having
    backends.choose.cache_clear()


def test_auto_takes_the_best_real_gpu(machine):
    gpu, software = Status(True, "GPU"), Status(True, "llvmpipe", software=True)
    for found, expected in [
        ({"cuda": gpu, "vulkan": gpu}, "cuda"),
        ({"vulkan": gpu}, "vulkan"),
        ({"vulkan": software}, "cpu"),
        ({}, "cpu"),
    ]:
        machine(**found)
        assert backends.choose("auto") == expected


def test_a_named_backend_that_is_missing_is_an_error(machine, monkeypatch):
    machine()
    monkeypatch.setenv("TIRENDER_BACKEND", "cuda")
    with pytest.raises(tirender.BackendError, match="the cuda backend cannot run here"):
        tirender.Renderer(still_life())


def test_threads_take_turns():
    scenes = ({"objects": [{"shape": shape}]} for shape in ("torus", "box"))
    renderers = [tirender.Renderer(scene, backend="cpu", size=(40, 30)) for scene in scenes]

    def picture(turn):
        return renderers[turn % 2].render(azimuth=10 * turn, elevation=10 * turn).rgba

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(picture, range(8)))
    np.testing.assert_array_equal(together, list(map(picture, range(8))))


HOST = """
import taichi as ti, tirender
ti.init(arch=ti.cpu, debug=True, default_fp=ti.f64, default_ip=ti.i64)
mine = ti.field(float, ())
mine[None] = 0.1
scene = {"objects": [{"shape": "torus"}, {"shape": "plane", "scale": 50}]}
renderer = tirender.Renderer(scene, size=(33, 21), outputs="depth")
first = renderer.render().depth
assert mine[None] == 0.1 and ti.cfg.advanced_optimization
assert (ti.cfg.default_fp, ti.math.vec3.dtype, ti.field(int, ()).dtype) == (ti.f64, ti.f64, ti.i64)
ti.init(arch=ti.cpu)
assert first.any() and abs(renderer.render().depth - first).max() < 1e-3
"""


def test_a_host_programs_runtime_is_respected():
    done = subprocess.run([sys.executable, "-c", HOST], capture_output=True, text=True)
    assert done.returncode == 0 and "precision" not in done.stderr, done.stderr
