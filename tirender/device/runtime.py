"""Taichi's one runtime: starting it, taking turns with it, and the memory that lives in it."""

import contextlib
import copy
import io
import math
import os
import re
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from tirender import interrupts
from tirender.device import backends, cache, errands, lanes
from tirender.device.taichi import f32, i32, ti, u32
from tirender.errors import BackendError, InputError

T = TypeVar("T")

_ARCHS = {"cpu": ti.cpu, "cuda": ti.cuda, "vulkan": ti.vulkan, "metal": ti.metal}
_LLVM = "cpu", "cuda"  # these allocate fields only on the thread that called `ti.init`
_LARGEST_ARRAY = 2**31  # bytes; Vulkan and Metal address buffers with 32 bits
_CACHE_LINE = 64  # bytes
_GPU_THREADS = 1 << 17
_SOFTWARE_THREADS = 512
_GPU_STEPS = 1 << 15  # half of what lavapipe lets a thread's loops run, and well short of a reset

# Set while we hold the runtime, so that they apply in a host program's too and leave it as it was.
_COMPILER_OPTIONS = {
    "advanced_optimization": False,  # it takes minutes over lanes, and LLVM or the driver redoes it
    "cfg_optimization": False,
    "cache_loop_invariant_global_vars": False,  # it lets nested loops read stale values
    "make_cpu_multithreading_loop": False,  # hand out work as threads come free
}
_NUMBERS = {"default_fp": f32, "default_ip": i32, "default_up": u32}  # the types of literals

_bounds_checks = False  # only the tests turn this on

_lock = threading.RLock()
_current: "Device | None" = None


class Device:
    """One life of the runtime. A call to `ti.init` ends it, and frees all that it held."""

    def __init__(self, name: str, ours: bool) -> None:
        self.name = name
        self.on_cpu = name == "cpu"
        self.ours = ours
        self.program = ti.lang.impl.get_runtime().prog
        software = name == "vulkan" and backends.status(name).software
        # The fewest blocks of pixels that keep it busy, and the most that one launch may take.
        self.launch_sizes = 4096, _GPU_THREADS
        if self.on_cpu:
            self.launch_sizes = 32 * (os.cpu_count() or 1), 2**30
        elif software:
            self.launch_sizes = _SOFTWARE_THREADS, _SOFTWARE_THREADS
        self._shared: dict[object, Any] = {}
        lanes.configure(self.on_cpu, _workgroup(name), _SOFTWARE_THREADS * software)

    def shared(self, make: Callable[["Device"], T]) -> T:
        """The one result of `make`. Fields are never freed and each recompiles its kernels."""
        if make not in self._shared:
            self._shared[make] = make(self)
        return self._shared[make]

    def field(self, scalar: Any, values: int) -> Any:
        """A field with room for this many values, indexed by block and then by lane."""
        if self.on_cpu and self.ours:
            return errands.call(lambda: _field(scalar, values))
        if self.name in _LLVM:
            _check_thread()
        return _field(scalar, values)

    def check_size(self, size: int) -> None:
        if size >= _LARGEST_ARRAY:
            raise InputError("the scene needs an array of over 2 GiB; use less geometry or texture")

    def upload(self, values: np.ndarray) -> Any:
        """Numbers or rows for kernels to use. CPU kernels use NumPy's memory where it lies."""
        self.check_size(values.nbytes)
        if self.on_cpu:
            return np.ascontiguousarray(values)
        array = self.scratch(values.dtype, *values.shape)
        array.from_numpy(np.ascontiguousarray(values))
        return array

    def scratch(self, dtype: Any, length: int, width: int | None = None) -> Any:
        """Room for kernels to write numbers, or rows of `width` numbers."""
        if self.on_cpu:
            return _aligned(np.dtype(dtype), (length, width) if width else (length,))
        scalar = ti.lang.util.to_taichi_type(np.dtype(dtype))
        return ti.ndarray(ti.types.vector(width, scalar) if width else scalar, length)

    def download(self, array: Any) -> np.ndarray:
        return array if self.on_cpu else array.to_numpy()

    def launches(self, items: int, steps: int, threads: int = 1) -> Iterator[tuple[int, int]]:
        """Ranges of `items` that are safe to launch, if each is `threads` of `steps` turns."""
        most = items if self.on_cpu else _GPU_THREADS * max(_GPU_STEPS // steps, 1) // threads
        for first in range(0, items, max(most, 1)):
            yield first, min(first + most, items)

    def large_launches(self, items: int, steps: int) -> Iterator[tuple[int, int]]:
        """The same, for a kernel whose loop is `lanes.threads` long."""
        for start, end in self.launches(items, steps):
            for first in range(start, end, self.launch_sizes[1]):
                yield first, min(first + self.launch_sizes[1], end)

    def repeats(self, steps: int, wanted: int) -> int:
        """How many times, up to `wanted`, one thread may do work of `steps` loop turns."""
        return max(wanted if self.on_cpu else min(wanted, _GPU_STEPS // steps), 1)


def _field(scalar: Any, values: int) -> Any:
    builder = ti.FieldsBuilder()  # a buffer of its own, since GPUs limit the size of each
    field = ti.Vector.field(lanes.WIDTH, scalar)
    builder.dense(ti.i, values // lanes.WIDTH).place(field)
    builder.finalize()
    return field


def _check_thread() -> None:
    """Try with no field, since one that fails to be placed breaks every later kernel."""
    if threading.current_thread() is threading.main_thread():
        return
    try:
        ti.FieldsBuilder().finalize(raise_warning=False)
    except RuntimeError:
        raise BackendError(
            "Taichi allocates only on the thread that started it; "
            "render once there with each engine, before other threads do"
        ) from None


def _aligned(dtype: np.dtype, shape: tuple[int, ...]) -> np.ndarray:
    """NumPy's own arrays start within a cache line, so a row of that size would lie across two."""
    size = math.prod(shape) * dtype.itemsize
    room = np.empty(size + _CACHE_LINE, np.uint8)
    return room[-room.ctypes.data % _CACHE_LINE :][:size].view(dtype).reshape(shape)


def _workgroup(name: str) -> int:
    """How many GPU threads start together.

    lavapipe treats an atomic as a barrier, and abandons a group's threads once one vector of them
    has finished. So there a group is one vector, whose width is in the device's name.
    """
    if name != "vulkan" or not (found := backends.status(name)).software:
        return 64
    bits = re.search(r"(\d+) bits", found.detail)
    return int(bits[1]) // 32 if bits else 4


def initialise(name: str, cached: bool = True) -> None:
    checked = _bounds_checks and name == "cpu"
    folder = cache.kernels(f"{name}-checked" if checked else name) if cached else None
    override = os.environ.pop("TI_ARCH", None)  # it would outrank the backend that was asked for
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            ti.init(
                arch=_ARCHS[name],
                enable_fallback=False,
                log_level="error",
                default_fp=f32,
                default_ip=i32,
                check_out_of_bound=checked,
                offline_cache=folder is not None,
                offline_cache_cleaning_policy="never",  # `cache` does, along with its marks
                **({"offline_cache_file_path": str(folder)} if folder else {}),
            )
            ti.sync()  # it allocates the first time, which must be on this thread
    finally:
        if override is not None:
            os.environ["TI_ARCH"] = override


@contextlib.contextmanager
def using(backend: str) -> Iterator[Device]:
    """Sole use of the runtime, running on the backend that was asked for."""
    global _current
    with interrupts.insisting(), _lock:
        _current = device = _device_for(backend)
        try:
            with (
                _setting(device.program.config(), _COMPILER_OPTIONS | _NUMBERS),
                _setting(ti.lang.impl.get_runtime(), _NUMBERS),
            ):
                yield device
        finally:
            ti.sync()  # an array that is dropped while a GPU still uses it leaks


@contextlib.contextmanager
def _setting(config: Any, options: dict[str, Any]) -> Iterator[None]:
    # A type is read as a reference into the configuration, so it would change along with that.
    before = {
        name: copy.deepcopy(old)
        for name, value in options.items()
        if (old := getattr(config, name)) != value
    }
    try:
        for name in before:
            setattr(config, name, options[name])
        yield
    finally:
        for name, value in before.items():
            setattr(config, name, value)


def _device_for(backend: str) -> Device:
    program = ti.lang.impl.get_runtime().prog
    device = _current if _current and _current.program is program else None
    if device is None and program is not None:  # the host program has called ti.init itself
        names = [name for name, arch in _ARCHS.items() if arch == ti.cfg.arch]
        if not names:
            raise BackendError(f"Taichi is running on {ti.cfg.arch}; use {' or '.join(_ARCHS)}")
        if names[0] in _LLVM and not ti.lang.impl.get_runtime().materialized:
            _check_thread()
        device = Device(names[0], ours=False)
    if device and not device.ours:
        if backend not in ("auto", device.name):
            raise BackendError(
                f"this program runs Taichi on {device.name}, and changing to {backend} would "
                f"destroy its data; use backend={device.name!r}"
            )
        return device
    name = backends.choose(backend)
    if device and device.name == name:
        return device
    try:
        return errands.call(lambda: _start(name)) if name == "cpu" else _start(name)
    except RuntimeError as error:
        cause = " ".join(str(error).split())
        raise BackendError(f"the {name} backend failed to start ({cause}); use cpu") from None


def _start(name: str) -> Device:
    global _current
    try:
        initialise(name)
        _current = Device(name, ours=True)
    except BaseException:
        ti.reset()  # or what there is of it would pass for a host program's
        raise
    return _current
