"""Most of these need a runtime to themselves, and so a process."""

import pytest

from tests.support import bounds, tiny

THREADS = """
import threading
from tirender.device import runtime

def allocate():
    with runtime.using("cpu") as device:
        device.field(tiny.i32, 16)
    tiny.count()

tiny.count()
threading.Thread(target=allocate).start()  # it outlives the main thread, and prints any error
"""


def test_any_thread_may_allocate_even_with_no_home(tmp_path):
    unset = dict.fromkeys(("HOME", "XDG_CACHE_HOME"))
    assert not tiny.finish(tiny.start(THREADS, TIRENDER_CACHE=tmp_path, **unset))


def test_backends_alternate_even_if_home_cannot_be_written(vulkan, tmp_path):
    code = "for backend in 'vulkan', 'cpu', 'vulkan': tiny.count(backend)"
    unset = dict.fromkeys(("TIRENDER_CACHE", "XDG_CACHE_HOME"))
    known = "tiny.runtime.backends._probe = lambda _: tiny.runtime.backends.Status(True, '', True)"
    process = tiny.start(f"{known}\n{code}", HOME=__file__, TMPDIR=tmp_path, **unset)
    assert "Traceback" not in tiny.finish(process) and not list(tmp_path.iterdir())


HOST = """
from concurrent.futures import ThreadPoolExecutor
ti = tiny.ti
ti.init(arch=ti.cpu, offline_cache=False)
print(repr(ThreadPoolExecutor().submit(tiny.count).exception()))
tiny.count()
ThreadPoolExecutor().submit(tiny.count).result()
ti.reset()
tiny.count()
"""


def test_a_host_may_reset_and_is_told_which_thread_can_allocate():
    assert "BackendError('Taichi allocates only on the thread" in tiny.finish(tiny.start(HOST))


@pytest.mark.last  # its field would renumber later ones, whose kernels would then recompile
def test_bounds_checks_catch_an_index_out_of_range_only_when_asked(request):
    tiny.count(beyond=1)
    if request.config.getoption("bounds_checks"):
        with pytest.raises(tiny.ti.TaichiAssertionError, match="Out of bound"):
            bounds.raise_any_fault()
    bounds.raise_any_fault()
