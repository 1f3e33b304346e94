"""Laying lines over a finished picture."""

import numpy as np

from tirender import srgb
from tirender.film import buckets, film
from tirender.scene.settings import Settings

_DARK, _LIGHT = (0.004, 0.005, 0.007), (0.52, 0.55, 0.60)
_MIDDLE_GREY = 0.18


def lay(
    outputs: buckets.Outputs, coverage: np.ndarray, settings: Settings, backdrop: film.Backdrop
) -> None:
    """Like a background's, their colour is neither exposed nor tone-mapped."""
    inked, color = coverage > 0, np.array(_color(settings, backdrop))
    share = coverage[inked][:, None]
    if (linear := outputs.get("linear")) is not None:
        linear[inked] += (color - linear[inked]) * share
    if (rgba := outputs.get("color")) is not None:
        under = rgba[inked]
        light = srgb.from_bytes(under[:, :3]) if settings.srgb else under[:, :3] / 255
        alpha = share + (1 - share) * under[:, 3:] / 255
        light = light + (np.minimum(color, 1) - light) * (share / alpha)
        rgba[inked] = np.hstack([film.to_bytes(light, settings), np.rint(alpha * 255)])


def _color(settings: Settings, backdrop: film.Backdrop) -> tuple[float, float, float]:
    if settings.edge_color is not None:
        return settings.edge_color
    if settings.shading != "wireframe" or settings.background == "transparent":
        return _DARK
    return _LIGHT if film.mean_color(backdrop).mean() < _MIDDLE_GREY else _DARK
