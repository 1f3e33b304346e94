"""Shadow rays, for both engines."""

from tirender.bvh import traverse
from tirender.device import lanes
from tirender.device.fastmath import at_least, dot
from tirender.device.taichi import Lanes, Ref, i32, ti
from tirender.shading import camera, geometry, surface

_ROUNDING = 1e-6  # of a hit, relative to the coordinates that it was computed from


@ti.func
def no_hits() -> Lanes:
    """Room for points on one part, from which rays may start."""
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
def settle(hits: Ref) -> None:
    """Put each point back on its plane, however far its ray came, and bound the error left."""
    shift = ti.abs(hits.part.offset)
    for lane in range(lanes.WIDTH):
        a, b, c = geometry.at_corners(hits.triangles.corners, lane)
        position, normal = hits.surface.position[:, lane], hits.surface.face_normal[:, lane]
        hits.surface.position[:, lane] = position - normal * dot(position - a, normal)
        reach = at_least(at_least(ti.abs(a), ti.abs(b)), at_least(ti.abs(c), shift))
        hits.clear[lane] = _ROUNDING * at_least(at_least(reach.x, reach.y), reach.z)


@ti.func
def visibility(
    scene: Ref,
    trees: Ref,
    entry: Ref,
    shading: i32,
    light: Ref,
    beams: Ref,
    moments: Ref,
    hits: Ref,
) -> Lanes:
    """The share of each colour that reaches each point along its beam."""
    rays, query = camera.no_rays(), traverse.no_query()
    query.moment, query.passed = moments, lanes.Vec3s(1.0)
    wanted, grazes = 0, 0
    for lane in range(lanes.WIDTH):
        toward, normal = beams.toward[:, lane], hits.surface.face_normal[:, lane]
        faces = (dot(hits.surface.normal[:, lane], toward) > 0) & (beams.strength[lane] > 0)
        needed = ti.select(faces | (shading == surface.GOURAUD), hits.taken[lane], 0)
        rays.origin[:, lane] = hits.surface.position[:, lane] + normal * hits.clear[lane]
        rays.direction[:, lane] = toward
        query.far[lane] = ti.select(needed, 1.0, traverse.IDLE)
        # A light behind the triangle itself, though in front of its shading normal, is hidden.
        query.leaves[lane] = ti.select(dot(normal, toward) > 0, hits.id[lane], 0)
        wanted |= needed
        grazes |= ti.select(surface.grazing(dot(normal, toward)) > 0, needed, 0)
    if grazes:
        for lane in range(lanes.WIDTH):
            share = surface.grazing(dot(hits.surface.face_normal[:, lane], beams.toward[:, lane]))
            rays.origin[:, lane] += surface.bulge(hits.triangles, hits.surface, lane) * share
    if wanted:
        _reach_light(light, beams, hits.surface.position, rays, query)
        traverse.search(scene, trees, entry, rays, traverse.CULL_NONE, query, True)
    for lane in range(lanes.WIDTH):
        query.passed[:, lane] *= ti.select(query.id[lane] == 0, 1.0, 0.0)
    return query.passed


@ti.func
def _reach_light(light: Ref, beams: Ref, positions: Ref, rays: Ref, query: Ref) -> None:
    """End just short of the light, so that a wall that it lies on does not block it."""
    for lane in range(lanes.WIDTH):
        whole = beams.toward[:, lane] * beams.distance[lane] + (
            positions[:, lane] - rays.origin[:, lane]
        )
        aims = (light.local > 0) & (beams.distance[lane] > 0)
        rays.direction[:, lane] = ti.select(aims, whole, rays.direction[:, lane])
        end = ti.select(light.local > 0, ti.select(aims, 0.9999, traverse.IDLE), traverse.ENDLESS)
        query.far[lane] = ti.select(query.far[lane] > 0, end, traverse.IDLE)
