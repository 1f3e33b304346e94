"""One scheduler and two worker processes on loopback, started as `--workers 2` starts them."""

import os
import signal
import socket
from pathlib import Path

import numpy as np
import pytest

import tirender
from tests.support.commands import BOX, SMALL
from tirender.app.checkpoint import Checkpoint

distributed = pytest.importorskip("distributed")

from tirender.app.cluster import connect, farm  # noqa: E402

# Each worker starts Taichi afresh, and shading's kernels would be most of that time.
QUICK = [*SMALL, "--outputs", "depth"]
SAME = {"size": (32, 24), "backend": "cpu", "outputs": "depth"}


@pytest.fixture(scope="module")
def client():
    with connect.local(2, "cpu", print) as crew:
        yield crew._client


def test_local_workers_listen_on_loopback_and_share_the_cores(client):
    threads = client.run(os.getenv, "TI_CPU_MAX_NUM_THREADS")
    assert all(a.startswith("tcp://127.0.0.1:") for a in (*threads, client.scheduler.address))
    assert len(threads) == 2 and sum(map(int, threads.values())) <= max(os.cpu_count(), 2)


def test_a_batch_on_workers_equals_one_process(run, client):
    Path("box.toml").write_text(BOX)
    Path("bad.obj").write_text("f 1 2 3")
    status, _, lines = run(
        "batch", ".", "-o", "out", *QUICK, "--scheduler", client.scheduler.address
    )
    assert status == 2 and lines[1:] == ["tirender: 2 rendered, 0 up to date, 1 failed"]
    for source in map(Path, ("box.toml", "model.obj")):
        depth = np.load(f"out/{source.stem}/0000.npz")["depth"]
        assert depth.any() and np.array_equal(depth, tirender.render(source, **SAME).depth)


def test_another_version_on_the_workers_is_refused(run, client, monkeypatch):
    monkeypatch.setattr(tirender, "__version__", "99")
    status, _, (line,) = run("turntable", "model.obj", "--scheduler", client.scheduler.address)
    assert status == 1 and "install 99 there" in line


def test_workers_need_no_files_and_killing_one_loses_no_frame(run, client, monkeypatch):
    expected = [frame.depth for frame in tirender.turntable("model.obj", frames=16, **SAME)]
    resume, add = Checkpoint.resume, Checkpoint.add
    pids = client.run(os.getpid)

    def deleting(*arguments):
        Path("model.obj").unlink()
        return resume(*arguments)

    def killing(kept, index, *rest):
        if index == 2:  # the first is given the scene, and the other copies it from there
            os.kill(
                next(iter(pids.values())), signal.SIGTERM if os.name == "nt" else signal.SIGKILL
            )
        add(kept, index, *rest)

    monkeypatch.setattr(Checkpoint, "resume", deleting)
    monkeypatch.setattr(Checkpoint, "add", killing)
    flags = "--frames", "16", "--scheduler", client.scheduler.address
    status, out, lines = run("turntable", "model.obj", "-o", "f/%d.npz", *QUICK, *flags)
    assert (status, lines) == (0, []) and set(client.nthreads()) != set(pids)
    np.testing.assert_array_equal([np.load(name)["depth"] for name in out.split()], expected)


def test_a_scheduler_with_no_workers_says_so(run, monkeypatch):
    monkeypatch.setattr(farm, "PATIENCE", 0)
    with connect._empty_cluster() as cluster:
        status, _, (line,) = run("turntable", "model.obj", "--scheduler", cluster.scheduler_address)
    assert status == 1 and "has no workers" in line


def test_a_scheduler_that_is_not_there_says_so(run, monkeypatch):
    monkeypatch.setattr(connect, "CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        status, _, (line,) = run("turntable", "model.obj", "--scheduler", address)
    assert status == 1 and f"no Dask scheduler answers at {address}" in line
    assert os.listdir() == ["model.obj"]  # noqa: PTH208


@pytest.mark.parametrize(
    ("backend", "name"), [("cuda", "CUDA_VISIBLE_DEVICES"), ("vulkan", "TI_VISIBLE_DEVICE")]
)
def test_local_workers_take_the_gpus_in_turn(monkeypatch, backend, name):
    monkeypatch.setenv(name, "2,5")
    assert [variables[name] for variables in connect.shares(3, backend)] == ["2", "5", "2"]
