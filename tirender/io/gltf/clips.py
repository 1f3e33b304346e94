"""A file's animations, as checked curves. A broken one keeps its index and moves nothing."""

from typing import NamedTuple

import numpy as np

from tirender.errors import InputError, warn
from tirender.io.gltf.accessors import Accessors
from tirender.io.gltf.curves import Curve
from tirender.io.gltf.entry import Entry
from tirender.io.gltf.nodes import STEPS, stated_matrix
from tirender.io.model import Clip
from tirender.io.neighbours import Neighbours
from tirender.scene.values import LARGEST

Channels = dict[int, dict[str, Curve]]  # by node, then by what of it they change

_INTERPOLATIONS = {name: name for name in ("LINEAR", "STEP", "CUBICSPLINE")}


class Animation(NamedTuple):
    clip: Clip
    channels: Channels


def read_animations(root: Entry, accessors: Accessors, neighbours: Neighbours) -> list[Animation]:
    try:
        entries = root.children("animations")
    except InputError as error:
        warn(f"{neighbours.model}: the animations are left out: {error}")
        return []
    reader, animations = _Reader(accessors, neighbours), []
    taken: set[int] = set()
    for entry in entries:
        try:
            channels = reader.channels(entry)
        except InputError as error:
            warn(f"{neighbours.model}: {entry.place} is left out: {error}")
            channels = {}
        # Exporters split one scene's motion into a clip for each object.
        if usual := bool(channels) and taken.isdisjoint(channels):
            taken.update(channels)
        ends = [float(curve.times[-1, 0]) for own in channels.values() for curve in own.values()]
        clip = Clip(entry.name or f"animation {entry.index}", max([0.0, *ends]), usual)
        animations.append(Animation(clip, channels))
    return animations


class _Reader:
    """Checks each accessor and counts each mesh's targets once, however many channels use them."""

    def __init__(self, accessors: Accessors, neighbours: Neighbours) -> None:
        self._accessors = accessors
        self._model = neighbours.model
        self._finite: dict[Entry, bool] = {}
        self._increasing: dict[Entry, bool] = {}
        self._targets: dict[Entry, int] = {}

    def channels(self, animation: Entry) -> Channels:
        channels: Channels = {}
        unknown = set()
        for channel in animation.children("channels"):
            target = channel.child("target")
            if (path := target.text("path")) not in (*STEPS, "weights"):
                unknown.add(path)
            elif "node" in target:  # the specification has the others ignored
                node = target.link("node", "nodes")
                sampler = channel.link("sampler", "samplers", animation)
                channels.setdefault(node.index, {})[path] = self._curve(sampler, node, path)
        if unknown:
            path = min(unknown)[:40]
            warn(f"{self._model}: {animation.place} plays without its {path!r} channels")
        return channels

    def _curve(self, sampler: Entry, node: Entry, path: str) -> Curve:
        if path == "weights":
            width, per_key = 1, self._target_count(node)
        elif stated_matrix(node) is None:
            width, per_key = len(STEPS[path]), 1
        else:
            raise node.fault(f"has a matrix, so its {path} cannot be animated")
        interpolation = sampler.choice("interpolation", _INTERPOLATIONS, "LINEAR")
        times, output = sampler.link("input", "accessors"), sampler.link("output", "accessors")
        if not (keys := times.whole("count")):
            raise sampler.fault("has no times", "input")
        wanted = keys * per_key * (3 if interpolation == "CUBICSPLINE" else 1)
        if (found := output.whole("count")) != wanted:
            raise sampler.fault(f"has {found:,} elements, but needs {wanted:,}", "output")
        turns = path == "rotation"
        fractions = turns or path == "weights"
        return Curve(
            self._times(times), self._values(output, width, fractions), interpolation, turns
        )

    def _target_count(self, node: Entry) -> int:
        if (mesh := node.link("mesh", "meshes")) not in self._targets:
            counts = (len(entry.children("targets")) for entry in mesh.children("primitives"))
            self._targets[mesh] = max(counts, default=0)
        if not self._targets[mesh]:
            raise mesh.fault("has no morph targets, so its weights cannot be animated")
        return self._targets[mesh]

    def _times(self, accessor: Entry) -> np.ndarray:
        times = self._values(accessor, 1, False)
        if accessor not in self._increasing:
            self._increasing[accessor] = bool((times[1:] > times[:-1]).all())
        if not self._increasing[accessor]:
            raise accessor.fault("its times do not increase")
        return times

    def _values(self, accessor: Entry, width: int, normalized: bool) -> np.ndarray:
        values = self._accessors.floats(accessor, width, normalized=normalized)
        if accessor not in self._finite:
            self._finite[accessor] = float(np.abs(values).max()) <= LARGEST
        if not self._finite[accessor]:
            raise accessor.fault("holds NaN or infinite values")
        return values
