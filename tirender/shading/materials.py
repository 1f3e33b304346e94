"""Materials and their maps, as kernels read them.

All that a map can change is a row of one vector, the paint. Each channel of a map multiplies a row.
"""

from typing import Any

from tirender.device import records
from tirender.device.taichi import f32, i32, ti, tm

COLOR, EMISSION, AMBIENT, SPECULAR, NORMAL, REFLECTIVITY, TRANSPARENCY, DIRECT, INDIRECT = (
    slice(row, row + 3) for row in range(0, 27, 3)
)
SHININESS, METALLIC, ROUGHNESS, OCCLUSION, ALPHA, UNUSED, ROWS = range(27, 34)
BLINN, PHONG, PBR, UNLIT = range(4)
REPEAT, CLAMP, MIRROR = range(3)

Paint: Any = ti.types.vector(ROWS, f32)
_ToImage: Any = ti.types.matrix(2, 3, f32)


@ti.dataclass
class Material:
    paint: Paint
    kind: i32
    first_map: i32  # words of `texels`; the map of alpha comes first, and that of normals last
    first_shaded_map: i32  # a mask's alpha makes no difference to what is not a hole
    end_map: i32
    diffuse: tm.vec3
    ior: f32
    fresnel: i32
    scatters: i32  # whether it reflects or transmits its surroundings
    absorption: tm.vec3
    subsurface_radius: tm.vec3
    opacity: f32
    cutoff: f32  # where alpha is lower there is a hole
    blends: i32  # whether alpha multiplies the opacity
    vertex_alpha: i32
    baked: i32
    has_normal_map: i32
    normal_scale: f32
    occlusion_strength: f32


@ti.dataclass
class Map:
    start: i32  # of its image's words
    rows: tm.ivec3  # of the paint
    uv_row: i32
    to_image: _ToImage
    wrap: tm.ivec2
    nearest: i32
    mipmaps: i32
    back_shift: f32  # of v, for what is seen from behind


MAP_WORDS = records.words(Map)
