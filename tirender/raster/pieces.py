"""Dealing a block's fragments to the lanes, a part at a time and from the last triangle back.

A fragment is one triangle in one pixel. It goes to its pixel's lane, unless another is lent to it.
"""

from tirender.device import lanes
from tirender.device.taichi import Lanes, Ref, f32, i32, ti, tm
from tirender.raster.canvas import SUBPIXELS, block_index, sample_offset
from tirender.shading import geometry

_NO_CEILING = 2**31 - 1


@ti.func
def no_pieces() -> Lanes:
    return ti.Struct(
        id=lanes.Ints(0),  # a lane with no fragment borrows another's triangle
        share=lanes.Floats(0.0),  # of the pixel's samples; 0 in such a lane
        point=lanes.Vec2s(0.0),  # the centroid of those samples, which is inside the triangle
        ceiling=lanes.Ints(0),  # for each pixel: triangles from this id up are done
        lent=0,  # a bit for each lane that holds another pixel's fragment
        owner=lanes.Ints(0),  # that pixel's lane
    )


@ti.func
def restart(pieces: Ref) -> None:
    for lane in range(lanes.WIDTH):
        pieces.ceiling[lane] = _NO_CEILING


@ti.func
def pixels_are_whole(canvas: Ref, ids: Ref, block: tm.ivec2) -> i32:
    """Whether all the samples of each pixel have one triangle."""
    differences = 0
    for sample in range(1, canvas.samples):
        first, other = ids[block_index(canvas, 0, block)], ids[block_index(canvas, sample, block)]
        for lane in range(lanes.WIDTH):
            differences |= i32(first[lane] ^ other[lane])
        if differences:
            break
    return differences == 0


@ti.func
def take(scene: Ref, canvas: Ref, ids: Ref, block: tm.ivec2, part: Ref, pieces: Ref) -> Lanes:
    """Each pixel's next fragment, where that is of the last part with any left in the block.

    Returns whether there was one, and whether more remain.
    """
    ahead = _next(canvas, ids, block, pieces.ceiling)
    top, more = lanes.greatest(ahead.id), 0
    if top:
        geometry.switch_part(scene, top, part)
        for lane in range(lanes.WIDTH):
            taken = ahead.id[lane] >= part.first_id
            pieces.id[lane] = ti.select(taken, ahead.id[lane], top)
            pieces.share[lane] = ti.select(taken, ahead.share[lane], 0.0)
            pieces.point[:, lane] = ahead.point[:, lane]
            pieces.ceiling[lane] = ti.select(taken, ahead.id[lane], pieces.ceiling[lane])
            more |= ti.select(taken, ahead.after[lane], ahead.id[lane])
    return top, more


@ti.func
def take_centres(
    scene: Ref, canvas: Ref, ids: Ref, block: tm.ivec2, part: Ref, pieces: Ref
) -> Lanes:
    """The same for whole pixels, where there is nothing to count."""
    found, top, more, mixed = ti.cast(ids[block_index(canvas, 0, block)], i32), 0, 0, 0
    for lane in range(lanes.WIDTH):
        mixed |= found[lane] ^ found[0]
    if mixed:
        for lane in range(lanes.WIDTH):
            top = ti.max(top, ti.select(found[lane] < pieces.ceiling[0], found[lane], 0))
    else:
        top = found[0]
    if top:
        geometry.switch_part(scene, top, part)
        for lane in range(lanes.WIDTH):
            taken = (found[lane] >= part.first_id) & (found[lane] <= top)
            pieces.id[lane] = ti.select(taken, found[lane], top)
            pieces.share[lane] = ti.select(taken, 1.0, 0.0)
            pieces.point[:, lane] = lanes.pixel(block, lane) + 0.5
            more |= ti.select(found[lane] < part.first_id, found[lane], 0)
        pieces.ceiling[0] = part.first_id
    return top, more


@ti.func
def _next(canvas: Ref, ids: Ref, block: tm.ivec2, ceiling: Ref) -> Lanes:
    """Each pixel's last fragment below its ceiling, and how many samples come `after` that."""
    best, count, left, sums = lanes.Ints(0), lanes.Ints(0), lanes.Ints(0), lanes.IVec2s(0)
    for sample in range(canvas.samples):
        found, offset = ids[block_index(canvas, sample, block)], sample_offset(canvas, sample)
        for lane in range(lanes.WIDTH):
            triangle = ti.select(i32(found[lane]) < ceiling[lane], i32(found[lane]), 0)
            kept, joins = triangle <= best[lane], triangle >= best[lane]
            count[lane] = ti.select(kept, count[lane], 0) + ti.select(joins, 1, 0)
            sums[:, lane] = ti.select(kept, sums[:, lane], 0) + ti.select(joins, offset, 0)
            best[lane] = ti.max(best[lane], triangle)
            left[lane] += ti.min(triangle, 1)
    ahead = ti.Struct(id=best, share=lanes.Floats(0.0), point=lanes.Vec2s(0.0), after=left)
    for lane in range(lanes.WIDTH):
        within = sums[:, lane] * (1 / f32(count[lane] * SUBPIXELS))
        ahead.share[lane] = count[lane] * (canvas.spacing * (1 / SUBPIXELS))
        ahead.point[:, lane] = lanes.pixel(block, lane) + within
        ahead.after[lane] = ti.max(left[lane] - count[lane], 0)
    return ahead


@ti.func
def lend(canvas: Ref, ids: Ref, block: tm.ivec2, part: Ref, pieces: Ref) -> i32:
    """After `take`, give idle lanes more of the part's fragments. Returns whether any remain.

    A block would otherwise be shaded as often as its busiest pixel has triangles.
    """
    idle, more, offered = 0, 1, 1
    for lane in range(lanes.WIDTH):
        idle |= ti.select(pieces.share[lane] > 0, 0, 1 << lane)
    while idle and more and offered:
        ahead, waiting = _next(canvas, ids, block, pieces.ceiling), 0
        for lane in range(lanes.WIDTH):
            waiting |= ti.select(ahead.id[lane] >= part.first_id, 1 << lane, 0)
        offered, more = waiting, 0
        while idle and waiting:
            lane, own = lanes.lowest(idle), lanes.lowest(waiting)
            pieces.id[lane], pieces.share[lane] = ahead.id[own], ahead.share[own]
            pieces.point[:, lane], pieces.ceiling[own] = ahead.point[:, own], ahead.id[own]
            pieces.owner[lane], pieces.lent = own, pieces.lent | 1 << lane
            idle, waiting = idle & (idle - 1), waiting & (waiting - 1)
        for lane in range(lanes.WIDTH):
            taken = ahead.id[lane] == pieces.ceiling[lane]
            more |= ti.select(taken, ahead.after[lane], ahead.id[lane])
    return more


@ti.func
def give_back(pieces: Ref, earlier: Ref, total: Ref) -> None:
    """Move the light in lent lanes to its own pixels, and add what those had `earlier`."""
    if ti.static(lanes.WIDTH > 1):
        while pieces.lent:
            lane = lanes.lowest(pieces.lent)
            total[:, pieces.owner[lane]] += total[:, lane]
            total[:, lane] = tm.vec4(0)
            pieces.lent &= pieces.lent - 1
        for lane in range(lanes.WIDTH):
            total[:, lane] += earlier[:, lane]
