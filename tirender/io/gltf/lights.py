"""Punctual lights, in our unit."""

import math
from functools import partial
from typing import Any

import numpy as np

from tirender import limits
from tirender.errors import located
from tirender.io.gltf.entry import Entry
from tirender.io.gltf.extensions import LIGHTS
from tirender.io.gltf.nodes import Placed
from tirender.io.gltf.rig import Rig
from tirender.io.gltf.tracks import following
from tirender.io.neighbours import Neighbours
from tirender.scene.lights import AnyLight, DirectionalLight, PointLight, SpotLight
from tirender.scene.objects import Object

_KINDS: dict[str, type[AnyLight]] = {
    "directional": DirectionalLight,
    "point": PointLight,
    "spot": SpotLight,
}
_GLARE = 8.0  # so many times white, which leaves even dark surfaces washed out
_SAMPLES = 32  # of the objects, of the pieces of each, and of the vertices of each piece


def read_lights(
    root: Entry, placed: list[Placed], rig: Rig, objects: list[Object], neighbours: Neighbours
) -> list[AnyLight]:
    holders = [place for place in placed if place.node.extended(LIGHTS)]
    limits.check(len(holders), limits.LIGHTS, "lights", "remove some")
    owner = root.extension(LIGHTS)
    lights = [
        _light(place.node.extension(LIGHTS).link("light", "lights", owner), place, rig)
        for place in holders
    ]
    # Physical units expect a camera that adapts: Blender's sun of strength 1 is 683 lux.
    if lights and (level := _level(lights, _some_points(objects))) > _GLARE:
        neighbours.repaired(f"dimmed the lights {level:,.0f} times, or the picture would be white")
        for light in lights:
            light.intensity /= level
    return lights


def _light(entry: Entry, place: Placed, rig: Rig) -> AnyLight:
    kind = entry.choice("type", _KINDS)
    keys: dict[str, Any] = {
        "color": entry.numbers("color", (1, 1, 1)),
        "intensity": entry.number("intensity", 1) / math.pi,  # white reflects 1 / pi of each lux
        **_placement(kind, place.matrix),
    }
    if kind is not DirectionalLight:
        keys["range"] = entry.number("range", 0) or None
    if kind is SpotLight:
        cone = entry.child("spot")
        outer = min(math.degrees(cone.number("outerConeAngle", math.pi / 4)), 180)
        inner = min(math.degrees(cone.number("innerConeAngle", 0)), outer)
        keys |= {"inner_angle": inner, "outer_angle": outer}
    with located(entry.place):
        light = kind(**keys)
    light._track = following(rig, place, partial(_placement, kind))
    return light


def _placement(kind: type[AnyLight], matrices: np.ndarray) -> dict[str, np.ndarray]:
    """From one world matrix, or from a stack."""
    keys = {}
    if kind is not PointLight:
        back = matrices[..., :3, 2]
        length = np.linalg.norm(back, axis=-1, keepdims=True)
        keys["direction"] = -np.where(length > 0, back, (0, 0, 1)) / np.where(length > 0, length, 1)
    if kind is not DirectionalLight:
        keys["position"] = matrices[..., :3, 3]
    return keys


def _level(lights: list[AnyLight], points: np.ndarray) -> float:
    """How bright white would be on the better lit parts of the model, if it faced every light."""
    levels = sum(light.intensity * max(light.color) * _reach(light, points) for light in lights)
    lit = np.extract(np.isfinite(levels) & (levels > 0), levels)
    return float(np.quantile(lit, 0.75)) if lit.size else 0


def _reach(light: AnyLight, points: np.ndarray) -> np.ndarray:
    if not isinstance(light, PointLight | SpotLight):
        return np.ones(len(points))
    # Cones and ranges are ignored: they may light the middle of a face and none of its corners.
    return 1 / np.square(points - light.position).sum(axis=1)


def _some_points(objects: list[Object]) -> np.ndarray:
    points = []
    for item in _spread(objects):
        matrix = np.array(item.matrix)
        for piece in _spread(item.children or [item]):
            points.append(_spread(piece.vertices) @ matrix[:3, :3].T + matrix[:3, 3])
    return np.concatenate(points)


def _spread(items: Any) -> Any:
    return items[:: math.ceil(len(items) / _SAMPLES)]
