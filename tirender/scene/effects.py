"""Warnings for what is asked for but can have no effect."""

from collections.abc import Iterable

from tirender.errors import warn
from tirender.scene.camera import Camera
from tirender.scene.material import Material
from tirender.scene.settings import Settings

_RAY_MATERIAL_KEYS = ("reflectivity", "transparency")


def _needs(settings: Settings) -> dict[str, tuple[bool, str]]:
    """For each setting that depends on others, whether it applies, and what it needs if not."""
    raster, kind = settings.engine == "raster", settings.shadow_filter
    mapped, traced = raster and settings.shadows == "map", raster and settings.shadows == "ray"
    maps = 'engine = "raster" and shadows = "map"'
    return {
        "bounces": (not raster, 'engine = "ray"'),
        **dict.fromkeys(("sampler", "seed"), (not raster or traced, 'engine or shadows = "ray"')),
        **dict.fromkeys(
            ("shadow_filter", "shadow_fit", "shadow_bias", "shadow_size"), (mapped, maps)
        ),
        "shadow_radius": (mapped and kind != "hard", "a shadow map with a filter other than hard"),
        "shadow_taps": (
            traced or (mapped and kind not in ("hard", "pcf", "esm")),
            'a Poisson filter, pcss, or shadows = "ray"',
        ),
        "shadow_noise": (
            mapped and kind in ("stratified", "rotated", "pcss"),
            "the stratified, rotated or pcss filter",
        ),
        "shadow_sharpness": (mapped and kind == "esm", 'shadow_filter = "esm"'),
        "shadow_cascades": (
            mapped and settings.shadow_fit == "cascades",
            'shadow_fit = "cascades"',
        ),
        "shadow_bias_amount": (
            mapped and settings.shadow_bias != "none",
            "a shadow map with a bias",
        ),
        "volume_method": (raster and settings.shadows == "volume", 'shadows = "volume"'),
        "ground": (
            settings.shadows != "none" and settings.shading != "unlit",
            "lights and shadows",
        ),
    }


def warn_of_unused(settings: Settings, camera: Camera, materials: Iterable[Material]) -> None:
    for key, (applies, remedy) in _needs(settings).items():
        if not applies and getattr(settings, key) != Settings.model_fields[key].default:
            warn(f"{key} has no effect here; it needs {remedy}")
    if settings.engine == "raster":
        unused = [f"camera.{key}" for key in ("aperture", "shutter") if getattr(camera, key)]
        unused += [k for k in _RAY_MATERIAL_KEYS if any(any(getattr(m, k)) for m in materials)]
        if unused:
            warn(f'the rasterizer leaves out {", ".join(unused)}; use engine = "ray"')
