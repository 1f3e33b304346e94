"""Warnings for what a scene asks of an engine that cannot do it."""

from collections.abc import Iterable

from tirender.errors import warn
from tirender.scene.camera import Camera
from tirender.scene.material import Material
from tirender.scene.settings import Settings

_MAP_SETTINGS = ("shadow_filter", "shadow_fit", "shadow_bias", "shadow_size")
_RAY_SETTINGS = ("sampler", "bounces", "seed")
_RAY_MATERIAL_KEYS = ("reflectivity", "transparency")


def warn_of_unused(settings: Settings, camera: Camera, materials: Iterable[Material]) -> None:
    def changed(keys: Iterable[str]) -> list[str]:
        return [k for k in keys if getattr(settings, k) != Settings.model_fields[k].default]

    if settings.engine == "raster":
        unused = changed(_RAY_SETTINGS)
        unused += [f"camera.{key}" for key in ("aperture", "shutter") if getattr(camera, key)]
        materials = list(materials)
        unused += [k for k in _RAY_MATERIAL_KEYS if any(any(getattr(m, k)) for m in materials)]
        if unused:
            warn(f'the rasterizer leaves out {", ".join(unused)}; use engine = "ray"')
    if (settings.engine != "raster" or settings.shadows != "map") and (
        unused := changed(_MAP_SETTINGS)
    ):
        warn(f"{', '.join(unused)} can have no effect, since no shadow map is drawn")
