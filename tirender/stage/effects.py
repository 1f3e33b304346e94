"""Warnings for what is asked for but can have no effect."""

from typing import NamedTuple, Self

from tirender.errors import InputError, warn
from tirender.scene.camera import Camera
from tirender.scene.material import Material
from tirender.scene.scene import Scene
from tirender.scene.settings import Settings
from tirender.stage.stage import Stage

_BLINN_KEYS = ("specular", "shininess", "reflectivity", "fresnel", "absorption")
_INSIDE_KEYS = ("absorption", "subsurface_radius")


class Uses(NamedTuple):
    """What a scene has that settings may act on."""

    points: bool
    lines: bool
    environment: bool
    only_environment: bool  # no other light casts shadows
    refraction: bool
    insides: tuple[str, ...]  # keys that only the path tracer follows

    @classmethod
    def of(cls, scene: Scene, stage: Stage) -> Self:
        materials = {id(part.material): part.material for part in stage.parts}.values()
        for material in materials:
            _warn_of_unused_keys(material)
        if materials and not any(material.opacity for material in materials):
            warn("every material has an opacity of 0, so nothing is seen")
        corners = {part.mesh.faces.shape[1] for part in stage.parts}
        return cls(
            1 in corners,
            2 in corners,
            stage.panorama is not None,
            not scene._in_studio and not any(light.cast_shadows for light in scene.lights or ()),
            any(any(m.transparency) and m.ior != 1 and m.type != "pbr" for m in materials),
            tuple(k for k in _INSIDE_KEYS if any(any(getattr(m, k) or ()) for m in materials)),
        )


def _warn_of_unused_keys(material: Material) -> None:
    usual = Material.model_fields
    for key in _BLINN_KEYS if material.type == "pbr" else ():
        if getattr(material, key) != usual[key].default:
            warn(f"{key} has no effect on a pbr material; use roughness, metallic and ior")


def _needs(settings: Settings, uses: Uses) -> dict[str, tuple[bool, str]]:
    """For each setting that depends on others, whether it applies, and what it needs if not."""
    raster, kind = settings.engine == "raster", settings.shadow_filter
    mapped, traced = raster and settings.shadows == "map", raster and settings.shadows == "ray"
    maps = 'engine = "raster" and shadows = "map"'
    return {
        **dict.fromkeys(("bounces", "denoise"), (not raster, 'engine = "ray" or "path"')),
        "clamp": (settings.engine == "path", 'engine = "path"'),
        "shading": (
            settings.engine != "path" or settings.shading != "gouraud",
            'engine = "raster" or "ray"',
        ),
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
            settings.shadows != "none"
            and settings.shading != "unlit"
            and not (raster and uses.only_environment),
            "lights and shadows",
        ),
        "point_size": (uses.points, "a model with points"),
        "line_width": (uses.lines, "a model with lines"),
    }


def warn_of_unused(settings: Settings, camera: Camera, uses: Uses) -> None:
    if settings.background == "environment" and not uses.environment:
        raise InputError("background: the scene has no environment; add one, or choose a colour")
    for key, (applies, remedy) in _needs(settings, uses).items():
        if not applies and getattr(settings, key) != Settings.model_fields[key].default:
            warn(f"{key} has no effect here; it needs {remedy}")
    if settings.engine != "path" and uses.insides:
        warn(f'{" and ".join(uses.insides)} can only be drawn with engine = "path"')
    if settings.engine == "raster":
        unused = [f"camera.{key}" for key in ("aperture", "shutter") if getattr(camera, key)]
        unused += ["the refraction of transparency"] * uses.refraction
        if unused:
            warn(f'the rasterizer leaves out {", ".join(unused)}; use engine = "ray"')
