"""Samples that a triangle covers but does not write.

Those are the ones in an alpha mask's holes; those in front of the layer being drawn; and, in a
shadow map, a share of a translucent surface's.
"""

from typing import Any

from tirender.device import records
from tirender.device.fastmath import TINY, cross, times
from tirender.device.taichi import Lanes, Ref, i32, ti, tm
from tirender.raster import edges
from tirender.raster.canvas import LAST_DEPTH, LAST_ID, MASKED, STENCIL, SUBPIXELS, plane
from tirender.raster.setup import Placement
from tirender.shading import translucence
from tirender.shading.geometry import find_row


@ti.dataclass
class Mask:
    leaks: i32
    turned: i32
    part: i32
    face: i32
    to_weights: tm.mat3  # to barycentrics times w, from (x, y, 1) in pixels from the first corner


@ti.func
def prepare(scene: Ref, placements: Ref, words: edges.Words, kind: Ref) -> Any:
    """A slot's triangle, ready to be covered, and its mask."""
    triangle, mask = edges.unpack(words), Mask()
    if ti.static(kind == MASKED):
        mask = _mask_of(scene, placements, triangle)
    elif ti.static(kind == STENCIL):
        edges.recede(triangle)
    return triangle, mask


@ti.func
def _mask_of(scene: Ref, placements: Ref, triangle: Ref) -> Mask:
    mask = Mask()
    mask.part = find_row(placements, ti.abs(triangle.tag))
    part = records.read(Placement, placements, mask.part)
    mask.leaks, mask.face = part.leaks, ti.abs(triangle.tag) - part.first_id
    mask.turned = triangle.tag < 0
    if mask.leaks:
        rows, corners = scene.faces[mask.face + part.first_face], tm.mat3(0)
        start = tm.vec2(triangle.xs[0], triangle.ys[0]) / SUBPIXELS
        for k in range(3):
            clip = times(part.to_clip, scene.vertices[rows[k]]) + part.to_clip[:, 3]
            corners[:, k] = tm.vec3(clip.xy - start * clip.w, clip.w)
        # Homogeneous barycentrics (Olano and Greer 1997) hold even for a clipped triangle.
        for k in range(3):
            mask.to_weights[k, :] = cross(corners[:, (k + 1) % 3], corners[:, (k + 2) % 3])
    return mask


@ti.func
def is_hole(scene: Ref, canvas: Ref, mask: Ref, pixel: tm.ivec2, step: tm.vec2) -> i32:
    weights = times(mask.to_weights, tm.vec3(step, 1))
    total = weights.sum()
    inside = weights.yz / ti.select(ti.abs(total) > TINY, total, TINY)
    hole, passed = translucence.at(scene, mask.part, mask.face, inside, not canvas.keeps_ids)
    # The pattern repeats every three texels, which is just what the default filter averages.
    # Parts shift it, and backs transpose it, so that layers darken nearly as they should.
    x, y = (pixel.x + pixel.y + mask.leaks) % 3, (pixel.x + 2 * pixel.y + mask.leaks // 3) % 3
    rank = ti.select(mask.turned, 3 * x + y, 3 * y + x)
    return hole or passed.sum() * 3 > rank + 0.5


@ti.func
def is_peeled(ids: Ref, index: i32, triangle: Ref, bits: Ref) -> Lanes:
    """Which of a block are no farther than the last layer, in the order of depth and then id."""
    last_bits = ti.cast(ids[index + plane(LAST_DEPTH)], i32)
    last_id = ti.cast(ids[index + plane(LAST_ID)], i32)
    return (bits > last_bits) | ((bits == last_bits) & (ti.abs(triangle.tag) >= last_id))
