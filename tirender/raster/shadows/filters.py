"""Shadow-map filters. Each takes some taps around a point and averages what they say.

A tap is compared with the receiver's own plane at that texel, so a wide filter needs no more bias.
"""

import math
from typing import Any

import numpy as np

from tirender.device import lanes, records
from tirender.device.fastmath import at_least, at_most, circle, clamp, exp2
from tirender.device.taichi import Lanes, Ref, f32, i32, ti, tm, u32
from tirender.raster.shadows import discs
from tirender.scene.settings import Settings
from tirender.shading.samplers import mix

HARD, PCF, ESM, POISSON, STRATIFIED, ROTATED, PCSS = range(7)
_KINDS = ("hard", "pcf", "esm", "poisson", "stratified", "rotated", "pcss")
_SEARCH, _RIM, _AVERAGE = range(3)  # the stages of a lookup
_RIM_TAPS = 5  # four on the rim, and the middle, which a thin caster may alone cover
WIDEST_PENUMBRA = 0.1  # as a share of a map's side

_Disc: Any = ti.types.vector(discs.POINTS // 2, i32)


@ti.dataclass
class Filter:
    kind: i32
    taps: i32
    side: i32  # of a square of taps
    radius: f32
    sharpness: f32
    in_world: i32
    disc: _Disc


def _side(settings: Settings) -> int:
    return 1 if settings.shadow_filter == "hard" else math.ceil(2 * settings.shadow_radius) + 1


def taps(settings: Settings) -> int:
    square = _KINDS.index(settings.shadow_filter) <= ESM
    return _side(settings) ** 2 if square else settings.shadow_taps


def record(settings: Settings) -> np.ndarray:
    kind = _KINDS.index(settings.shadow_filter)
    return records.one(
        Filter,
        kind=kind,
        taps=taps(settings),
        side=_side(settings),
        radius=0 if kind == HARD else settings.shadow_radius,
        sharpness=settings.shadow_sharpness / np.log(2),
        in_world=settings.shadow_noise == "world",
        disc=discs.packed(None if kind == STRATIFIED else taps(settings)) if kind > ESM else 0,
    )


@ti.func
def no_probes() -> Lanes:
    return ti.Struct(
        point=lanes.Vec3s(0.0),  # in texels, and nearness
        slope=lanes.Vec2s(0.0),  # of the receiver's nearness
        inside=lanes.Floats(0.0),
        texel=lanes.Vec2s(0.0),  # its sides at the receiver
        w=lanes.Floats(0.0),
        depth_unit=lanes.Floats(0.0),  # the distance for one unit of nearness
    )


@ti.func
def square_share(how: Ref, shadow_map: Ref, depth: Ref, probes: Ref, _: Ref) -> Lanes:
    """The hard and pcf filters alone."""
    lit, places = lanes.Floats(0.0), lanes.Vec3s(0.0)
    for tap in range(how.taps):
        _in_square(how, tap, probes, places)
        gaps = _gaps(shadow_map, depth, probes, places)
        for lane in range(lanes.WIDTH):
            lit[lane] += ti.select(gaps[lane] > 0, 0.0, places[2, lane])
    return lit


@ti.func
def lit_share(how: Ref, shadow_map: Ref, depth: Ref, probes: Ref, spot: Ref) -> Lanes:
    kernel = ti.Struct(radius=lanes.Vec2s(how.radius), turn=lanes.Vec2s(0.0), key=lanes.Ints(0))
    if how.kind >= POISSON:
        _seed(how, probes, spot, kernel)
    if how.kind == PCSS:  # a blocker is no nearer to the light than the nearest caster
        _widen(how, shadow_map, probes, lanes.Floats(shadow_map.nearest), kernel)

    lit, settled = lanes.Floats(0.0), lanes.Ints(0)
    stage = ti.select(how.kind == PCSS, _SEARCH, ti.select(how.kind >= POISSON, _RIM, _AVERAGE))
    while stage <= _AVERAGE:
        seen, blockers = _take_taps(how, stage, shadow_map, depth, probes, kernel)
        if stage == _SEARCH:
            _widen(how, shadow_map, probes, blockers, kernel)
        undecided = 0
        for lane in range(lanes.WIDTH):
            lit[lane] = ti.select(settled[lane], lit[lane], seen[lane])
            agree = (seen[lane] > 0.999) | ((seen[lane] < 0.001) & (stage == _RIM))
            settled[lane] |= ti.select(agree, 1, 0)
            undecided |= 1 - settled[lane]
        # A rim may miss a small caster in a wide penumbra, so PCSS goes by its search instead.
        stage += ti.select(undecided, ti.select(stage == _SEARCH, 2, 1), 3)
    return lit


@ti.func
def _seed(how: Ref, probes: Ref, spot: Ref, kernel: Ref) -> None:
    """A random number for each pixel, or for each texel-sized cube of the world."""
    for lane in range(lanes.WIDTH):
        cell = ti.bit_cast(
            ti.bit_cast(probes.texel[0, lane], i32) & 0x7F800000, f32
        )  # a power of 2
        cube = clamp(spot.surface.position[:, lane] * (1 / cell) + 0.37, -1e9, 1e9)
        place = ti.cast(
            ti.floor(ti.select(how.in_world, cube, tm.vec3(spot.pieces.point[:, lane], 0))), i32
        )
        kernel.key[lane] = i32(mix(u32(place.x + place.y * 19349663 + place.z * 83492791)) >> 1)
        kernel.turn[:, lane] = circle(
            ti.select(how.kind >= ROTATED, kernel.key[lane] * 2.0**-31, 0.0)
        )


@ti.func
def _widen(how: Ref, shadow_map: Ref, probes: Ref, blockers: Ref, kernel: Ref) -> None:
    """The penumbra of blockers at this nearness, by similar triangles (Fernando 2005)."""
    widest = WIDEST_PENUMBRA * ti.max(shadow_map.size.x, shadow_map.size.y)
    for lane in range(lanes.WIDTH):
        radius = (blockers[lane] - probes.point[2, lane]) * probes.w[lane] * shadow_map.softness
        kernel.radius[:, lane] = at_least(
            at_most(radius / probes.texel[:, lane], widest), how.radius
        )


@ti.func
def _take_taps(how: Ref, stage: i32, shadow_map: Ref, depth: Ref, probes: Ref, kernel: Ref) -> Any:
    """The lit share of the taps, and the mean nearness of those that are blocked."""
    count = ti.select(stage == _RIM, _RIM_TAPS, how.taps)
    lit, blocked, blockers = lanes.Floats(0.0), lanes.Floats(0.0), lanes.Floats(0.0)
    places = lanes.Vec3s(0.0)
    for tap in range(count):
        if how.kind <= ESM:
            _in_square(how, tap, probes, places)
        else:
            _in_disc(how, stage, tap, count, probes, kernel, places)
        gaps = _gaps(shadow_map, depth, probes, places)
        for lane in range(lanes.WIDTH):
            weight = ti.select(gaps[lane] > 0, places[2, lane], 0.0)
            lit[lane] += places[2, lane] - weight
            blocked[lane] += weight
            blockers[lane] += weight * gaps[lane]
        if how.kind == ESM:
            _add_leak(how, shadow_map, probes, places, gaps, lit)
    for lane in range(lanes.WIDTH):
        blockers[lane] = probes.point[2, lane] + blockers[lane] / (blocked[lane] + 1e-20)
    return lit, blockers


@ti.func
def _gaps(shadow_map: Ref, depth: Ref, probes: Ref, places: Ref) -> Lanes:
    """How much nearer to the light the map is than the receiver, at each lane's place."""
    indices, gaps, levels = lanes.Ints(0), lanes.Floats(0.0), lanes.Floats(0.0)
    for lane in range(lanes.WIDTH):
        texel = clamp(ti.cast(places[:2, lane], i32), 0, shadow_map.size - 1)
        indices[lane] = lanes.index_of(texel, shadow_map.row_stride)
        rise = probes.slope[:, lane] * (texel + 0.5 - probes.point[:2, lane])
        # Where the plane falls away from the light, a curved surface may not.
        levels[lane] = probes.point[2, lane] + at_least(rise.x + rise.y, 0.0)
    for lane in range(lanes.WIDTH):
        if lanes.one_by_one(indices[lane]):
            break
        block, within = lanes.split(indices[lane])
        gaps[lane] = ti.bit_cast(depth[shadow_map.first_block + block][within], f32) - levels[lane]
    return gaps


@ti.func
def _in_square(how: Ref, tap: i32, probes: Ref, places: Ref) -> None:
    """A texel under a square, weighted by how much of it the square covers (Reeves et al. 1987)."""
    shift, half = tm.vec2(tap % how.side, tap // how.side), at_least(how.radius, 0.5)
    for lane in range(lanes.WIDTH):
        texel = ti.floor(probes.point[:2, lane] - how.radius) + shift
        cover = clamp(half + 0.5 - ti.abs(texel + 0.5 - probes.point[:2, lane]), 0.0, 1.0)
        weight = ti.select(how.kind == HARD, 1.0, cover.x * cover.y * (0.25 / (half * half)))
        places[:, lane] = tm.vec3(texel, weight)


@ti.func
def _in_disc(
    how: Ref, stage: i32, tap: i32, count: i32, probes: Ref, kernel: Ref, places: Ref
) -> None:
    points = lanes.Vec2s(0.0)
    if stage == _AVERAGE and how.kind == STRATIFIED:
        for lane in range(lanes.WIDTH):
            within = i32(mix(u32(kernel.key[lane] + tap)) >> 16) * 2.0**-16
            points[:, lane] = _disc_point(how, i32((tap + within) * discs.POINTS / count))
    else:
        point = ti.select(tap < 4, circle(tap / 4), 0.0)
        if stage != _RIM:
            point = _disc_point(how, tap)
        if stage == _SEARCH:  # crowd the middle, where a small or close blocker would be missed
            point *= point.norm()
        for lane in range(lanes.WIDTH):
            points[:, lane] = point
    for lane in range(lanes.WIDTH):
        x, y = points[:, lane]
        cosine, sine = kernel.turn[:, lane]
        step = tm.vec2(x * cosine - y * sine, x * sine + y * cosine) * kernel.radius[:, lane]
        places[:, lane] = tm.vec3(probes.point[:2, lane] + step, 1 / count)


@ti.func
def _disc_point(how: Ref, index: i32) -> tm.vec2:
    word = how.disc[ti.min(index, discs.POINTS - 1) >> 1] >> 16 * (index & 1)
    return tm.vec2(word << 24 >> 24, word << 16 >> 24) * (1 / 127)


@ti.func
def _add_leak(how: Ref, shadow_map: Ref, probes: Ref, places: Ref, gaps: Ref, lit: Ref) -> None:
    """An exponential map's shadow test falls off smoothly behind a blocker (Annen et al. 2008).

    Filtering it here, and not in the map, lets each tap be clamped, which keeps silhouettes right.
    """
    side = ti.max(shadow_map.size.x, shadow_map.size.y)
    for lane in range(lanes.WIDTH):
        widths = gaps[lane] * probes.depth_unit[lane] / (probes.texel[0, lane] * side)
        leak = exp2(-how.sharpness * at_least(widths, 0.0))
        lit[lane] += ti.select(gaps[lane] > 0, places[2, lane] * leak, 0.0)
