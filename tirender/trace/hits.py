"""From the triangles that a packet has hit to their surfaces, one part at a time."""

from tirender.bvh import poses
from tirender.device import lanes
from tirender.device.taichi import Ref, i32, ti
from tirender.shading import geometry, surface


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
        geometry.load_triangles(scene, hits.part, hits.id, top, hits.triangles)
        hits.handedness = hits.part.handedness
        if hits.part.path != geometry.STILL:
            path = hits.part.path
            hits.handedness = poses.move_triangles(trees.poses, path, query.moment, hits.triangles)
        surface.locate(hits.triangles, rays, hits.surface)
        surface.blend_normals(hits.triangles, shading, hits.surface)
    return top
