"""Warnings for what is asked for but can have no effect."""

from typing import NamedTuple, Self

from tirender.errors import InputError, warn
from tirender.scene.camera import Camera
from tirender.scene.material import Material
from tirender.scene.scene import Scene
from tirender.scene.settings import Settings, ShadowView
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
    wireframe, outputs = settings.shading == "wireframe", settings.outputs
    raster, kind = settings.engine == "raster" or wireframe, settings.shadow_filter
    technique = settings.shadows if raster and not wireframe else None
    mapped, traced = technique == "map", technique == "ray"
    fitted = mapped or "shadow_map" in outputs or "cascade" in outputs
    wired = wireframe or settings.edges, 'edges = true or shading = "wireframe"'
    maps, solid = 'engine = "raster" and shadows = "map"', "a shading other than wireframe"
    toned = not wireframe or settings.background == "environment"
    return {
        **dict.fromkeys(("engine", "samples", "shadows", "edges"), (not wireframe, solid)),
        **dict.fromkeys(("exposure", "tonemap"), (toned, solid)),
        **dict.fromkeys(("edge_color", "hidden_lines"), wired),
        **dict.fromkeys(("visibility", "fill"), (raster, 'engine = "raster"')),
        "interpolation": (raster and not wireframe, f'engine = "raster" and {solid}'),
        "depth_bits": (
            raster and settings.visibility == "zbuffer",
            'engine = "raster" and visibility = "zbuffer"',
        ),
        "shadow_light": (
            bool(settings._wanted(ShadowView)),
            "the shadow_map, cascade or stencil output",
        ),
        **dict.fromkeys(("bounces", "denoise"), (not raster, 'engine = "ray" or "path"')),
        "clamp": (settings.engine == "path", 'engine = "path"'),
        "shading": (
            settings.engine != "path" or settings.shading != "gouraud",
            'engine = "raster" or "ray"',
        ),
        **dict.fromkeys(("sampler", "seed"), (not raster or traced, 'engine or shadows = "ray"')),
        **dict.fromkeys(("shadow_fit", "shadow_bias", "shadow_size"), (fitted, maps)),
        "shadow_filter": (mapped, maps),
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
            fitted and settings.shadow_fit == "cascades",
            'shadow_fit = "cascades"',
        ),
        "shadow_bias_amount": (
            mapped and settings.shadow_bias != "none",
            "a shadow map with a bias",
        ),
        "volume_method": (technique == "volume" or "stencil" in outputs, 'shadows = "volume"'),
        "ground": (
            settings.shadows != "none"
            and settings._is_lit
            and not (raster and uses.only_environment),
            "lights and shadows",
        ),
        "point_size": (uses.points, "a model with points"),
        "line_width": (uses.lines or wired[0], f"a model with lines, {wired[1]}"),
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
