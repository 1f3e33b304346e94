"""Materials and their textures, as kernels read them."""

import numpy as np

from tirender.device import records
from tirender.device.taichi import f32, i32, ti, tm
from tirender.shading import mipmaps
from tirender.stage.parts import Part

NO_TEXTURE = -1


@ti.dataclass
class Material:
    color: tm.vec3
    texture: i32  # where its words start
    alpha_cutoff: f32  # 0 if it has no holes
    unlit: i32
    phong: i32  # whether the highlight is Phong's, not Blinn's
    ambient: tm.vec3
    diffuse: tm.vec3
    specular: tm.vec3
    shininess: f32
    metallic: f32
    emission: tm.vec3
    reflectivity: tm.vec3
    transparency: tm.vec3
    ior: f32
    roughness: f32
    fresnel: i32


def pack(parts: list[Part]) -> tuple[np.ndarray, np.ndarray]:
    """All the textures' words end to end, and a table with each part's material."""
    starts: dict[tuple[int, bool], int] = {}
    runs = [np.zeros(1, np.int32)]
    rows = []
    for part in parts:
        material, key = part.material, (id(part.texture), part.has_holes)
        if part.texture is not None and key not in starts:
            starts[key] = sum(map(len, runs))
            runs.append(mipmaps.build(part.texture, part.has_holes))
        derived = {
            "color": part.color,
            "texture": starts.get(key, NO_TEXTURE),
            "alpha_cutoff": material.alpha_cutoff * part.has_holes,
            "unlit": material.type == "unlit",
            "phong": material.type == "phong",
        }
        rows.append(vars(material) | derived)
    return np.concatenate(runs), records.table_of(Material, rows)
