"""Values between keyframes. Each is linear between the keys that give it, and holds beyond them."""

from typing import Any, TypeVar

import numpy as np

from tirender.scene.keys import Keyed
from tirender.scene.objects import Object
from tirender.stage.transforms import affine, placement, rotation

MOMENTS = 256  # while the shutter is open, things are posed exactly at this many times

Thing = TypeVar("Thing", bound=Keyed)


def moments(time: float, shutter: float) -> np.ndarray:
    return time + np.linspace(0, shutter, MOMENTS if shutter else 1)


def tracks(thing: Any, times: np.ndarray) -> dict[str, np.ndarray]:
    """For each name that has keys, its value at each time."""
    found = {}
    for name in type(thing.keys[0]).model_fields.keys() - {"time"} if thing.keys else ():
        if keys := [key for key in thing.keys if getattr(key, name) is not None]:
            values = np.array([getattr(key, name) for key in keys], float)
            place = np.interp(times, [key.time for key in keys], range(len(keys)))
            if name == "extrinsics":  # it is the camera that moves in a straight line
                found[name] = np.linalg.inv(_matrices(np.linalg.inv(values), place))
            else:
                found[name] = (_matrices if values.ndim == 3 else _linear)(values, place)
    return found


def posed(thing: Thing, times: np.ndarray) -> list[Thing]:
    """A camera or a light at each time."""
    values = tracks(thing, times)
    return [
        thing.model_copy(update={name: track[index].tolist() for name, track in values.items()})
        for index in range(len(times))
    ]


def placements(item: Object, times: np.ndarray) -> np.ndarray:
    """An object's matrix at each time."""
    matrices = np.tile(placement(item), (len(times), 1, 1))
    values = tracks(item, times)
    if "scale" in values or "rotate" in values:
        turn = rotation(values.get("rotate", item.rotate or np.zeros(3)))
        matrices[:, :3, :3] = turn * np.reshape(
            values.get("scale", item.scale or [1] * 3), (-1, 1, 3)
        )
    if "translate" in values:
        matrices[:, :3, 3] = values["translate"]
    return values.get("matrix", matrices)


def _between(count: int, place: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    before = place.astype(int)
    return before, np.minimum(before + 1, count - 1), place - before


def _linear(values: np.ndarray, place: np.ndarray) -> np.ndarray:
    before, after, share = _between(len(values), place)
    return values[before] + ((values[after] - values[before]).T * share).T


def _matrices(values: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Turn by the shorter way and blend what is left, since blended matrices would shrink."""
    from trimesh import transformations as quaternions

    left, _, right = np.linalg.svd(values[:, :3, :3])
    left[:, :, 2] *= np.sign(np.linalg.det(left @ right))[:, None]  # a mirror is not a turn
    turns = left @ right
    stretches = _linear(turns.swapaxes(1, 2) @ values[:, :3, :3], place)
    ends = [quaternions.quaternion_from_matrix(affine(turn)) for turn in turns]
    matrices = _linear(values, place)
    for index, (before, after, share) in enumerate(zip(*_between(len(values), place), strict=True)):
        turn = quaternions.quaternion_slerp(ends[before], ends[after], share)
        matrices[index, :3, :3] = quaternions.quaternion_matrix(turn)[:3, :3] @ stretches[index]
    return matrices
