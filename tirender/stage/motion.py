"""Values between keyframes. Each goes between the keys that give it, and holds beyond them."""

from typing import Any, NamedTuple, TypeVar

import numpy as np

from tirender.scene.keys import Keyed
from tirender.scene.objects import Object
from tirender.scene.tracks import ClipChoice
from tirender.stage.transforms import affine, placement, rotation, unit

MOMENTS = 256  # while the shutter is open, things are posed exactly at this many times

Thing = TypeVar("Thing", bound=Keyed)


class Moment(NamedTuple):
    time: float = 0.0
    clip: ClipChoice = None


def moments(time: float, shutter: float) -> np.ndarray:
    return time + np.linspace(0, shutter, MOMENTS if shutter else 1)


def moves(thing: Any) -> bool:
    return bool(thing.keys) or thing._track is not None


def tracks(thing: Any, times: np.ndarray, clip: ClipChoice = None) -> dict[str, np.ndarray]:
    """For each name that has keys or is animated, its value at each time."""
    found = thing._track.values(clip, times) if thing._track and not thing.keys else {}
    for name in thing.keys[0]._placements() if thing.keys else ():
        if keys := [key for key in thing.keys if getattr(key, name) is not None]:
            values = np.array([getattr(key, name) for key in keys], float)
            place = _places(keys, thing.interpolation, times)
            if name == "extrinsics":  # it is the camera that moves in a straight line
                found[name] = np.linalg.inv(_matrices(np.linalg.inv(values), place))
            elif name in ("direction", "up"):
                found[name] = _directions(unit(values), place)
            else:
                found[name] = (_matrices if values.ndim == 3 else _linear)(values, place)
    return found


def _places(keys: list[Any], usual: str, times: np.ndarray) -> np.ndarray:
    """Times as places among the keys: 1.5 is half way from the second to the third."""
    place = np.interp(times, [key.time for key in keys], range(len(keys)))
    before = np.floor(place + 1e-9)  # a frame that is on a key but for rounding has reached it
    share, kinds = np.maximum(place - before, 0), np.array([k.interpolation or usual for k in keys])
    kind = kinds[before.astype(int)]
    return before + np.select(
        [kind == "smooth", kind == "step"], [share**2 * (3 - 2 * share), 0], share
    )


def posed(thing: Thing, times: np.ndarray, clip: ClipChoice = None) -> list[Thing]:
    """A camera or a light at each time."""
    values = tracks(thing, times, clip)
    return [
        thing.model_copy(update={name: track[index].tolist() for name, track in values.items()})
        for index in range(len(times))
    ]


def placements(item: Object, times: np.ndarray, clip: ClipChoice = None) -> np.ndarray:
    """An object's matrix at each time."""
    matrices = np.tile(placement(item), (len(times), 1, 1))
    values = tracks(item, times, clip)
    if "scale" in values or "rotate" in values:
        turn = rotation(values.get("rotate", item.rotate or np.zeros(3)))
        matrices[:, :3, :3] = turn * np.reshape(
            values.get("scale", item.scale or [1] * 3), (-1, 1, 3)
        )
    if "translate" in values:
        matrices[:, :3, 3] = values["translate"]
    return matrices @ values["motion"] if "motion" in values else values.get("matrix", matrices)


def _between(count: int, place: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    before = place.astype(int)
    return before, np.minimum(before + 1, count - 1), place - before


def _linear(values: np.ndarray, place: np.ndarray) -> np.ndarray:
    before, after, share = _between(len(values), place)
    return values[before] + ((values[after] - values[before]).T * share).T


def _directions(values: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Along a great circle, at an even pace."""
    before, after, share = _between(len(values), place)
    start, end = values[before], values[after]
    cosines = np.clip((start * end).sum(axis=1, keepdims=True), -1, 1)
    aside = end - start * cosines
    # Between opposite directions any way round will do.
    any_way = np.cross(start, np.eye(3)[np.abs(start).argmin(axis=1)])
    aside = unit(np.where(np.abs(aside).max(axis=1, keepdims=True) > 1e-9, aside, any_way))
    angles = np.arccos(cosines) * share[:, None]
    return start * np.cos(angles) + aside * np.sin(angles)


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
