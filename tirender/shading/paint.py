"""A material at a point: its values, times the vertex colours and the maps."""

from tirender.device import lanes, records
from tirender.device.fastmath import at_least, at_most, clamp, cross, dot, times, unit
from tirender.device.taichi import Lanes, Ref, ti, tm
from tirender.shading import texture
from tirender.shading.geometry import COLORS, STILL, TANGENTS, UVS, at_corners, blend
from tirender.shading.materials import ALPHA, COLOR, MAP_WORDS, NORMAL, OCCLUSION, ROWS, Map


@ti.func
def apply(scene: Ref, camera: Ref, rays: Ref, sides_of: Ref, bumps: Ref, spot: Ref) -> None:
    """Fill in the paint of a spot's surface, and if `bumps`, bend its normals by a map.

    `sides_of(camera, rays, surface, lane)` gives two vectors that span a ray's beam.
    """
    if spot.surface.plain_part != spot.part.first_id:
        for row in range(ROWS):
            if lanes.one_by_one(spot.part.first_id + row):
                break
            for lane in range(lanes.WIDTH):
                spot.surface.paint[row, lane] = spot.part.material.paint[row]
    spot.surface.plain_part = spot.part.first_id
    if spot.part.has[COLORS] or spot.part.material.first_shaded_map < spot.part.material.end_map:
        spot.surface.plain_part = 0
        tangents = _read_corners(scene, spot)
        slopes = ti.Struct(u=lanes.Vec3s(0.0), v=lanes.Vec3s(0.0))  # of the last map's uvs
        word = spot.part.material.first_shaded_map
        while word < spot.part.material.end_map:
            how = records.read_words(Map, scene.texels, word)
            word += MAP_WORDS
            uv, across, down = _footprints(how, camera, rays, sides_of, spot, slopes)
            texel = texture.filtered(scene.texels, how, uv, across, down)
            for channel in range(3):
                for lane in range(lanes.WIDTH):
                    spot.surface.paint[how.rows[channel], lane] *= texel[channel, lane]
        for lane in range(lanes.WIDTH):
            hidden = 1 - spot.surface.paint[OCCLUSION, lane]
            spot.surface.paint[OCCLUSION, lane] = 1 - hidden * spot.part.material.occlusion_strength
        if bumps and spot.part.material.has_normal_map:
            _bend_normals(tangents, slopes, spot)


@ti.func
def _read_corners(scene: Ref, spot: Ref) -> Lanes:
    """Apply the vertex colours, and read the triangles' uvs. Returns each point's tangent."""
    tangents = lanes.Vec4s(0.0)
    for attribute in range(ti.select(spot.triangles.has_uvs, UVS, UVS + 1)):
        if spot.part.has[attribute]:
            corners = lanes.CornerVec4s(0.0)
            for corner in range(3 * lanes.WIDTH):
                if lanes.one_by_one(spot.triangles.rows[corner]):
                    break
                row = spot.triangles.rows[corner] + spot.part.shifts[attribute]
                corners[:, corner] = scene.paint[row]
            if attribute == UVS:
                spot.triangles.uvs, spot.triangles.has_uvs = corners, 1
            else:
                values = lanes.Vec4s(0.0)
                for lane in range(lanes.WIDTH):
                    values[:, lane] = blend(corners, lane, spot.surface.weights[:, lane])
                if attribute == TANGENTS:
                    tangents = values
                else:
                    _tint(values, spot)
    return tangents


@ti.func
def _tint(colors: Ref, spot: Ref) -> None:
    counts = spot.part.material.vertex_alpha and spot.part.material.blends
    for lane in range(lanes.WIDTH):
        spot.surface.paint[COLOR, lane] *= at_least(colors[:3, lane], 0.0)
        spot.surface.paint[ALPHA, lane] = ti.select(counts, clamp(colors[3, lane], 0.0, 1.0), 1.0)


@ti.func
def _footprints(how: Ref, camera: Ref, rays: Ref, sides_of: Ref, spot: Ref, slopes: Ref) -> Lanes:
    """Each pixel as a parallelogram in a map: its centre and two sides."""
    placed = lanes.CornerVec3s(0.0)
    for corner in range(3 * lanes.WIDTH):
        u, v = spot.triangles.uvs[how.uv_row, corner], spot.triangles.uvs[how.uv_row + 1, corner]
        placed[:2, corner] = clamp(times(how.to_image, tm.vec3(u, v, 1)), -1e9, 1e9)
    uv, across, down = lanes.Vec2s(0.0), lanes.Vec2s(0.0), lanes.Vec2s(0.0)
    for lane in range(lanes.WIDTH):
        a, b, c = at_corners(placed, lane)
        # How u and v change along the triangle, and then as the ray is moved.
        second, third = spot.triangles.second[:, lane], spot.triangles.third[:, lane]
        du = second * (b.x - a.x) + third * (c.x - a.x)
        dv = second * (b.y - a.y) + third * (c.y - a.y)
        slopes.u[:, lane], slopes.v[:, lane] = du, dv
        direction, normal = rays.direction[:, lane], spot.surface.face_normal[:, lane]
        slide = normal * (1 / at_most(dot(direction, normal), -1e-6))
        du, dv = du - slide * dot(du, direction), dv - slide * dot(dv, direction)
        right, below = sides_of(camera, rays, spot.surface, lane)
        uv[:, lane] = blend(placed, lane, spot.surface.weights[:, lane]).xy
        behind = dot(spot.triangles.face_normal[:, lane], normal) * spot.part.handedness < 0
        uv[1, lane] += ti.select(behind, how.back_shift, 0.0)
        across[:, lane] = clamp(tm.vec2(dot(du, right), dot(dv, right)), -1e3, 1e3)
        down[:, lane] = clamp(tm.vec2(dot(du, below), dot(dv, below)), -1e3, 1e3)
    return uv, across, down


@ti.func
def _bend_normals(tangents: Ref, slopes: Ref, spot: Ref) -> None:
    """In the mesh's own tangent frame if it has one, or else in that of each triangle's uvs."""
    given = spot.part.has[TANGENTS] and spot.part.path == STILL
    for lane in range(lanes.WIDTH):
        normal, outward = spot.surface.normal[:, lane], spot.surface.face_normal[:, lane]
        own = spot.triangles.normals[:, lane]
        side = ti.select(dot(own, outward) < 0, -1.0, 1.0)  # from behind, a bump is a dent
        du, dv = unit(slopes.u[:, lane]), unit(slopes.v[:, lane])
        turn = ti.select(dot(cross(du, dv), normal) * side < 0, -1.0, 1.0)
        turn = ti.select(
            given, ti.select(tangents[3, lane] < 0, -1, 1) * spot.part.handedness, turn
        )
        placed = unit(times(spot.part.linear, tangents[:3, lane]))
        along = ti.select(given, placed, cross(dv, outward) * (turn * side))
        along = unit(along - normal * dot(along, normal))
        x, y, z = spot.surface.paint[NORMAL, lane] * 2 - 1
        tilt = (
            along * (x * side) + cross(normal, along) * (y * turn)
        ) * spot.part.material.normal_scale
        spot.surface.normal[:, lane] = unit(tilt + normal * at_least(z, 1e-3))
