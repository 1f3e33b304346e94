"""A scene's lights, worked out in render space."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from tirender.errors import InputError
from tirender.scene.lights import AnyLight, DirectionalLight, LineLight, RectangleLight, SpotLight
from tirender.scene.scene import Scene
from tirender.scene.settings import Settings, ShadowView
from tirender.scene.values import Triple
from tirender.stage import motion
from tirender.stage.stage import Stage
from tirender.stage.transforms import facing, rotation, unit
from tirender.stage.view import FLIP_YZ, View

_BLACK = (0.0, 0.0, 0.0)

# Key, fill and rim lights that travel with the camera, so that every side of a model is well lit.
STUDIO_FILL = (0.07, 0.075, 0.085)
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

    position: np.ndarray | None  # its middle; none for a directional light
    direction: np.ndarray  # the way it shines
    color: np.ndarray
    attenuation: np.ndarray
    casts_shadows: bool
    cone: tuple[float, float] | None = None  # the inner and outer angle, in radians
    shape: Literal["point", "ball", "line", "rectangle", "dome", "glints"] = "point"
    range: float = np.inf
    radius: float = 0.0  # of a ball; for a directional light, as if it were at distance 1
    sides: np.ndarray = field(default_factory=lambda: np.zeros((2, 3)))  # a line has only one
    terms: tuple[float, ...] = (1, 1)  # how much diffuse and specular light it gives


@dataclass(frozen=True)
class Sky:
    """An environment. The stage's panorama is its picture."""

    gain: np.ndarray
    axes: np.ndarray  # the panorama's, as columns
    lights_matte: bool = True  # the studio's is only reflected


@dataclass(frozen=True)
class Lighting:
    lamps: list[Lamp]
    ambient: Triple = _BLACK
    fill: Triple = _BLACK  # like ambient light, but surfaces answer it by their diffuse colour
    sky: Sky | None = None


def resolve(scene: Scene, view: View, stage: Stage, upright: np.ndarray) -> Lighting:
    if scene._in_studio:
        lamps = [_lamp(light, view, stage) for light in STUDIO_LIGHTS]
        return Lighting(lamps, fill=STUDIO_FILL, sky=Sky(np.ones(3), view.axes @ FLIP_YZ, False))
    time, clip = stage.moment
    lights = [motion.posed(light, np.array([time]), clip)[0] for light in scene.lights or ()]
    lighting = Lighting([_lamp(light, view, stage) for light in lights], scene.ambient or _BLACK)
    if around := scene.environment:
        gain = np.multiply(around.color, around.intensity)
        return replace(lighting, sky=Sky(gain, upright @ rotation([0, around.rotate, 0])))
    return lighting


def after_baking(lighting: Lighting, bounce: np.ndarray) -> Lighting:
    """What is not baked gets the mean of the baked indirect light, in place of the sky's."""
    sky = lighting.sky and replace(lighting.sky, lights_matte=False)
    red, green, blue = np.maximum(bounce - lighting.ambient, 0)
    return replace(lighting, fill=(red, green, blue), sky=sky)


def sky_lamps(lighting: Lighting, stage: Stage) -> list[Lamp]:
    """The environment as lights that rays can sample. Their colour is what they bring a floor."""
    sky, picture = lighting.sky, stage.panorama
    if not (sky and picture and sky.lights_matte):
        return []
    dome = Lamp(
        None, -sky.axes[:, 1], sky.gain * picture.overhead, np.eye(3)[0], True, None, "dome"
    )
    return [dome, replace(dome, color=np.zeros(3), shape="glints")][: 1 + bool(len(picture.glints))]


def studied(lighting: Lighting, settings: Settings) -> Lamp:
    """The light whose shadow maps or stencil counts are output."""
    casting = [index for index, lamp in enumerate(lighting.lamps) if lamp.casts_shadows]
    if not casting:
        raise InputError(f"outputs: {settings._wanted(ShadowView)[0]} needs a light with shadows")
    if (index := settings.shadow_light) is not None and index not in casting:
        remedy = f"use {' or '.join(map(str, casting))}"
        raise InputError(f"shadow_light: there is no light {index} that casts shadows; {remedy}")
    return lighting.lamps[casting[0] if index is None else index]


def _lamp(light: AnyLight, view: View, stage: Stage) -> Lamp:
    axes = view.axes @ FLIP_YZ if light.follow_camera else np.eye(3)
    origin = view.eye if light.follow_camera else stage.point([0, 0, 0])
    direction = axes @ unit(getattr(light, "direction", (0.0, -1.0, 0.0)))
    color = np.multiply(light.color, light.intensity)
    if isinstance(light, DirectionalLight):
        sun = Lamp(None, direction, color, np.array([1.0, 0, 0]), light.cast_shadows)
        return _ball(sun, np.sin(np.radians(light.angle / 2)))

    axes = axes * stage.scale
    middle = np.add(light.start, light.end) / 2 if isinstance(light, LineLight) else light.position
    # Dividing through by the largest term keeps both sides of the fraction in a float's range.
    attenuation = np.divide(light.attenuation, stage.scale ** np.arange(3))
    largest = attenuation.max()
    position = origin + axes @ middle
    lamp = Lamp(position, direction, color / largest, attenuation / largest, light.cast_shadows)
    lamp = replace(lamp, range=(light.range or np.inf) * stage.scale)
    if isinstance(light, LineLight):
        sides = np.array([axes @ np.subtract(light.end, light.start), np.zeros(3)])
        return replace(lamp, shape="line", sides=sides)
    if isinstance(light, RectangleLight):
        frame = facing(np.array(light.direction), light.up or (0, 1, 0))
        return replace(lamp, shape="rectangle", sides=(axes @ frame[:, :2] * light.size).T)
    if isinstance(light, SpotLight):
        inner = 0.75 * light.outer_angle if light.inner_angle is None else light.inner_angle
        lamp = replace(lamp, cone=(np.radians(inner), np.radians(light.outer_angle)))
    return _ball(lamp, light.radius * stage.scale)


def _ball(lamp: Lamp, radius: float) -> Lamp:
    return replace(lamp, shape="ball", radius=radius) if radius else lamp
