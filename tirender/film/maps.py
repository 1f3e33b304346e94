"""The outputs that describe geometry: depth, normals and ids."""

from typing import Any, NamedTuple

import numpy as np

from tirender.device import lanes, records
from tirender.device.runtime import Device
from tirender.device.taichi import Array, Ref, f32, rows_of, ti, tm
from tirender.scene.settings import Settings

Normals: Any = rows_of(3, f32)


class Arrays(NamedTuple):
    depth: Array
    normal: Normals
    object_id: Array
    face_id: Array


_EMPTY = Arrays(np.float32(0), np.zeros(3, np.float32), np.int32(-1), np.int32(-1))


@ti.dataclass
class Sheet:
    size: tm.ivec2
    to_scene_units: f32
    wanted: tm.ivec4  # in the order of Arrays


def wanted(settings: Settings) -> bool:
    return not set(Arrays._fields).isdisjoint(settings.outputs)


class Maps:
    """One bucket's arrays, which start out empty."""

    def __init__(
        self, device: Device, settings: Settings, size: tuple[int, int], scale: float
    ) -> None:
        self._device, self._size, self._scale = device, size, scale
        self._wanted = [name in settings.outputs for name in Arrays._fields]
        self.arrays = [
            device.upload(np.full((size[0] * size[1] if kept else 1, *empty.shape), empty))
            for kept, empty in zip(self._wanted, _EMPTY, strict=True)
        ]

    def record(self) -> np.ndarray:
        return records.one(
            Sheet, size=self._size, to_scene_units=1 / self._scale, wanted=self._wanted
        )

    def outputs(self) -> dict[str, np.ndarray]:
        everything = zip(Arrays._fields, self._wanted, self.arrays, _EMPTY, strict=True)
        return {
            name: self._device.download(array).reshape(*self._size[::-1], *empty.shape)
            for name, kept, array, empty in everything
            if kept
        }


@ti.func
def write(
    sheet: Ref, block: tm.ivec2, found: Ref, part: Ref, ids: Ref, surface: Ref, arrays: Ref
) -> None:
    """Describe the pixels of a block where `found` is above 0."""
    for lane in range(lanes.WIDTH):
        index = lanes.place(block, lane, sheet.size)
        if found[lane] > 0 and index >= 0:
            if sheet.wanted[0]:
                arrays.depth[index] = surface.distance[lane] * sheet.to_scene_units
            if sheet.wanted[1]:
                arrays.normal[index] = surface.normal[:, lane]
            if sheet.wanted[2]:
                arrays.object_id[index] = part.object_id
            if sheet.wanted[3]:
                arrays.face_id[index] = ids[lane] - part.first_id + part.first_face_id
