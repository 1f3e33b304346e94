"""From a scene to one that carries its light."""

from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from tirender.baking import surfaces
from tirender.errors import InputError, located
from tirender.io import lightmaps, scene_writer
from tirender.io.files import check_destination, replacing
from tirender.io.sources import Place, Source, load
from tirender.renderer import Renderer
from tirender.scene.camera import Camera
from tirender.scene.objects import Object
from tirender.scene.scene import Scene
from tirender.scene.settings import Settings
from tirender.scene.table import Table
from tirender.scene.values import Whole
from tirender.stage import baked, lighting, motion
from tirender.stage.view import FLIP_YZ

_SAMPLES = 256
_TRACING = {"engine", "samples", "seed", "sampler", "bounces", "clamp", "denoise"}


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
    scene = load(source, confine=confine)
    scene.lightmap = None
    # The scene's own settings are for pictures, and the path tracer would warn of many.
    shown = scene.render._with({k: v for k, v in settings.items() if k not in _TRACING})
    tracing = _given(scene.render, _TRACING - {"samples"}) | _given(shown, {"up"})
    tracing |= {"samples": _SAMPLES} | {k: settings[k] for k in _TRACING & settings.keys()}
    scene.render = Settings(**tracing | {"engine": "path"})
    renderer = Renderer(scene, backend=backend)
    files = [path, path.with_suffix(".lightmaps.npz")]
    for file in files:
        check_destination(file, renderer._files(shown))
    is_model = scene_writer.is_its_model(scene)
    with located(renderer._origin):
        render = _settle(renderer, shown, is_model)
        _check_lights(renderer._scene)
        changes: dict[str, Any] = {"render": render, "lightmap": files[1].absolute()}
        if is_model:
            changes["objects"] = [Object(mesh=scene._files[0])]
        text = scene_writer.text(renderer._scene.model_copy(update=changes), path)
        maps = surfaces.lightmaps(renderer, texels, progress)
    if is_model:  # all its parts now belong to that one object
        keys = enumerate(key for key, _ in baked.numbered(renderer._director.stage.parts))
        maps = {(0, row): maps[key] for row, key in keys if key in maps}
    with replacing(files[0]) as first, replacing(files[1]) as second:
        first.write_text(text, "utf-8")
        second.write_bytes(lightmaps.encode(maps))
    return files


def _given(settings: Settings, keys: set[str]) -> dict[str, Any]:
    return {key: getattr(settings, key) for key in keys & settings.model_fields_set}


def _settle(renderer: Renderer, shown: Settings, is_model: bool) -> Settings:
    """Spell out in the scene what a file of it could not work out. Returns the file's settings."""
    scene = renderer._scene
    kept = _given(shown, Settings.model_fields.keys() - _TRACING - {"camera_index"})
    if shown.camera_index is not None:
        scene.camera = renderer._own_camera(shown)
    if scene._model and not is_model and shown.up == "auto":  # arrays have no upward axis
        kept["up"] = renderer._director.stage.natural_up
    if scene._in_studio:
        _fix_studio(renderer, shown)
    return Settings(**kept)


def _fix_studio(renderer: Renderer, shown: Settings) -> None:
    """Give the scene the rig's lights as its own, where its camera has them."""
    scene = renderer._scene
    camera = renderer.camera(scene.camera or Camera(), **_given(shown, {"azimuth", "elevation"}))
    axes = np.linalg.inv(np.array(camera.extrinsics))[:3, :3] @ FLIP_YZ
    scene.ambient = lighting.STUDIO_FILL
    scene.lights = [
        light.model_copy(update={"direction": axes @ light.direction, "follow_camera": False})
        for light in lighting.STUDIO_LIGHTS
    ]
    renderer._director.stage.panorama = None  # a scene with lights reflects no studio


def _check_lights(scene: Scene) -> None:
    for index, light in enumerate(scene.lights or ()):
        if light.follow_camera or motion.moves(light):
            raise InputError(f"lights[{index}] moves, so it cannot be baked; fix it in place")
