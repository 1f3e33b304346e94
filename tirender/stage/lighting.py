"""A scene's lights, worked out in render space."""

from dataclasses import dataclass

import numpy as np

from tirender.scene.lights import AnyLight, DirectionalLight, SpotLight
from tirender.scene.scene import Scene
from tirender.stage.stage import Stage
from tirender.stage.transforms import unit
from tirender.stage.view import View

# Key, fill and rim lights that travel with the camera, so that every side of a model is well lit.
STUDIO_AMBIENT = (0.07, 0.075, 0.085)
STUDIO_LIGHTS = [
    DirectionalLight(direction=way, color=color, follow_camera=True, cast_shadows=casts)
    for way, color, casts in [
        ((0.64, -0.62, -0.45), (0.92, 0.87, 0.80), True),
        ((-0.75, 0.10, -0.65), (0.13, 0.145, 0.17), False),
        ((-0.55, -0.45, 0.70), (0.36, 0.38, 0.42), False),
    ]
]


@dataclass(frozen=True)
class Lamp:
    """Any kind of light, in one form."""

    position: np.ndarray | None  # none for a directional light
    direction: np.ndarray  # the way it shines
    color: np.ndarray
    attenuation: np.ndarray
    cone: tuple[float, float] | None  # the inner and outer angle, in radians
    casts_shadows: bool


@dataclass(frozen=True)
class Lighting:
    ambient: tuple[float, float, float]
    lamps: list[Lamp]


def resolve(scene: Scene, view: View, stage: Stage) -> Lighting:
    if scene.lights is None and scene.ambient is None:
        return Lighting(STUDIO_AMBIENT, [_lamp(light, view, stage) for light in STUDIO_LIGHTS])
    lamps = [_lamp(light, view, stage) for light in scene.lights or ()]
    return Lighting(scene.ambient or (0.0, 0.0, 0.0), lamps)


def _lamp(light: AnyLight, view: View, stage: Stage) -> Lamp:
    axes = view.axes * [1, -1, -1] if light.follow_camera else np.eye(3)
    origin = view.eye if light.follow_camera else stage.point([0, 0, 0])
    direction = axes @ unit(getattr(light, "direction", (0.0, -1.0, 0.0)))
    color = np.multiply(light.color, light.intensity)
    if isinstance(light, DirectionalLight):
        return Lamp(None, direction, color, np.array([1.0, 0, 0]), None, light.cast_shadows)

    position = origin + axes @ light.position * stage.scale
    # Dividing through by the largest term keeps both sides of the fraction in a float's range.
    attenuation = np.divide(light.attenuation, stage.scale ** np.arange(3))
    largest = attenuation.max()
    cone = None
    if isinstance(light, SpotLight):
        inner = 0.75 * light.outer_angle if light.inner_angle is None else light.inner_angle
        cone = np.radians(inner), np.radians(light.outer_angle)
    return Lamp(
        position, direction, color / largest, attenuation / largest, cone, light.cast_shadows
    )
