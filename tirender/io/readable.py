"""Any output as a picture that can be read by eye."""

from collections.abc import Callable, Collection

import numpy as np

from tirender import srgb

COUNTS = ("stencil", "overdraw", "bvh_cost")

_FARTHEST_GREY = 40  # so that it still differs from nothing at all
# Each ramp grows steadily lighter, so that its order survives in grey.
_HEAT = np.array([(0, 0, 4), (87, 16, 110), (188, 55, 84), (249, 142, 9), (252, 255, 164)])
_COLD = np.array([(0, 0, 4), (20, 90, 190), (130, 225, 255)])
# Six, for the faces of a point light's cube.
_CASCADES = np.array(
    [(230, 85, 70), (80, 190, 100), (70, 130, 240), (240, 210, 70), (190, 100, 220), (80, 215, 220)]
)


def shown(outputs: Collection[str]) -> str:
    """The output that a picture shows: the colour, or else the first."""
    return "color" if "color" in outputs else next(iter(outputs), "color")


def picture(output: str, values: np.ndarray, most: int = 0) -> np.ndarray:
    """uint8 (height, width, 4). All but the colour are opaque, and black where empty.

    The scale of a count reaches at least `most`, so that several pictures can share one.
    """
    if output == "color":
        return values
    rgba = np.full((*values.shape[:2], 4), 255, np.uint8)
    rgba[..., :3] = _heat(values, most) if output in COUNTS else _PAINTERS[output](values)
    return rgba


def _normals(normal: np.ndarray) -> np.ndarray:
    return (normal * 127.5 + 127.5) * normal.any(axis=2, keepdims=True)


def _greys(distance: np.ndarray, scale: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """White where `scale` is greatest."""
    shades = np.zeros(distance.shape)
    if (seen := distance > 0).any():
        nearness = scale(distance[seen].astype(float))
        shares = (nearness.max() - nearness) / (np.ptp(nearness) or 1)
        shades[seen] = 255 - shares * (255 - _FARTHEST_GREY)
    return shades[..., None]


def _ids(ids: np.ndarray) -> np.ndarray:
    """Irrational steps in hue, saturation and value keep close ids far apart."""
    hue, saturation, value = (ids[..., None] * step % 1 for step in (0.618034, 0.754878, 0.56984))
    pure = np.clip(np.abs((hue * 6 + [0, 4, 2]) % 6 - 3) - 1, 0, 1)
    colors = (1 - (0.8 - 0.35 * saturation) * (1 - pure)) * (245 - 85 * value)
    return colors * (ids >= 0)[..., None]


def _cascades(cascade: np.ndarray) -> np.ndarray:
    return _CASCADES[cascade % len(_CASCADES)] * (cascade >= 0)[..., None]


def _heat(counts: np.ndarray, most: int) -> np.ndarray:
    shares = np.abs(counts) / max(np.abs(counts).max(), most, 1)
    return np.where((counts < 0)[..., None], _along(_COLD, shares), _along(_HEAT, shares))


def _along(ramp: np.ndarray, shares: np.ndarray) -> np.ndarray:
    stops = np.linspace(0, 1, len(ramp))
    return np.dstack([np.interp(shares, stops, channel) for channel in ramp.T])


_PAINTERS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    **dict.fromkeys(("linear", "ambient", "diffuse", "specular"), srgb.to_bytes),
    # By 1 / depth, or a floor out to the horizon would take all the greys.
    "depth": lambda depth: _greys(depth, np.reciprocal),
    "shadow_map": lambda distance: _greys(distance, np.negative),
    "normal": _normals,
    **dict.fromkeys(("object_id", "face_id"), _ids),
    "cascade": _cascades,
}
