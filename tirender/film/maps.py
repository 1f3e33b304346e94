"""The outputs that describe geometry: depth, normals and ids.

They share one array of words, one after another, since a kernel may bind only a few arrays.
"""

import numpy as np

from tirender.device import lanes, records
from tirender.device.runtime import Device
from tirender.device.taichi import Ref, f32, i32, ti, tm
from tirender.scene.settings import Settings
from tirender.stage.parts import GROUND_ID
from tirender.stage.stage import Stage

_EMPTY: dict[str, np.ndarray] = {
    "depth": np.array(0, np.float32),
    "normal": np.zeros(3, np.float32),
    "object_id": np.array(-1, np.int32),
    "face_id": np.array(-1, np.int32),
}
_UNWANTED = -1


@ti.dataclass
class Sheet:
    size: tm.ivec2
    to_scene_units: f32
    depth: i32  # the word at which it starts
    normal: i32
    object_id: i32
    face_id: i32


def wanted(settings: Settings) -> bool:
    return not _EMPTY.keys().isdisjoint(settings.outputs)


def need_normal_maps(settings: Settings, stage: Stage) -> bool:
    wanted = "normal" in settings.outputs and settings.shading == "phong"
    return wanted and any(part.look.map_of("normal") for part in stage.parts)


class Maps:
    """One bucket's outputs, which start out empty."""

    def __init__(
        self, device: Device, settings: Settings, size: tuple[int, int], stage: Stage
    ) -> None:
        self._device, self._size, self._stage = device, size, stage
        names = [name for name in _EMPTY if name in settings.outputs]
        lengths = [size[0] * size[1] * _EMPTY[name].size for name in names]
        ends = np.cumsum(lengths)
        self._spans = dict(zip(names, map(slice, ends - lengths, ends), strict=True))
        words = np.empty(ends[-1], np.int32)
        for name, span in self._spans.items():
            words[span] = _EMPTY[name].flat[0]
        self.words = device.upload(words)

    def record(self) -> np.ndarray:
        starts = dict.fromkeys(_EMPTY, _UNWANTED) | {n: s.start for n, s in self._spans.items()}
        return records.one(Sheet, size=self._size, to_scene_units=1 / self._stage.scale, **starts)

    def outputs(self) -> dict[str, np.ndarray]:
        words = self._device.download(self.words)
        if span := self._spans.get("face_id"):
            words[span] = self._stage.face_ids(words[span])
        return {
            name: words[span]
            .view(_EMPTY[name].dtype)
            .reshape(self._size[::-1] + _EMPTY[name].shape)
            for name, span in self._spans.items()
        }


@ti.func
def write(
    sheet: Ref, block: tm.ivec2, found: Ref, part: Ref, ids: Ref, surface: Ref, words: Ref
) -> None:
    """Describe the pixels of a block where `found` is above 0."""
    for lane in range(lanes.WIDTH):
        index = lanes.place(block, lane, sheet.size)
        if found[lane] > 0 and index >= 0 and part.object_id != GROUND_ID:
            if sheet.depth != _UNWANTED:
                depth = surface.distance[lane] * sheet.to_scene_units
                words[sheet.depth + index] = ti.bit_cast(depth, i32)
            if sheet.normal != _UNWANTED:
                for axis in ti.static(range(3)):
                    words[sheet.normal + 3 * index + axis] = ti.bit_cast(
                        surface.normal[axis, lane], i32
                    )
            if sheet.object_id != _UNWANTED:
                words[sheet.object_id + index] = part.object_id
            if sheet.face_id != _UNWANTED:
                words[sheet.face_id + index] = ids[lane] - 1
