"""What a ray finds where it meets a triangle: position, normals and colour."""

from tirender.device import lanes
from tirender.device.fastmath import at_most, clamp, dot, unit
from tirender.device.taichi import Lanes, Ref, f32, i32, ti, tm
from tirender.shading import materials
from tirender.shading.geometry import blend

PHONG, GOURAUD, FLAT, UNLIT = range(4)
SHADINGS = {"phong": PHONG, "gouraud": GOURAUD, "flat": FLAT, "unlit": UNLIT, "wireframe": UNLIT}


@ti.func
def no_surface() -> Lanes:
    return ti.Struct(
        weights=lanes.Vec3s(0.0),  # barycentric
        distance=lanes.Floats(0.0),  # in lengths of the ray's direction
        position=lanes.Vec3s(0.0),
        face_normal=lanes.Vec3s(0.0),  # on the side that the ray comes from
        normal=lanes.Vec3s(0.0),  # for shading; on the same side
        paint=ti.types.matrix(materials.ROWS, lanes.WIDTH, f32)(0.0),
        plain_part=0,  # the first id of the part whose own values those are, if any
    )


@ti.func
def locate(triangles: Ref, rays: Ref, surface: Ref) -> None:
    """Meet each ray with its triangle. This is what makes interpolation perspective-correct."""
    missed = 0
    for lane in range(lanes.WIDTH):
        origin, direction = rays.origin[:, lane], rays.direction[:, lane]
        corner, normal = triangles.corners[:, lane], triangles.face_normal[:, lane]
        slant = dot(direction, normal)
        distance = dot(corner - origin, normal) / ti.select(slant == 0, 1.0, slant)
        position = origin + direction * clamp(distance, 0.0, 1e15)
        u = dot(position - corner, triangles.second[:, lane])
        v = dot(position - corner, triangles.third[:, lane])
        surface.distance[lane], surface.position[:, lane] = distance, position
        surface.weights[:, lane] = tm.vec3(1 - u - v, u, v)
        surface.face_normal[:, lane] = normal * ti.select(slant < 0, 1.0, -1.0)
        missed |= _misses(tm.vec3(1 - u - v, u, v))
    if missed:
        _pull_inside(triangles, rays, surface)


@ti.func
def blend_normals(triangles: Ref, shading: i32, surface: Ref) -> None:
    if shading == FLAT or not triangles.curved:
        surface.normal = surface.face_normal
    else:
        for lane in range(lanes.WIDTH):
            normal = blend(triangles.normals, lane, surface.weights[:, lane])
            surface.normal[:, lane] = same_side(normal, surface.face_normal[:, lane])


@ti.func
def _pull_inside(triangles: Ref, rays: Ref, surface: Ref) -> None:
    """Coverage is decided on snapped corners, so a ray may pass well outside a slanted sliver."""
    for lane in range(lanes.WIDTH):
        weights, direction = surface.weights[:, lane], rays.direction[:, lane]
        u = clamp(weights[1], 0.0, 1.0)
        v = clamp(weights[2], 0.0, 1 - u)
        inside = tm.vec3(1 - u - v, u, v)
        nearest = blend(triangles.corners, lane, inside)
        distance = dot(nearest - rays.origin[:, lane], direction) / dot(direction, direction)
        moves = _misses(weights)
        surface.weights[:, lane] = ti.select(moves, inside, weights)
        surface.position[:, lane] = ti.select(moves, nearest, surface.position[:, lane])
        surface.distance[lane] = ti.select(moves, distance, surface.distance[lane])


@ti.func
def _misses(weights: tm.vec3) -> i32:
    return ti.select(at_most(at_most(weights.x, weights.y), weights.z) > -0.01, 0, 1)


@ti.func
def same_side(normal: tm.vec3, face_normal: tm.vec3) -> tm.vec3:
    """A unit normal on the face normal's side. Where it is missing, the face normal."""
    return unit(normal * ti.select(dot(normal, face_normal) < 0, -1.0, 1.0) + face_normal * 1e-9)


@ti.func
def bulge(triangles: Ref, surface: Ref, lane: i32) -> tm.vec3:
    """From a point on a flat triangle up to the curved surface that its normals suggest.

    Shadows tested from there leave no dark facets (Hanika, "Hacking the Shadow Terminator", 2021).
    """
    lift = tm.vec3(0)
    for k in ti.static(range(3)):
        corner = lane + k * lanes.WIDTH
        normal = triangles.normals[:, corner]
        height = dot(triangles.corners[:, corner] - surface.position[:, lane], normal)
        outward = height * dot(normal, surface.face_normal[:, lane]) > 0
        lift += normal * ti.select(outward, height * surface.weights[k, lane], 0.0)
    return lift


@ti.func
def grazing(cosine: f32) -> f32:
    """How much of the bulge to use. Away from the terminator it would only displace shadows."""
    return clamp(1 - 4 * cosine, 0.0, 1.0)
