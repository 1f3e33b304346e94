"""Starting a local cluster, or joining one that is running."""

import logging
import os
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import resource_tracker
from pathlib import Path

import dask.config
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster
from distributed.versions import VersionMismatchWarning

from tirender.app.cluster import tasks
from tirender.app.cluster.farm import Farm
from tirender.app.crew import ClusterError
from tirender.app.messages import Say
from tirender.device import notice
from tirender.errors import InputError, warn
from tirender.scene.settings import Settings

CONNECT_SECONDS = 10.0
_START_SECONDS = 120
_LOCAL: dict[str, object] = {
    "distributed.worker.multiprocessing-method": "spawn",  # a forked Taichi hangs
    "distributed.scheduler.worker-ttl": None,  # a worker is silent while it compiles
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,  # it slows large arrays
}


@contextmanager
def remote(address: str, say: Say) -> Iterator[Farm]:
    with _quiet(), _join(address) as client:
        yield Farm(client, say)


def _join(address: str) -> Client:
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError):
        raise InputError(
            f"--scheduler: {address!r} is not an address; write tcp://HOST:8786"
        ) from None
    except Exception:  # whatever else listens there may answer with anything
        raise ClusterError(
            f"no Dask scheduler answers at {address}; "
            "check the address, or start one with `dask scheduler`"
        ) from None
    if any(issubclass(warning.category, VersionMismatchWarning) for warning in caught):
        warn("the cluster's Python, Dask or NumPy differs from this one; install the same versions")
    return client


@contextmanager
def local(count: int, backend: str, say: Say) -> Iterator[Farm]:
    with _quiet(), dask.config.set(_LOCAL), ExitStack() as stack:
        try:
            with _sheltered():
                cluster = stack.enter_context(_empty_cluster())
            for number, variables in enumerate(shares(count, backend)):
                options = cluster.new_spec["options"] | {"env": variables}
                cluster.worker_spec[number] = cluster.new_spec | {"options": options}
            cluster.scale(count)
            client = stack.enter_context(Client(cluster, set_as_default=False))
            client.wait_for_workers(count, timeout=_START_SECONDS)
        except (OSError, RuntimeError) as error:
            raise ClusterError(f"the workers did not start ({error}); use fewer, or none") from None

        expected: set[str] = set()

        def expect(settings: Settings) -> None:
            if not expected >= notice.kinds(settings):
                expected.update(notice.kinds(settings))
                # Kernels are compiled for one number of threads, and a lone worker has them all.
                how = f"{count} workers" if count > 1 else ""
                stack.enter_context(notice.compiling(backend, settings, how))

        yield (farm := Farm(client, say, expect))
        saving = [
            client.submit(tasks.save_kernels, workers=[w], pure=False) for w in farm.workers()
        ]
        with suppress(TimeoutError):
            for future in saving:
                future.exception(CONNECT_SECONDS)  # a failure only makes the next start slower


def _empty_cluster() -> LocalCluster:
    return LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        memory_limit=0,
        silence_logs=logging.CRITICAL + 1,
        dashboard_address="127.0.0.1:0",  # Dask opens this port even with nothing to serve
        scheduler_kwargs={"dashboard": False},
    )


def shares(count: int, backend: str) -> list[dict[str, str]]:
    """Each local worker's environment, which gives it a share of the cores and one GPU."""
    each, spare = divmod(CPU_COUNT, count)
    result = [{"TI_CPU_MAX_NUM_THREADS": str(max(each + (n < spare), 1))} for n in range(count)]
    name, gpus = _gpus(backend)
    if len(gpus) > 1:
        for number, variables in enumerate(result):
            variables[name] = gpus[number % len(gpus)]
    return result


def _gpus(backend: str) -> tuple[str, list[str]]:
    """The variable that picks a GPU, and its values. One that the user has set lists them."""
    if backend not in ("cuda", "vulkan"):
        return "", []
    name, nodes = (
        ("CUDA_VISIBLE_DEVICES", "nvidia[0-9]*")
        if backend == "cuda"
        else ("TI_VISIBLE_DEVICE", "dri/renderD*")
    )
    if name in os.environ:
        return name, os.environ[name].split(",")
    return name, [str(number) for number, _ in enumerate(Path("/dev").glob(nodes))]


@contextmanager
def _quiet() -> Iterator[None]:
    before = logging.root.manager.disable
    logging.disable()
    try:
        yield
    finally:
        logging.disable(before)


@contextmanager
def _sheltered() -> Iterator[None]:
    """Threads begun here, and the workers that they spawn, leave Ctrl-C to the main thread."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # starting it later would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
