"""What a surface does to a ray that may pass straight through it."""

from typing import Any

from tirender.device import records
from tirender.device.fastmath import clamp, times
from tirender.device.taichi import Ref, i32, ti, tm
from tirender.shading import materials, texture
from tirender.shading.geometry import COLORS, UVS, Part
from tirender.shading.materials import ALPHA, COLOR, MAP_WORDS, METALLIC, TRANSPARENCY

_ROUNDING = 1.001  # must not take a texel that meets the cutoff below it


@ti.func
def at(scene: Ref, row: i32, face: i32, weights: tm.vec2, tints: i32) -> Any:
    """Whether a point of a part's face is in a hole, and, if `tints`, what light passes it."""
    clear = tints and records.read(Part, scene.parts, row).material.paint[TRANSPARENCY].sum() > 0
    material, paint, cover = paint_at(scene, row, face, weights, clear)
    passed = 1 - cover + cover * paint[TRANSPARENCY] * _hue(material.kind, paint)
    return paint[ALPHA] * _ROUNDING < material.cutoff, ti.select(tints, passed, 0.0)


@ti.func
def paint_at(scene: Ref, row: i32, face: i32, weights: tm.vec2, every_map: i32) -> Any:
    """A point's material, its paint unfiltered, and its opacity. Alpha needs only the first map."""
    part = records.read(Part, scene.parts, row)
    material, paint = part.material, part.material.paint
    values = tm.mat4(1)  # a row for each attribute
    for attribute in range(COLORS, UVS + 1):
        if part.has[attribute]:
            rows = scene.faces[part.first_face + face] + part.shifts[attribute]
            a, b, c = scene.paint[rows[0]], scene.paint[rows[1]], scene.paint[rows[2]]
            values[attribute, :] = a + (b - a) * weights.x + (c - a) * weights.y
    paint[COLOR] *= values[COLORS, :3]
    paint[ALPHA] = ti.select(material.vertex_alpha, values[COLORS, 3], 1.0)

    word = material.first_map
    while word < ti.select(
        every_map, material.end_map, ti.min(material.first_map + 1, material.end_map)
    ):
        how = records.read_words(materials.Map, scene.texels, word)
        word += MAP_WORDS
        uv = times(how.to_image, tm.vec3(values[UVS, how.uv_row], values[UVS, how.uv_row + 1], 1))
        texel = texture.finest(scene.texels, how, uv)
        for channel in range(3):
            paint[how.rows[channel]] *= texel[channel]

    cover = material.opacity * ti.select(material.blends, clamp(paint[ALPHA], 0.0, 1.0), 1.0)
    return material, paint, ti.select(paint[ALPHA] * _ROUNDING < material.cutoff, 0.0, cover)


@ti.func
def _hue(kind: i32, paint: Ref) -> tm.vec3:
    """So that stained glass colours its shadow."""
    color = paint[COLOR]
    brightest = ti.max(color.x, color.y, color.z)
    hue = ti.select(brightest > 0, color / ti.max(brightest, 1e-20), 1.0)
    return ti.select(kind == materials.PBR, color * (1 - paint[METALLIC]), hue)
