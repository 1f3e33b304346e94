"""Looking up the panorama, whose words are the first of the scene's texels.

They start with the width, height and place of each level, of the dome and of the glints. A texel
has 9 bits for each colour and 5 for their exponent.
"""

import numpy as np

from tirender.device import lanes, records
from tirender.device.fastmath import angle, at_least, clamp, dot, times
from tirender.device.taichi import Lanes, Ref, f32, i32, ti, tm
from tirender.scene.settings import Settings
from tirender.shading import scatter, texture
from tirender.shading.materials import CLAMP, REPEAT
from tirender.stage.panorama import GLINTS, ROUGHEST, Panorama
from tirender.stage.shot import Shot

DOME = ROUGHEST + 1
_GLINTS = DOME + 1
_BITS = 9
_DIMMEST = -31 - _BITS  # the exponent of the least step, for a panorama that stays below 1


@ti.dataclass
class Sky:
    gain: tm.vec3
    axes: tm.mat3
    present: i32
    lights_matte: i32
    shown: i32  # as the background
    backdrop: tm.vec3  # the background's mean colour
    ambient: tm.vec3
    fill: tm.vec3


def record(shot: Shot, settings: Settings, backdrop: np.ndarray) -> np.ndarray:
    lighting, panorama = shot.lighting, shot.stage.panorama
    members = {"backdrop": backdrop, "ambient": lighting.ambient, "fill": lighting.fill}
    if not (lighting.sky and panorama):
        return records.one(Sky, gain=0, axes=0, present=0, lights_matte=0, shown=0, **members)
    shown = settings.background == "environment"
    gain = np.minimum(lighting.sky.gain * panorama.ceiling, 1e30)
    return records.one(Sky, **vars(lighting.sky) | members | {"gain": gain}, present=1, shown=shown)


def words(panorama: Panorama | None) -> np.ndarray:
    if panorama is None:
        return np.zeros(1, np.int32)
    pictures = [*panorama.levels, panorama.dome]
    runs = {id(light): _encoded(light / np.float32(panorama.ceiling)) for light in pictures}
    *starts, end = np.cumsum([3 * (len(pictures) + 1), *map(len, runs.values())])
    places = dict(zip(runs, starts, strict=True))
    header = [(*light.shape[1::-1], places[id(light)]) for light in pictures] + [(0, 0, end)]
    glints = (panorama.glints / np.repeat([1, panorama.ceiling], 3)).astype(np.float32).ravel()
    return np.concatenate([np.array(header, np.int32).ravel(), *runs.values(), glints.view("i4")])


def _encoded(light: np.ndarray) -> np.ndarray:
    light = light.reshape(-1, 3)
    brightest = np.maximum(np.maximum(light[:, 0], light[:, 1]), light[:, 2])
    exponents = np.clip(np.frexp(np.maximum(brightest, 1e-30))[1] + 31, 0, 31)
    steps = np.ldexp(light, -_DIMMEST - exponents[:, None]) + 0.5
    red, green, blue = np.minimum(steps, (1 << _BITS) - 1).astype(np.int32).T
    return red | green << _BITS | blue << 2 * _BITS | exponents << 3 * _BITS


@ti.func
def level_for(width: f32) -> f32:
    """The level that is blurred by a GGX lobe of this width: the square of a roughness."""
    return ROUGHEST * ti.sqrt(ti.sqrt(clamp(width, 0.0, 1.0)))


@ti.func
def place(sky: Ref, direction: tm.vec3) -> tm.vec2:
    """Where the panorama shows a unit direction, from its top left."""
    x, y, z = times(sky.axes.transpose(), direction)
    turn = angle(x, ti.abs(z)) * (0.5 / np.pi)
    around = ti.select(z < 0, 0.5 + turn, ti.select(turn > 0, 1 - turn, -turn))
    return clamp(tm.vec2(around, 0.5 - angle(y, ti.sqrt(x * x + z * z)) * (1 / np.pi)), 0.0, 1.0)


@ti.func
def radiance(sky: Ref, texels: Ref, directions: Ref, levels: Ref) -> Lanes:
    """From unit directions. A level between two is a blend of them."""
    uv, total, between = lanes.Vec2s(0.0), lanes.Vec3s(0.0), 0
    for lane in range(lanes.WIDTH):
        uv[:, lane] = place(sky, directions[:, lane])
        between |= ti.select(levels[lane] > ti.floor(levels[lane]), 1, 0)
    for upper in range(1 + between):
        headers, taps, shares = lanes.IVec4s(0), lanes.IVec4s(0), lanes.Vec4s(0.0)
        _read_headers(texels, levels, upper, headers)
        for lane in range(lanes.WIDTH):
            blend, wrap = levels[lane] - ti.floor(levels[lane]), tm.ivec2(REPEAT, CLAMP)
            places, parts = texture.neighbours(uv[:, lane], headers[:2, lane], wrap, 0)
            taps[:, lane] = headers[2, lane] + places
            shares[:, lane] = parts * ti.select(upper, blend, 1 - blend)
        for tap in range(4):
            for lane in range(lanes.WIDTH):
                if lanes.one_by_one(taps[tap, lane]):
                    break
                taps[tap, lane] = texels[taps[tap, lane]]
        for tap in range(4):
            for lane in range(lanes.WIDTH):
                total[:, lane] += _decode(taps[tap, lane], shares[tap, lane])
    for lane in range(lanes.WIDTH):
        total[:, lane] *= sky.gain
    return total


@ti.func
def _read_headers(texels: Ref, levels: Ref, upper: i32, headers: Ref) -> None:
    """Level by level, since lanes seldom differ by much."""
    own, least, most = lanes.Ints(0), DOME, 0
    for lane in range(lanes.WIDTH):
        own[lane] = clamp(i32(levels[lane]) + upper, 0, DOME)
        least, most = ti.min(least, own[lane]), ti.max(most, own[lane])
    for level in range(least, most + 1):
        header = tm.ivec3(texels[3 * level], texels[3 * level + 1], texels[3 * level + 2])
        if lanes.one_by_one(header.z):
            break
        for lane in range(lanes.WIDTH):
            headers[:3, lane] = ti.select(own[lane] == level, header, headers[:3, lane])


@ti.func
def _decode(word: i32, share: f32) -> tm.vec3:
    step = ti.bit_cast((((word >> 3 * _BITS) & 31) + 127 + _DIMMEST) << 23, f32)
    return ((word >> tm.ivec3(0, 1, 2) * _BITS) & ((1 << _BITS) - 1)) * (step * share)


@ti.func
def sample_dome(sky: Ref, texels: Ref, surface: Ref, points: Ref, beams: Ref) -> Lanes:
    """Choose directions by their cosine. Returns what a white surface would show."""
    for lane in range(lanes.WIDTH):
        way = scatter.cosine_lobe(surface.normal[:, lane], points[:, lane])
        beams.toward[:, lane] = scatter.toward_side(way, surface.face_normal[:, lane])
    return radiance(sky, texels, beams.toward, lanes.Floats(DOME))


@ti.func
def sample_glints(sky: Ref, texels: Ref, surface: Ref, points: Ref, beams: Ref) -> Lanes:
    """Choose directions by their power. Returns the same."""
    light = lanes.Vec3s(0.0)
    for lane in range(lanes.WIDTH):
        first = texels[3 * _GLINTS + 2] + 6 * i32(points[1, lane] * GLINTS)
        glint = ti.bit_cast(ti.Vector([texels[first + k] for k in ti.static(range(6))]), f32)
        beams.toward[:, lane] = times(sky.axes, glint[:3])
        cosine = dot(beams.toward[:, lane], surface.normal[:, lane])
        light[:, lane] = glint[3:] * sky.gain * at_least(cosine, 0.0)
    return light
