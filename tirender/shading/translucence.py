"""What a surface does to a ray that may pass straight through it."""

from typing import Any

from tirender.device import records
from tirender.device.taichi import Ref, i32, ti, tm
from tirender.shading import texture
from tirender.shading.geometry import Part
from tirender.shading.materials import NO_TEXTURE


@ti.func
def at(scene: Ref, row: i32, face: i32, weights: tm.vec2, tints: Ref) -> Any:
    """Whether a point of a part's face is in a hole, and, if `tints`, what light passes it.

    That is its transparency times the hue of its colour, so that stained glass colours its shadow.
    """
    part = records.read(Part, scene.parts, row)
    paint = ti.Vector([0.0, 0.0, 1.0, 1.0, 1.0])
    if part.has_colors or part.material.texture != NO_TEXTURE:
        rows = scene.faces[part.first_face + face] + part.paint_shift
        first = scene.paint[rows[0]]
        paint = (
            first
            + (scene.paint[rows[1]] - first) * weights.x
            + (scene.paint[rows[2]] - first) * weights.y
        )
    hole, tint = False, tm.vec3(0)
    if part.material.alpha_cutoff > 0:
        hole = (
            texture.alpha(scene.texels, part.material.texture, paint[:2])
            < part.material.alpha_cutoff
        )
    if ti.static(tints):
        color = part.material.color * paint[2:]
        if part.material.texture != NO_TEXTURE:
            color *= texture.nearest(scene.texels, part.material.texture, paint[:2])
        brightest = ti.max(color.x, color.y, color.z)
        tint = part.material.transparency * ti.select(
            brightest > 0, color / ti.max(brightest, 1e-20), 1.0
        )
    return hole, tint
