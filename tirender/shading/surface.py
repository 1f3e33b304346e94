"""What a ray finds where it meets a triangle: position, normals and colour."""

from tirender.device import lanes
from tirender.device.fastmath import TINY, cross, dot, saturate, unit
from tirender.device.taichi import Lanes, Ref, f32, i32, ti, tm
from tirender.shading import texture
from tirender.shading.camera import pixel_sides
from tirender.shading.geometry import at_corners, blend
from tirender.shading.materials import NO_TEXTURE

PHONG, GOURAUD, FLAT, UNLIT = range(4)
SHADINGS = {"phong": PHONG, "gouraud": GOURAUD, "flat": FLAT, "unlit": UNLIT}


@ti.func
def no_surface() -> Lanes:
    return ti.Struct(
        weights=lanes.Vec3s(0),  # barycentric
        distance=lanes.Floats(0),  # in lengths of the ray's direction
        position=lanes.Vec3s(0),
        face_normal=lanes.Vec3s(0),  # on the side that the ray comes from
        normal=lanes.Vec3s(0),  # for shading; on the same side
        color=lanes.Vec3s(0),
    )


@ti.func
def _weight_gradients(direction: tm.vec3, edge1: tm.vec3, edge2: tm.vec3) -> Lanes:
    """How the second and third barycentric weights change as a ray is moved (Moller-Trumbore)."""
    first, second = cross(direction, edge2), cross(edge1, direction)
    volume = dot(edge1, first)
    inverse = 1 / ti.select(ti.abs(volume) > TINY, volume, TINY)
    return first * inverse, second * inverse, inverse


@ti.func
def locate(triangles: Ref, rays: Ref, shading: i32, surface: Ref) -> None:
    """Meet each ray with its triangle. This is what makes interpolation perspective-correct."""
    for lane in range(lanes.WIDTH):
        a, b, c = at_corners(triangles.corners, lane)
        origin, direction = rays.origin[:, lane], rays.direction[:, lane]
        first, second, inverse = _weight_gradients(direction, b - a, c - a)
        area = cross(b - a, c - a)
        u, v = dot(origin - a, first), dot(origin - a, second)
        distance = dot(origin - a, area) * inverse

        # Coverage is decided on snapped corners, so a ray may pass just outside its triangle.
        inside_u = saturate(u)
        inside_v = ti.min(ti.max(v, 0.0), 1 - inside_u)
        weights = tm.vec3(1 - inside_u - inside_v, inside_u, inside_v)
        missed = ti.abs(u - inside_u) + ti.abs(v - inside_v) > 1e-3
        nearest = a + (b - a) * inside_u + (c - a) * inside_v
        surface.weights[:, lane] = weights
        surface.position[:, lane] = ti.select(missed, nearest, origin + direction * distance)
        surface.distance[lane] = dot(surface.position[:, lane] - origin, direction) / dot(
            direction, direction
        )

        # Scaled first, since the square of a very small area is too small for a float.
        face_normal = unit(area * ti.select(inverse > 0, 1e9, -1e9))
        surface.face_normal[:, lane] = face_normal
        smooth = same_side(blend(triangles.normals, lane, weights), face_normal)
        surface.normal[:, lane] = ti.select(shading == FLAT, face_normal, smooth)


@ti.func
def same_side(normal: tm.vec3, face_normal: tm.vec3) -> tm.vec3:
    """A unit normal on the face normal's side. Where it is missing, the face normal."""
    return unit(ti.select(dot(normal, face_normal) < 0, -normal, normal) + face_normal * 1e-9)


@ti.func
def paint(scene: Ref, part: Ref, triangles: Ref, camera: Ref, rays: Ref, surface: Ref) -> None:
    """The material's colour, times the vertex colours and the texture."""
    for lane in range(lanes.WIDTH):
        surface.color[:, lane] = part.material.color
    if part.has_colors or part.material.texture != NO_TEXTURE:
        uvs, colors = lanes.CornerVec3s(0), lanes.CornerVec3s(0)
        for corner in range(3 * lanes.WIDTH):
            row = scene.paint[triangles.rows[corner] + part.paint_shift]
            uvs[:2, corner], colors[:, corner] = row[:2], row[2:]
        for lane in range(lanes.WIDTH):
            surface.color[:, lane] *= blend(colors, lane, surface.weights[:, lane])
        if part.material.texture != NO_TEXTURE:
            uv, across, down = _footprints(triangles, uvs, camera, rays, surface)
            texel = texture.filtered(scene.texels, part.material.texture, uv, across, down)
            for lane in range(lanes.WIDTH):
                surface.color[:, lane] *= texel[:, lane]


@ti.func
def _footprints(triangles: Ref, uvs: Ref, camera: Ref, rays: Ref, surface: Ref) -> Lanes:
    """Each pixel as a parallelogram in the texture: its centre and two sides."""
    uv, across, down = lanes.Vec2s(0), lanes.Vec2s(0), lanes.Vec2s(0)
    for lane in range(lanes.WIDTH):
        a, b, c = at_corners(triangles.corners, lane)
        first, second, _ = _weight_gradients(rays.direction[:, lane], b - a, c - a)
        right, below = pixel_sides(camera, surface.distance[lane])
        p, q, r = at_corners(uvs, lane)
        side1, side2 = (q - p).xy, (r - p).xy
        uv[:, lane] = p.xy + side1 * surface.weights[1, lane] + side2 * surface.weights[2, lane]
        across[:, lane] = _bounded(side1 * dot(right, first) + side2 * dot(right, second))
        down[:, lane] = _bounded(side1 * dot(below, first) + side2 * dot(below, second))
    return uv, across, down


@ti.func
def _bounded(side: tm.vec2) -> tm.vec2:
    """A footprint seen edge-on has no end."""
    return ti.min(ti.max(side, -1e3), 1e3)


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
    return saturate(1 - 4 * cosine)
