"""Which surface a sample keeps: the last to be painted, or the nearest to so many bits."""

import numpy as np

from tirender.device import records
from tirender.device.taichi import Ref, f32, i32, ti
from tirender.scene.settings import Settings
from tirender.stage.stage import Stage
from tirender.stage.view import View


@ti.dataclass
class Rule:
    paints: i32
    far: f32  # its nearness
    levels: f32  # of the z-buffer, per unit of nearness; 0 if it holds floats


def record(view: View, settings: Settings) -> np.ndarray:
    far, bits = view.far_nearness, settings.depth_bits
    levels = (2**bits - 1) / (1 - far) if bits < 32 else 0
    return records.one(Rule, paints=settings.visibility == "painter", far=far, levels=levels)


def painting_order(stage: Stage, view: View) -> np.ndarray:
    """Each id's turn: by its triangle's farthest corner, and then its middle (Newell et al. 1972).

    The background, id 0, comes first.
    """
    ways = view.axes[:, 2] @ stage.to_render[:, :3]
    depths = [
        (part.mesh.positions @ way[:3] + way[3])[part.mesh.faces]
        for part, way in zip(stage.parts, ways, strict=True)
    ]
    corners = np.concatenate([np.full((1, 3), np.inf), *depths])
    return np.argsort(np.lexsort([-corners.sum(axis=1), -corners.max(axis=1)])).astype(np.int32)


@ti.func
def in_front(rule: Ref, turns: Ref, own: i32, nearness: f32, other: i32, beside: f32) -> i32:
    """Whether a triangle hides another. Of two at one depth, the later in the scene does."""
    result = 0
    if rule.paints:
        result = turns[own] >= turns[other]
    else:
        mine, theirs = _stored(rule, nearness), _stored(rule, beside)
        result = mine > theirs or (mine == theirs and own >= other)
    return result


@ti.func
def _stored(rule: Ref, nearness: f32) -> f32:
    """A z-buffer's levels are even in 1 / depth, so most of them lie close to the near plane."""
    return ti.select(rule.levels > 0, ti.round((nearness - rule.far) * rule.levels), nearness)
