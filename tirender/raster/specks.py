"""Triangles so small that set-up tests their samples itself, a triangle in each lane.

A dense mesh is mostly these. Covering one is then four comparisons, and not a walk over blocks.
A speck's words are its box of at most two by two pixels, their depths or -1, and its id. In a slot
the first word is inverted, which tells it from any other triangle.
"""

from tirender.device import lanes
from tirender.device.taichi import Ref, i32, ti, tm, u32
from tirender.raster import edges
from tirender.raster.canvas import place_of, sample_offset

WORDS = 9
_PIXELS = (4, 0, 0), (5, 1, 0), (6, 0, 1), (7, 1, 1)  # the word of its depth, its x and its y
MANY = 1 << 18  # triangles; with fewer there are seldom enough specks to pay for compiling this


@ti.func
def fit(measured: Ref, lane: i32) -> i32:
    sides = measured[2:4, lane] - measured[:2, lane]
    return (sides.x <= 1) & (sides.y <= 1)


@ti.func
def measure(canvas: Ref, measured: Ref, fates: Ref, specks: Ref) -> None:
    """The words of each lane's triangle, if it were a speck. A fate of 0 needs none."""
    offset = sample_offset(canvas, 0)
    if lanes.greatest(fates):
        for lane in range(lanes.WIDTH):
            triangle = edges.unpack(measured[:, lane])
            first, last = triangle.first, triangle.last
            sides = triangle.a * first.x + triangle.b * first.y + edges.constants(triangle, offset)
            step = edges.from_corner(triangle, first, offset)
            for word, x, y in ti.static(_PIXELS):
                own, room = sides + triangle.a * x + triangle.b * y, last - first - tm.ivec2(x, y)
                outside = (own[0] | own[1] | own[2] | room.x | room.y) >> 31
                specks[word, lane] = edges.depth_bits(triangle, step + tm.vec2(x, y)) | outside
            specks[:4, lane] = tm.ivec4(~first.x, first.y, last)
            specks[8, lane] = ti.abs(triangle.tag)


@ti.func
def shows(words: Ref) -> i32:
    return words[4] & words[5] & words[6] & words[7] >= 0


@ti.func
def draw(canvas: Ref, words: Ref, top: i32, bottom: i32, depth: Ref, ids: Ref) -> None:
    """Its pixels in some rows. Those that it misses are written back, which saves a branch."""
    columns, rows = tm.ivec2(~words[0], words[2]), tm.ivec2(words[1], words[3])
    for word, x, y in ti.static(_PIXELS):
        pixel = tm.ivec2(columns[x], ti.min(ti.max(rows[y], top), bottom))
        new = ti.select(pixel.y == rows[y], words[word], -1)
        index, lane = place_of(canvas, 0, pixel)
        old = i32(depth[index][lane])
        depth[index][lane] = u32(ti.max(old, new))
        if canvas.keeps_ids:
            ids[index][lane] = ti.select(new >= old, u32(words[8]), ids[index][lane])
