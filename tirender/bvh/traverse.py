"""Finding what rays hit. The rays of a packet share one walk through the trees, and one stack.

`search` is compiled twice: for the closest hit, and for any hit, which serves shadow rays.
"""

from typing import Any

from tirender.bvh import intersect, poses
from tirender.bvh.build import DEPTH, LEAF_BITS, LINKS
from tirender.bvh.trees import CASTS, EMPTY, FLAT, GROUND, MASKED, ONE_SIDED, TRANSPARENT, Instance
from tirender.device import lanes, records
from tirender.device.fastmath import times
from tirender.device.taichi import Lanes, Ref, f32, i32, ti, tm
from tirender.shading import camera, translucence
from tirender.shading.geometry import STILL

CULL_NONE, CULL_AUTO, CULL_BACK, CULL_FRONT = range(4)
CULLS = {"none": CULL_NONE, "auto": CULL_AUTO, "back": CULL_BACK, "front": CULL_FRONT}
IDLE = -1.0  # the far end of a ray that is not wanted, or is finished
ENDLESS = 1e15

_Stack: Any = ti.types.vector(DEPTH + 1, i32)


@ti.func
def no_query() -> Lanes:
    return ti.Struct(
        near=lanes.Floats(0.0),
        far=lanes.Floats(0.0),  # it shrinks to the closest hit, or to IDLE at a blocker
        moment=lanes.Ints(0),
        leaves=lanes.Ints(0),  # the triangle that the ray starts from
        from_camera=lanes.Ints(0),  # only such rays are culled
        id=lanes.Ints(0),  # the closest hit
        passed=lanes.Vec3s(0.0),  # the share of each colour that gets through
        tests=0,  # how many nodes and triangles the packet has been tested against
    )


@ti.func
def search(
    scene: Ref, trees: Ref, entry: Ref, rays: Ref, cull: i32, query: Ref, any_hit: Ref
) -> None:
    inverses, stack, size = intersect.reciprocals(rays.direction), _Stack(EMPTY), 1
    link = entry.root
    while link != EMPTY:
        if link >= 0:
            link = _descend(trees.top, link, rays.origin, inverses, query, stack, size)
        else:
            instance = records.read(
                Instance, trees.top, entry.first_instance + (~link >> LEAF_BITS)
            )
            size -= 1
            link = stack[size]
            wanted = ti.select(any_hit, instance.flags & CASTS, 1)
            if wanted and instance.flags & FLAT:
                wanted = _any_from_elsewhere(scene.parts[instance.part][:2], query)
            if wanted:
                if _search_mesh(scene, trees, instance, rays, cull, query, any_hit):
                    link = EMPTY


@ti.func
def _any_from_elsewhere(ids: tm.ivec2, query: Ref) -> i32:
    """A ray that leaves a flat part, such as a floor, cannot meet it again."""
    found = 0
    for lane in range(lanes.WIDTH):
        own = (query.leaves[lane] >= ids[0]) & (query.leaves[lane] < ids[1])
        found |= ti.select(own, 0, ti.select(query.far[lane] > 0, 1, 0))
    return found


@ti.func
def _descend(
    nodes: Ref, link: i32, origins: Ref, inverses: Ref, query: Ref, stack: Ref, size: Ref
) -> i32:
    """The next link to follow: the nearer child that is hit, or else the last that was put off."""
    words = nodes[link]
    query.tests += 1
    first, second, swapped = intersect.boxes(words, origins, inverses, query)
    following = ti.select(first, words[LINKS], words[LINKS + 1])
    if first and second:
        following = ti.select(swapped, words[LINKS + 1], words[LINKS])
        stack[size] = ti.select(swapped, words[LINKS], words[LINKS + 1])
        size += 1
    elif not (first or second):
        size -= 1
        following = stack[size]
    return following


@ti.func
def _search_mesh(
    scene: Ref, trees: Ref, instance: Ref, outer: Ref, cull: i32, query: Ref, any_hit: Ref
) -> i32:
    """Returns whether every ray is finished. Distances are the same in the mesh's space."""
    rays = camera.no_rays()
    for lane in range(lanes.WIDTH):
        origin, direction = outer.origin[:, lane], outer.direction[:, lane]
        rays.origin[:, lane] = times(instance.to_mesh, origin) + instance.to_mesh[:, 3]
        rays.direction[:, lane] = times(instance.to_mesh, direction)
    if instance.path != STILL:
        poses.move_rays(trees.poses, instance.path, query.moment, poses.BACKWARD, rays)
    inverses, axes = intersect.reciprocals(rays.direction), intersect.shears(rays.direction)
    backs = not (cull == CULL_BACK or (cull == CULL_AUTO and instance.flags & ONE_SIDED))
    fronts, sides = cull != CULL_FRONT or instance.flags & GROUND != 0, lanes.IVec2s(1)
    if ti.static(not any_hit):
        for lane in range(lanes.WIDTH):
            sides[:, lane] = ti.select(query.from_camera[lane], tm.ivec2(fronts, backs), 1)
    ids = scene.parts[instance.part][:2]  # the first, and the one after the last
    hits = ti.Struct(found=lanes.Ints(0), at=lanes.Vec3s(0.0), previous=lanes.Floats(0.0))

    link, stack, size, finished = instance.root, _Stack(EMPTY), 1, 0
    while link != EMPTY:
        if link >= 0:
            link = _descend(trees.nodes, link, rays.origin, inverses, query, stack, size)
        else:
            first = ~link >> LEAF_BITS
            for slot in range(first, first + (~link & ((1 << LEAF_BITS) - 1)) + 1):
                words = records.row_of(trees.triangles, slot)
                if _test(words, ids, rays.origin, axes, sides, query, hits):
                    if instance.flags & (MASKED | TRANSPARENT * any_hit):
                        row = instance.part + lanes.one_by_one(words[9])  # or LLVM reads it early
                        _see_through(scene, row, words[9], query, hits, any_hit)
                    finished = _record(ids[0] + words[9], hits, query, any_hit)
            size -= 1
            link = ti.select(finished, EMPTY, stack[size])
    return finished


@ti.func
def _test(
    words: Ref, ids: tm.ivec2, origins: Ref, axes: Ref, sides: Ref, query: Ref, hits: Ref
) -> i32:
    triangle_id = ids[0] + words[9]
    query.tests += 1
    corners, any_met, any_found = ti.bit_cast(words[:9], f32), 0, 0
    for lane in range(lanes.WIDTH):
        met, areas = intersect.edge_areas(corners, origins, axes, lane, *sides[:, lane])
        hits.found[lane], hits.at[:, lane] = ti.select(query.far[lane] > 0, met, 0), areas
        any_met |= hits.found[lane]
    if any_met:
        for lane in range(lanes.WIDTH):
            at = intersect.crossing(corners, origins, axes, lane, hits.at[:, lane])
            # As in the rasterizer, the later of two triangles at one distance wins.
            tied = (at.z == query.far[lane]) & (triangle_id > query.id[lane])
            # A ray that goes on through an edge must not meet the triangle on its other side.
            near, left = query.near[lane], query.leaves[lane]
            own = (left >= ids[0]) & (left < ids[1])
            beyond = at.z > near * ti.select(own, 1 + 1e-6, 1.0)
            beyond |= (at.z == near) & (left >= ids[1])
            within = beyond & ((at.z < query.far[lane]) | tied)
            counts = within & (triangle_id != query.leaves[lane])
            hits.found[lane], hits.at[:, lane] = ti.select(counts, hits.found[lane], 0), at
            any_found |= hits.found[lane]
    return any_found


@ti.func
def _see_through(scene: Ref, row: i32, face: i32, query: Ref, hits: Ref, any_hit: Ref) -> None:
    """Forget hits in holes. Shadow rays also pass what is transparent, and take on its tint."""
    for lane in range(lanes.WIDTH):
        if hits.found[lane]:
            hole, tint = translucence.at(scene, row, face, hits.at[:2, lane], any_hit)
            if hole or tint.x + tint.y + tint.z > 0:
                hits.found[lane] = 0
                # A ray through an edge meets the triangles on both sides of it.
                distance = hits.at[2, lane]
                if not hole and ti.abs(distance - hits.previous[lane]) > 1e-6 * distance:
                    query.passed[:, lane] *= tint
                    hits.previous[lane] = distance


@ti.func
def _record(triangle_id: i32, hits: Ref, query: Ref, any_hit: Ref) -> i32:
    searching = 0
    for lane in range(lanes.WIDTH):
        end = IDLE if ti.static(any_hit) else hits.at[2, lane]
        query.far[lane] = ti.select(hits.found[lane], end, query.far[lane])
        query.id[lane] = ti.select(hits.found[lane], triangle_id, query.id[lane])
        searching |= ti.select(query.far[lane] > 0, 1, 0)
    return not searching
