"""Parts that wear their lightmaps, for the rasterizer."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tirender.errors import InputError
from tirender.io.lightmaps import Lightmap, Lightmaps
from tirender.scene.texture import Texture, Wrap
from tirender.stage.looks import Image, Map
from tirender.stage.parts import Part
from tirender.stage.stage import Stage
from tirender.stage.transforms import apply, bounds

_EDGES: tuple[Wrap, Wrap] = "clamp", "clamp"


def numbered(parts: list[Part]) -> Iterator[tuple[tuple[int, int], Part]]:
    counts: Counter[int] = Counter()
    for part in parts:
        yield (part.object_id, counts[part.object_id]), part
        counts[part.object_id] += 1


def box_of(part: Part) -> np.ndarray:
    return bounds(apply(part.to_world, part.mesh.positions))


class Baked:
    def __init__(self, lightmaps: Lightmaps, stage: Stage) -> None:
        self._lightmaps, self._dressed = lightmaps, dict[Part, Part]()
        self._last: tuple[Stage, Stage] | None = None  # one that was given, and dressed
        parts = dict(numbered(stage.parts))
        for key, lightmap in lightmaps.items():
            if key not in parts or not _fits(parts[key], lightmap):
                raise InputError(f"objects[{key[0]}] has changed since it was baked; bake again")
        sides = [np.split(one.indirect, 2) for one in lightmaps.values()]
        lit = np.concatenate(
            [np.zeros((0, 3)), *(max(s, key=np.mean).reshape(-1, 3) for s in sides)]
        )
        # The gaps between charts are black, and do not count.
        self.bounce = lit.sum(axis=0) / max(lit.any(axis=1).sum(), 1)

    def dress(self, stage: Stage) -> Stage:
        """A part that has been moved or reshaped since is lit live.

        What has not changed stays the same object, so that the device keeps what it has.
        """
        if self._last and self._last[0].to_render is stage.to_render:
            return self._last[1]
        if self._last and self._last[0].parts is stage.parts:
            parts = self._last[1].parts
        else:
            self._dressed = {
                part: self._dressed.get(part) or self._dress(key, part)
                for key, part in numbered(stage.parts)
            }
            parts = list(self._dressed.values())
        self._last = stage, stage.holding(parts)
        return self._last[1]

    def _dress(self, key: tuple[int, int], part: Part) -> Part:
        if (lightmap := self._lightmaps.get(key)) is None or not _fits(part, lightmap):
            return part
        corners = np.arange(part.mesh.faces.size, dtype=np.int32).reshape(-1, 3)
        uvs = lightmap.uvs.reshape(-1, 2).astype(np.float32)
        mesh = part.mesh.taking(part.mesh.faces.ravel(), faces=corners, uvs2=uvs)
        lights = {"direct": lightmap.direct, "indirect": lightmap.indirect}
        peaks = {name: float(light.max()) or 1.0 for name, light in lights.items()}
        how = Texture(image=lightmap.direct, uv_set=1, scale=(1, 0.5), wrap=_EDGES, mipmaps=False)
        maps = [Map(name, Image(light / peaks[name]), None, how) for name, light in lights.items()]
        # Alpha stays first and normals last. The bake has found the occlusion.
        own = [one for one in part.look.maps if one.quantity != "occlusion"]
        first = sum(one.quantity == "opacity" for one in own)
        look = replace(part.look, maps=(*own[:first], *maps, *own[first:]), baked=peaks)
        return replace(part, mesh=mesh, look=look)


def _fits(part: Part, lightmap: Lightmap) -> bool:
    same = len(part.mesh.faces) == len(lightmap.uvs) and part.mesh.is_surface and not part.chain
    return (
        same and np.abs(box_of(part) - lightmap.box).max() <= 1e-4 * np.ptp(lightmap.box, 0).max()
    )
