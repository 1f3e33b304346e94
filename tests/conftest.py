import os
import signal
from pathlib import Path

import pytest

import tirender
from tirender.device import backends

SHARED = Path(__file__).parents[2] / "shared"


def pytest_addoption(parser):
    parser.addoption("--every-case", action="store_true", help="run every case on Vulkan too")
    parser.addoption("--bounds-checks", action="store_true", help="check CPU kernels' indices")


def pytest_configure(config):
    # Tests press Ctrl-C, which a shell's background job starts out ignoring.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if config.getoption("bounds_checks"):
        from tirender.device import runtime

        runtime._bounds_checks = True


@pytest.fixture(autouse=True)
def _within_bounds(request):
    yield
    if request.config.getoption("bounds_checks"):
        from tests.support import bounds

        bounds.raise_any_fault()


def _on_vulkan(item):
    default = "vulkan" if "vulkan" in item.fixturenames else "cpu"
    return _parameters(item).get("backend", default) == "vulkan"


def _parameters(item):
    return item.callspec.params if hasattr(item, "callspec") else {}


def pytest_itemcollected(item):
    """With several workers, each backend's kernels are compiled by only one."""
    item.add_marker(pytest.mark.xdist_group("vulkan" if _on_vulkan(item) else "cpu"))


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    """Changing backend recompiles, so Vulkan comes last. It is slow, so it runs one case a test."""
    kept, seen = [], set()
    for item in sorted(items, key=_on_vulkan):
        way = _parameters(item).get("engine"), _parameters(item).get("shadowed")
        case = item.function, way, _on_vulkan(item)
        spared = case in seen or item.get_closest_marker("long")
        if not (_on_vulkan(item) and spared) or config.getoption("every_case"):
            kept.append(item)
        seen.add(case)
    items[:] = sorted(kept, key=_place)


def _place(item):
    last = bool(item.get_closest_marker("last"))
    return _on_vulkan(item), last, "backend" not in _parameters(item)


def missing(reason):
    """CI sets the variable, so that nothing there passes by being skipped."""
    (pytest.fail if os.environ.get("TIRENDER_TESTS_REQUIRE_ALL") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "models").is_dir():
        missing("the outside models are not in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def vulkan():
    if not (status := backends.status("vulkan")).usable:
        missing(f"Vulkan cannot run: {status.detail}")
    return "vulkan"


@pytest.fixture(scope="session", params=["cpu", "vulkan"])
def backend(request):
    return "cpu" if request.param == "cpu" else request.getfixturevalue("vulkan")


def _renderer(backend, engine, **usual):
    def render(scene, **settings):
        chosen = {"size": (64, 48), "samples": 1, "background": 0} | usual | settings
        if engine == "raster" and chosen.get("shadows", "map") == "map":
            chosen.setdefault("shadow_size", 512)
        return tirender.render(scene, backend=backend, engine=engine, **chosen)

    return render


@pytest.fixture(params=["raster", "ray"])
def engine(request):
    return request.param


@pytest.fixture
def render(engine, backend):
    """A small render in each engine on each backend."""
    return _renderer(backend, engine)


@pytest.fixture(params=["raster map", "raster volume", "raster ray", "ray map"])
def shadowed(request, backend):
    """A small render with each way of finding shadows."""
    engine, shadows = request.param.split()
    return _renderer(backend, engine, shadows=shadows)


@pytest.fixture
def rasterize(backend):
    return _renderer(backend, "raster")


@pytest.fixture
def trace(backend):
    return _renderer(backend, "ray")


@pytest.fixture
def walk(backend):
    return _renderer(backend, "path", outputs="linear")


@pytest.fixture
def preview():
    """One engine on the CPU, for tests that are not about kernels."""
    return _renderer("cpu", "raster")
