"""What the rasterizer shows of a surface's surroundings: the environment, and what is behind."""

from tirender.device import lanes
from tirender.device.fastmath import at_least, dot, unit
from tirender.device.taichi import Ref, f32, i32, ti
from tirender.shading import camera, environment, reflection, scatter
from tirender.shading.geometry import at_corners
from tirender.shading.materials import PBR, REFLECTIVITY, ROUGHNESS, TRANSPARENCY
from tirender.stage.panorama import ROUGHEST

STEPS = 100  # loop turns
_MATTE, _MIRROR = range(2)


@ti.func
def add(sky: Ref, texels: Ref, lens: Ref, spot: Ref, radiance: Ref, passing: Ref) -> None:
    """Add the environment's light, and leave in `passing` what the surface transmits."""
    ways, weights, levels = lanes.Vec3s(0.0), lanes.Vec3s(0.0), lanes.Floats(0.0)
    for term in range(
        ti.select(sky.lights_matte, _MATTE, _MIRROR), 1 + spot.part.material.scatters
    ):
        if term == _MATTE:
            for lane in range(lanes.WIDTH):
                ways[:, lane], levels[lane] = spot.surface.normal[:, lane], ROUGHEST
                weights[:, lane] = reflection.matte(spot.part.material, spot.surface, lane)
        else:
            _mirror(lens, spot, ways, weights, levels, passing)
        light, is_pbr = lanes.Vec3s(0.0), spot.part.material.kind == PBR
        if sky.present:
            light = environment.radiance(sky, texels, ways, levels)
        flat = ti.select(is_pbr, sky.ambient, ti.select(sky.present, 0.0, sky.backdrop)) * term
        for lane in range(lanes.WIDTH):
            radiance[:, lane] += weights[:, lane] * (light[:, lane] + flat)


@ti.func
def _mirror(lens: Ref, spot: Ref, ways: Ref, weights: Ref, levels: Ref, passing: Ref) -> None:
    if spot.part.material.kind == PBR:  # `pbr.split` has shared its light out already
        for lane in range(lanes.WIDTH):
            weights[:, lane] = spot.surface.paint[REFLECTIVITY, lane]
            passing[:3, lane] = spot.surface.paint[TRANSPARENCY, lane]
    else:
        for lane in range(lanes.WIDTH):
            to_eye, normal = unit(-spot.rays.direction[:, lane]), spot.surface.normal[:, lane]
            shares = scatter.split(spot.part.material, spot.surface, lane, normal, to_eye, True)
            weights[:, lane], passing[:3, lane] = shares[1], shares[3]
    turns = lanes.Floats(0.0)
    if spot.triangles.curved:
        for lane in range(lanes.WIDTH):
            turns[lane] = _turn(lens, spot, lane)
    for lane in range(lanes.WIDTH):
        to_eye, normal = unit(-spot.rays.direction[:, lane]), spot.surface.normal[:, lane]
        ways[:, lane] = unit(normal * (2 * at_least(dot(normal, to_eye), 0.0)) - to_eye)
        width = spot.surface.paint[ROUGHNESS, lane] ** 2
        blur = turns[lane] / at_least(dot(normal, to_eye), 0.25)
        levels[lane] = environment.level_for(ti.sqrt(width * width + blur * blur / 4))


@ti.func
def _turn(lens: Ref, spot: Ref, lane: i32) -> f32:
    """How far the normal turns within a pixel. A sharper reflection than that would sparkle."""
    a, b, c = at_corners(spot.triangles.normals, lane)
    second, third = spot.triangles.second[:, lane], spot.triangles.third[:, lane]
    right, below = camera.pixel_sides(lens, spot.rays, spot.surface, lane)
    across = (b - a) * dot(second, right) + (c - a) * dot(third, right)
    down = (b - a) * dot(second, below) + (c - a) * dot(third, below)
    return ti.sqrt(at_least(dot(across, across), dot(down, down)))
