"""Which backends work here. GPU drivers can crash, so they are tried in another process."""

import contextlib
import ctypes
import functools
import json
import os
import platform
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from tirender.device import cache
from tirender.errors import BackendError, Error, InputError, suggest
from tirender.io.files import replacing

GPUS = ("cuda", "metal", "vulkan")  # best first
NAMES = ("auto", "cuda", "vulkan", "metal", "cpu")
_PROBE_SECONDS = 60
_DRIVER_VARIABLES = ("CUDA_", "VK_", "TI_", "NVIDIA_", "LD_LIBRARY_PATH")
_DRIVER_FILES = ("/usr/share/vulkan/icd.d", "/etc/vulkan/icd.d", "/etc/ld.so.cache")


class Status(NamedTuple):
    usable: bool
    detail: str  # the device, or why there is none
    software: bool = False


def requested(name: str | None) -> str:
    """The backend named by the caller, or else by TIRENDER_BACKEND, or else auto."""
    source = "TIRENDER_BACKEND" if name is None else "backend"
    name = (os.environ.get("TIRENDER_BACKEND") or "auto") if name is None else name
    if name not in NAMES:
        raise InputError(f"{source}: unknown backend {name!r}; {suggest(name, NAMES)}")
    return name


@functools.cache
def choose(name: str) -> str:
    """The backend that a request stands for."""
    if name == "auto":
        for gpu in GPUS if _may_have_a_gpu() else ():
            # Our CPU kernels are much faster than a driver that imitates a GPU.
            if (found := status(gpu)).usable and not found.software:
                return gpu
        return "cpu"
    if not status(name).usable and not (found := status(name, fresh=True)).usable:
        raise BackendError(f"the {name} backend cannot run here: {found.detail}; use cpu or auto")
    return name


def status(name: str, fresh: bool = False) -> Status:
    if name == "cpu":
        return Status(True, f"{platform.machine()}, {os.cpu_count()} threads")
    if name == "metal" and sys.platform != "darwin":
        return Status(False, "it needs macOS")
    if name == "cuda" and not _has_cuda_driver():
        return Status(False, "no NVIDIA driver is installed")

    root = cache.folder()
    record = root and root / f"{name}.json"
    if record and not fresh:
        with contextlib.suppress(OSError, ValueError, TypeError, RecursionError):
            machine, known = json.loads(record.read_text())
            if machine == _fingerprint() and list(map(type, known)) == [bool, str, bool]:
                return Status(*known)
    found = _probe(name)
    if record:
        with contextlib.suppress(Error), replacing(record) as draft:
            draft.write_text(json.dumps([_fingerprint(), found]))
    return found


def _gpu_nodes() -> list[str]:
    patterns = ("nvidia[0-9]*", "dri/renderD*", "dxg", "nvgpu", "mali*", "kgsl*")
    return sorted(str(node) for pattern in patterns for node in Path("/dev").glob(pattern))


def _may_have_a_gpu() -> bool:
    return sys.platform != "linux" or bool(_gpu_nodes())


def _has_cuda_driver() -> bool:
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


def _fingerprint() -> str:
    """Changes when a remembered answer may no longer hold."""
    variables = sorted(item for item in os.environ.items() if item[0].startswith(_DRIVER_VARIABLES))
    drivers = [path.stat().st_mtime for path in map(Path, _DRIVER_FILES) if path.exists()]
    return repr([platform.node(), platform.release(), _gpu_nodes(), variables, drivers])


def _probe(name: str) -> Status:
    command = [sys.executable, "-P", "-m", "tirender.device.probe", name]
    variables = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    variables["PYTHONPATH"] += os.pathsep + str(Path(__file__).parents[2])
    try:
        done = subprocess.run(command, env=variables, capture_output=True, timeout=_PROBE_SECONDS)
        return Status(*json.loads(done.stdout.splitlines()[-1]))
    except subprocess.TimeoutExpired:
        return Status(False, "its driver does not answer")
    except (OSError, ValueError, IndexError, TypeError):
        return Status(False, "its driver crashed")
