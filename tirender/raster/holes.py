"""Alpha masks. A sample that falls in a hole writes no depth, in a picture or a shadow map."""

from typing import Any

from tirender.device import records
from tirender.device.fastmath import TINY, cross, times
from tirender.device.taichi import Ref, f32, i32, ti, tm
from tirender.raster import edges
from tirender.raster.canvas import MASKED, STENCIL, SUBPIXELS
from tirender.raster.setup import Placement
from tirender.shading import texture
from tirender.shading.geometry import Part, find_row


@ti.dataclass
class Mask:
    texture: i32
    cutoff: f32  # 0 if the triangle has no holes
    to_uv: tm.mat3  # to (u w, v w, w) from (x, y, 1), in pixels from the first corner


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
    row = find_row(placements, ti.abs(triangle.tag))
    part = records.read(Part, scene.parts, row)
    mask = Mask()
    mask.texture, mask.cutoff = part.material.texture, part.material.alpha_cutoff
    if mask.cutoff > 0:
        to_clip = records.read(Placement, placements, row).to_clip
        rows = scene.faces[ti.abs(triangle.tag) - part.first_id + part.first_face]
        start = tm.vec2(triangle.xs[0], triangle.ys[0]) / SUBPIXELS
        corners, uvs = tm.mat3(0), tm.mat3(1)
        for k in range(3):
            position = scene.vertices[rows[k]][:3]
            clip = times(to_clip, position) + to_clip[:, 3]
            corners[:, k] = tm.vec3(clip.xy - start * clip.w, clip.w)
            uvs[:2, k] = scene.paint[rows[k] + part.paint_shift][:2]
        # Homogeneous barycentrics (Olano and Greer 1997) hold even for a clipped triangle.
        for k in range(3):
            weight = cross(corners[:, (k + 1) % 3], corners[:, (k + 2) % 3])
            for axis in ti.static(range(3)):
                mask.to_uv[:, axis] += uvs[:, k] * weight[axis]
    return mask


@ti.func
def is_hole(scene: Ref, mask: Ref, step: tm.vec2) -> i32:
    point = tm.vec3(step, 1)
    uv = times(mask.to_uv, point)
    divisor = ti.select(ti.abs(uv.z) > TINY, uv.z, TINY)
    return texture.alpha(scene.texels, mask.texture, uv.xy / divisor) < mask.cutoff
