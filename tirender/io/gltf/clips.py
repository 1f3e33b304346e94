"""The names and lengths of a file's animations."""

from functools import cache

import numpy as np

from tirender.io.gltf.accessors import Accessors
from tirender.io.gltf.entry import Entry
from tirender.io.model import Clip


def read_clips(root: Entry, accessors: Accessors) -> list[Clip]:
    @cache
    def last(times: Entry) -> float:
        if stated := times.numbers("max"):  # which spares reading a buffer that only they use
            return stated[0]
        values = accessors.floats(times, 1)
        return float(values[np.isfinite(values)].max(initial=0))

    clips = []
    for animation in root.children("animations"):
        inputs = [sampler.link("input", "accessors") for sampler in animation.children("samplers")]
        name = animation.name or f"animation {animation.index}"
        clips.append(Clip(name, max([0.0, *map(last, inputs)])))
    return clips
