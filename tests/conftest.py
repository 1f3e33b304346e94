import os
from pathlib import Path

import pytest

import tirender
from tirender.device import backends

SHARED = Path(__file__).parents[2] / "shared"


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


# Session scope makes pytest group the tests by backend, so kernels compile once for each.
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
def render(request, backend):
    """A small render in each engine on each backend."""
    return _renderer(backend, request.param)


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
def preview():
    """One engine on the CPU, for tests that are not about kernels."""
    return _renderer("cpu", "raster")
