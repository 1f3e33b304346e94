"""A lightmap for each still part of a scene."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from tirender.baking import charts
from tirender.errors import InputError, warn
from tirender.film import denoise
from tirender.io.lightmaps import Lightmap, Lightmaps
from tirender.renderer import Renderer
from tirender.scene.camera import Camera
from tirender.stage import baked
from tirender.stage.parts import Part
from tirender.stage.stage import Stage
from tirender.stage.transforms import apply

_FEWEST_TEXELS = 256  # for a part
_BLURS = 2  # of the indirect light, which is smooth but noisy
_SIDES = -1, 1  # the back, and the front


def lightmaps(
    renderer: Renderer, texels: int, report: Callable[[float], object] | None
) -> Lightmaps:
    settings, stage = renderer._settings, renderer._director.stage
    parts = {key: part for key, part in baked.numbered(stage.parts) if _takes_light(part)}
    atlases = _unwrap(stage, parts, texels)
    points = [atlas.points for atlas in atlases.values() for _ in _SIDES]
    normals = [
        atlas.normals * side * np.linalg.slogdet(parts[key].to_world).sign
        for key, atlas in atlases.items()
        for side in _SIDES
    ]
    still = stage.holding([part for part in stage.parts if _is_still(part)])
    shot = replace(renderer._shot(Camera(), settings), stage=still)

    from tirender.baking import probes
    from tirender.device import notice, runtime

    with (
        runtime.using(renderer._backend) as device,
        notice.compiling(device.name, settings, "baking"),
    ):
        places = np.vstack(points), np.vstack(normals)
        lights = probes.measure(device, shot, settings, *places, report)
    ends = np.cumsum(list(map(len, points)))[:-1]
    sides = zip(*(np.split(light, ends) for light in lights), strict=True)
    found = {}
    for key, atlas in atlases.items():
        back, front = (_images(atlas, *next(sides)) for _ in _SIDES)
        images: Sequence[np.ndarray] = list(map(np.vstack, zip(back, front, strict=True)))
        if settings.denoise:
            images = list(map(denoise.lightmap, images))
        found[key] = Lightmap(baked.box_of(parts[key]), atlas.uvs, *images)
    return found


def _is_still(part: Part) -> bool:
    return not part.chain and part.mesh.is_surface


def _takes_light(part: Part) -> bool:
    if not _is_still(part) or part.material.type == "unlit":
        return False
    if any(one.how.uv_set and one.quantity != "occlusion" for one in part.look.maps):
        warn(f"objects[{part.object_id}]: a texture needs its second uvs, so it is lit live")
        return False
    return True


def _unwrap(
    stage: Stage, parts: dict[tuple[int, int], Part], texels: int
) -> dict[tuple[int, int], charts.Atlas]:
    """A vast floor gets more texels than a small thing, but not in proportion."""
    placed, shares = {}, {}
    for key, part in parts.items():
        placed[key] = apply(stage.from_world @ part.to_world, part.mesh.positions)
        a, b, c = placed[key][part.mesh.faces.T]
        shares[key] = np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() ** 0.75
    if not (total := sum(shares.values())):
        raise InputError("nothing in the scene is still and lit, so there is nothing to bake")
    counts = {
        key: max(texels * share / total, _FEWEST_TEXELS) for key, share in shares.items() if share
    }
    return {key: charts.unwrap(placed[key], parts[key].mesh.faces, n) for key, n in counts.items()}


def _images(atlas: charts.Atlas, direct: np.ndarray, indirect: np.ndarray) -> list[np.ndarray]:
    # A texel that nothing reaches is buried in something, and must not darken those beside it.
    seen = (direct + indirect).any(axis=1)
    return [charts.picture(atlas, direct, seen, 0), charts.picture(atlas, indirect, seen, _BLURS)]
