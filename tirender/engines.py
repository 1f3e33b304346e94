"""Asking the engines for a frame's outputs. Each kernel's code is imported only if it is used."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tirender.film import film, ink
from tirender.film.buckets import Outputs
from tirender.scene.settings import Settings, ShadowView, Term
from tirender.shading.geometry import Geometry
from tirender.stage.shot import Shot

Report = Callable[[float], object] | None


def render(
    geometry: Geometry, shot: Shot, settings: Settings, backdrop: film.Backdrop, report: Report
) -> tuple[Outputs, float | None]:
    """The outputs by name; and if Ctrl-C cut the tracer short, the share that it had done."""
    if settings.shading == "wireframe":
        settings = settings._with({"engine": "raster", "samples": 1, "edges": True})
    outputs, stopped = _picture(geometry, shot, settings, backdrop, report)
    if settings.edges and film.wanted(settings):
        from tirender.raster import wires

        ink.lay(outputs, wires.coverage(geometry, shot.view, settings), settings, backdrop)
    if settings._wanted(Term):
        outputs |= _terms(geometry, shot, settings, backdrop)
    if settings._wanted(ShadowView):
        from tirender.raster.shadows import views

        outputs |= views.render(geometry, shot, settings)
    if "overdraw" in settings.outputs:
        from tirender.raster import engine as rasterizer

        outputs["overdraw"] = rasterizer.overdraw(geometry, shot.view, settings)
    if "bvh_cost" in settings.outputs:
        from tirender.trace import cost

        outputs["bvh_cost"] = cost.render(geometry, shot, settings)
    return outputs, stopped


def variants(geometry: Geometry, shot: Shot, settings: Settings) -> set[str]:
    """Names for the kernels that this scene needs, and that another may not."""
    if settings.engine != "raster":
        return set()
    from tirender.raster import clusters, plain, specks

    needs = {
        f"plain: {plain.suffices(geometry, shot.lighting, settings)}": film.wanted(settings),
        "clusters": clusters.count(geometry),
        "specks": geometry.device.on_cpu and geometry.end_id > specks.MANY,
        "masks": geometry.lets_light_through.any(),
        f"textbook {settings.fill}": settings._by_the_book,
    }
    return {name for name, needed in needs.items() if needed}


def _picture(
    geometry: Geometry, shot: Shot, settings: Settings, backdrop: film.Backdrop, report: Report
) -> tuple[Outputs, float | None]:
    if settings.engine == "raster":
        from tirender.raster import engine as rasterizer

        return rasterizer.render(geometry, shot, settings, backdrop), None
    from tirender.trace import engine as tracer

    outputs, reached = tracer.render(geometry, shot, settings, backdrop, report)
    return outputs, reached.share if reached.stopped else None


def _terms(geometry: Geometry, shot: Shot, settings: Settings, backdrop: film.Backdrop) -> Outputs:
    """Light adds, so a term is what the picture gains when the lights have that term alone."""
    only_light = settings._with({"outputs": "linear"})

    def lit(*terms: float) -> np.ndarray:
        lamps = [replace(lamp, terms=terms) for lamp in shot.lighting.lamps]
        seen = replace(shot, lighting=replace(shot.lighting, lamps=lamps))
        outputs, stopped = _picture(geometry, seen, only_light, backdrop, None)
        if stopped is not None:
            raise KeyboardInterrupt
        return outputs["linear"]

    rest, diffuse = lit(0, 0), lit(1, 0)
    # The ground's shadow takes from the background, which is part of the rest.
    terms = {"ambient": np.minimum(rest, diffuse), "diffuse": np.maximum(diffuse - rest, 0)}
    if "specular" in settings.outputs:
        terms["specular"] = np.maximum(lit(0, 1) - rest, 0)
    return {name: terms[name] for name in settings._wanted(Term)}
