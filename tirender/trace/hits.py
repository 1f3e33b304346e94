"""From the triangles that a packet has hit to their surfaces, one part at a time."""

from tirender.bvh import poses
from tirender.device import lanes
from tirender.device.fastmath import at_least, dot
from tirender.device.taichi import Lanes, Ref, i32, ti
from tirender.shading import geometry, surface

_ROUNDING = 1e-6  # of a hit, relative to the coordinates that it was computed from


@ti.func
def no_hits() -> Lanes:
    return ti.Struct(
        part=geometry.Part(),
        triangles=geometry.no_triangles(),
        surface=surface.no_surface(),
        id=lanes.Ints(0),  # a lane that is not taken borrows another's triangle
        taken=lanes.Ints(0),
        handedness=1.0,
        clear=lanes.Floats(0.0),  # how far along the face normal a new ray must start
    )


@ti.func
def take(scene: Ref, trees: Ref, rays: Ref, query: Ref, shading: i32, hits: Ref) -> i32:
    """Describe the hits on the last part that has any left, and forget them in the query."""
    top = lanes.greatest(query.id)
    if top:
        geometry.switch_part(scene, top, hits.part)
        for lane in range(lanes.WIDTH):
            taken = query.id[lane] >= hits.part.first_id
            hits.taken[lane] = ti.select(taken, 1, 0)
            hits.id[lane] = ti.select(taken, query.id[lane], top)
            query.id[lane] = ti.select(taken, 0, query.id[lane])
        geometry.load_triangles(scene, hits.part, hits.id, hits.triangles)
        hits.handedness = hits.part.handedness
        if hits.part.path != geometry.STILL:
            path = hits.part.path
            hits.handedness = poses.move_triangles(trees.poses, path, query.moment, hits.triangles)
        surface.locate(hits.triangles, rays, shading, hits.surface)
    return top


@ti.func
def settle(hits: Ref) -> None:
    """Put each point back on its plane, however far its ray came, and bound the error left."""
    shift = ti.abs(hits.part.offset)
    for lane in range(lanes.WIDTH):
        a, b, c = geometry.at_corners(hits.triangles.corners, lane)
        position, normal = hits.surface.position[:, lane], hits.surface.face_normal[:, lane]
        hits.surface.position[:, lane] = position - normal * dot(position - a, normal)
        reach = at_least(at_least(ti.abs(a), ti.abs(b)), at_least(ti.abs(c), shift))
        hits.clear[lane] = _ROUNDING * at_least(at_least(reach.x, reach.y), reach.z)
