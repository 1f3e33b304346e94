"""From a scene to one that carries its light."""

from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from tirender.baking import charts
from tirender.errors import InputError, located, warn
from tirender.film import denoise
from tirender.io import lightmaps, scene_writer
from tirender.io.files import check_destination, replacing
from tirender.io.lightmaps import Lightmap
from tirender.io.sources import Place, Source, load
from tirender.renderer import Renderer
from tirender.scene.camera import Camera
from tirender.scene.scene import Scene
from tirender.scene.settings import Settings
from tirender.scene.table import Table
from tirender.scene.values import Whole
from tirender.stage import baked, lighting, motion
from tirender.stage.parts import Part
from tirender.stage.shot import Shot
from tirender.stage.transforms import apply

_SAMPLES = 256
_FEWEST_TEXELS = 256  # for a part
_BLURS = 2
_SIDES = -1, 1  # the back, and the front
_TRACING = ("engine", "samples", "seed", "sampler", "bounces", "clamp", "denoise")
_TURNS = {"azimuth", "elevation", "up"}


class _Options(Table):
    resolution: Annotated[Whole, Field(ge=16, le=4096)]


def bake(
    source: Source,
    output: Place,
    *,
    resolution: int = 256,
    backend: str | None = None,
    confine: Place | None = None,
    progress: Callable[[float], object] | None = None,
    **settings: Any,
) -> list[Path]:
    """Write a scene file, with a file of lightmaps beside it, and return their paths.

    The still objects share about `resolution` squared texels. Settings that are about tracing
    apply to the bake, and the others go into the scene.
    """
    texels, path = _Options(resolution=resolution).resolution ** 2, Path(output)
    if find_spec("xatlas") is None:
        raise InputError('baking needs xatlas; install it with pip install ".[bake]"')
    if settings.get("engine", "path") != "path":
        raise InputError("engine: lightmaps are baked by the path tracer; leave it out")
    scene_writer.check(path)
    scene = scene_writer.referring_to_its_model(load(source, confine=confine))
    scene.lightmap = None
    tracing: dict[str, Any] = {"engine": "path", "samples": _SAMPLES} | {
        k: settings[k] for k in _TRACING if k in settings
    }
    renderer = Renderer(scene, backend=backend, **tracing)
    files = [path, path.with_suffix(".lightmaps.npz")]
    shown = scene.render._with({k: v for k, v in settings.items() if k not in _TRACING})
    for file in files:
        check_destination(file, renderer._files(shown))
    with located(renderer._origin):
        _fix_lights(
            scene, renderer, {k: getattr(shown, k) for k in _TURNS & shown.model_fields_set}
        )
        kept = {key: getattr(shown, key) for key in shown.model_fields_set - set(_TRACING)}
        written = scene.model_copy(
            update={"render": shown._parse(kept), "lightmap": files[1].absolute()}
        )
        text = scene_writer.text(written, path)
    maps = _lightmaps(Renderer(scene, backend=backend, **tracing), texels, progress)
    with replacing(files[0]) as first, replacing(files[1]) as second:
        first.write_text(text, "utf-8")
        second.write_bytes(lightmaps.encode(maps))
    return files


def _fix_lights(scene: Scene, renderer: Renderer, turn: dict[str, Any]) -> None:
    """The studio rig stays where the scene's camera has it."""
    if scene._in_studio:
        axes = np.linalg.inv(np.array(renderer.camera(**turn).extrinsics))[:3, :3] * [1, -1, -1]
        scene.ambient = lighting.STUDIO_FILL
        scene.lights = [
            light._parse(
                light.model_dump(exclude_unset=True)
                | {"direction": axes @ light.direction, "follow_camera": False}
            )
            for light in lighting.STUDIO_LIGHTS
        ]
    for index, light in enumerate(scene.lights or ()):
        if light.follow_camera or motion.moves(light):
            raise InputError(f"lights[{index}] moves, so it cannot be baked; fix it in place")


def _lightmaps(
    renderer: Renderer, texels: int, report: Callable[[float], object] | None
) -> lightmaps.Lightmaps:
    settings = renderer._settings._with({"ground": False, "shading": "phong", "cull": "none"})
    shot = _of_still_parts(renderer._shot(Camera(), settings), renderer._director.stage.parts)
    parts = {
        key: part
        for key, part in baked.numbered(renderer._director.stage.parts)
        if _takes_light(part)
    }
    positions = {
        key: apply(shot.stage.from_world @ p.to_world, p.mesh.positions) for key, p in parts.items()
    }
    # A vast floor gets more texels than a small thing, but not in proportion.
    shares = {key: _area(positions[key], part) ** 0.75 for key, part in parts.items()}
    if not (total := sum(shares.values())):
        raise InputError("nothing in the scene is still and lit, so there is nothing to bake")
    atlases = {
        key: charts.unwrap(
            positions[key], parts[key].mesh.faces, max(texels * share / total, _FEWEST_TEXELS)
        )
        for key, share in shares.items()
        if share
    }
    fronts = {key: np.linalg.slogdet(parts[key].to_world).sign for key in atlases}
    points = [atlas.points for atlas in atlases.values() for _ in _SIDES]
    normals = [
        atlas.normals * fronts[key] * side for key, atlas in atlases.items() for side in _SIDES
    ]

    from tirender.baking import probes
    from tirender.device import runtime

    with runtime.using(renderer._backend) as device:
        lights = probes.measure(
            device, shot, settings, np.vstack(points), np.vstack(normals), report
        )
    ends = np.cumsum(list(map(len, points)))[:-1]
    sides = zip(*(np.split(light, ends) for light in lights), strict=True)
    return {
        key: Lightmap(
            baked.box_of(parts[key]),
            atlas.uvs,
            *_images(atlas, [next(sides) for _ in _SIDES], settings),
        )
        for key, atlas in atlases.items()
    }


def _images(
    atlas: charts.Atlas, sides: list[tuple[np.ndarray, ...]], settings: Settings
) -> list[np.ndarray]:
    """Of the direct light and of the indirect, which is smooth but noisy."""
    # A texel that nothing reaches is buried in something, and must not darken those beside it.
    seen = [(direct + indirect).any(axis=1) for direct, indirect in sides]
    images = [
        np.vstack(
            [
                charts.picture(atlas, side[which], own, blurs)
                for side, own in zip(sides, seen, strict=True)
            ]
        )
        for which, blurs in enumerate((0, _BLURS))
    ]
    return list(map(denoise.lightmap, images)) if settings.denoise else images


def _of_still_parts(shot: Shot, parts: list[Part]) -> Shot:
    still = [part for part in parts if not part.chain and part.mesh.is_surface]
    return replace(shot, stage=shot.stage.holding(still))


def _takes_light(part: Part) -> bool:
    if part.chain or not part.mesh.is_surface or part.material.type == "unlit":
        return False
    if any(one.how.uv_set and one.quantity != "occlusion" for one in part.look.maps):
        warn(f"objects[{part.object_id}]: a texture needs its second uvs, so it is lit live")
        return False
    return True


def _area(positions: np.ndarray, part: Part) -> float:
    a, b, c = positions[part.mesh.faces.T]
    return float(np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2)
