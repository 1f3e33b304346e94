"""Shadow volumes (Crow 1977), counted in a stencil.

Every triangle, turned to face the light, bounds a volume that runs from it to infinity. Where two
meet, their sides cancel or add, so only silhouettes are drawn, each with a signed weight (McGuire
2004). A sample's count is then the number of surfaces between it and the light, for any mesh.
"""

from dataclasses import replace

import numpy as np

from tirender.device import lanes, records
from tirender.device.fastmath import cross, dot
from tirender.device.taichi import Ref, i32, ti, tm
from tirender.errors import InputError
from tirender.raster import draw, setup
from tirender.raster.canvas import STENCIL, Target
from tirender.raster.shadows.twins import LEADS, LINK_BITS, REVERSED, Twins
from tirender.shading.geometry import Geometry
from tirender.stage.lighting import Lamp
from tirender.stage.stage import Stage
from tirender.stage.view import View

# Each face stands for eight triangles: two for each edge's side, then the two caps.
_PIECES, _FRONT_CAP, _BACK_CAP = 8, 6, 7
_MOST_TRIANGLES = 2**27


def count(geometry: Geometry, view: View, target: Target, lamp: Lamp, method: str) -> None:
    """Fill the target's stencil. Its depths must be in place."""
    stage = geometry.stage
    if geometry.end_id > _MOST_TRIANGLES:
        raise InputError(f'shadow volumes take at most {_MOST_TRIANGLES:,} triangles; use "map"')
    light = np.append(-lamp.direction, 0) if lamp.position is None else np.append(lamp.position, 1)
    columns = draw.placement_columns(geometry, view.projection)
    columns |= {
        "first_id": (columns["first_id"] - 1) * _PIECES + 1,
        "end_id": (columns["end_id"] - 1) * _PIECES + 1,
        "drawn": stage.casters,
        "light": np.linalg.inv(stage.to_render) @ light,
        # An orthographic view has no place for infinity, so there they end beyond the scene.
        "shortening": view.orthographic * (1e-4 if light[3] else 0.25 / np.ptp(stage.bounds)),
    }
    # Z-pass must start from the count at the near plane, which is that of all the faces behind it.
    # Those in front of the surface then cancel, and what is left is the z-fail count.
    behind = method == "zfail" or _may_shade_near_plane(stage, view, light)
    placements = records.table(setup.Placement, len(stage.parts), columns)
    end_id = (geometry.end_id - 1) * _PIECES + 1
    triangles = (
        geometry.arrays,
        geometry.derived(Twins).array(geometry),
        placements,
        end_id,
        _extrude,
    )
    target = replace(target, keeps_ids=False, counts_behind=behind)
    draw.cover(geometry.device, setup.Drawing(*triangles, STENCIL, target))


def _may_shade_near_plane(stage: Stage, view: View, light: np.ndarray) -> bool:
    """Whether any caster's box comes near the line from the near plane to the light."""
    middle = view.near_corners.mean(axis=0)
    margin = np.linalg.norm(view.near_corners - middle, axis=1).max()
    way = light[:3] - middle * light[3]
    corners = stage.corners[stage.casters]
    sides = np.array([corners.min(axis=1) - margin, corners.max(axis=1) + margin])
    along = (sides - middle) / np.where(np.abs(way) > 1e-30, way, 1e-30)
    enters, leaves = along.min(axis=0).max(axis=1), along.max(axis=0).min(axis=1)
    return bool((np.maximum(enters, 0) <= np.minimum(leaves, 1 if light[3] else np.inf)).any())


@ti.func
def _extrude(
    part: Ref, vertices: Ref, _: Ref, twins: Ref, first: i32, count: i32, corners: Ref
) -> None:
    for lane in range(count):
        face, piece = part.first_face + (first + lane) // _PIECES, (first + lane) % _PIECES
        words, edge = twins[face], ti.min(piece >> 1, 2)
        is_side = piece < _FRONT_CAP
        weight = 0
        if not is_side or words[3 + edge] & LEADS:
            weight = _weight(part.light, vertices, twins, face * 3 + edge, is_side)
        corners.tag[lane] = ti.select(piece == _BACK_CAP, -weight, weight) * part.back_turn
        if weight:
            # The side from a to b is (b, a, a far) and (b, a far, b far).
            a, b = words[edge], words[(edge + 1) % 3]
            rows = ti.select(is_side, tm.ivec3(b, a, ti.select(piece & 1, b, a)), words[:3])
            far = ti.select(is_side, tm.ivec3(0, piece & 1, 1), piece & 1)
            for k in ti.static(range(3)):
                point = tm.vec4(vertices[rows[k]][:3], 1)
                away = point * (part.light.w + part.shortening) - part.light
                corners.clip[:, lane + k * lanes.WIDTH] = ti.select(far[k], away, point)


@ti.func
def _weight(light: tm.vec4, vertices: Ref, twins: Ref, edge: i32, whole_chain: i32) -> i32:
    """1 for each face that faces the light and -1 for each other, as the first runs along its edge.

    Caps and sides share this one call, so they agree about a face that is edge-on to the light.
    """
    total = 0
    while edge >= 0:
        words = twins[edge // 3]
        a, b, c = vertices[words[0]][:3], vertices[words[1]][:3], vertices[words[2]][:3]
        facing = ti.select(dot(cross(b - a, c - a), light.xyz - a * light.w) > 0, 1, -1)
        link = words[3 + edge % 3]
        total += ti.select(whole_chain and link & REVERSED != 0, -facing, facing)
        edge = ti.select(whole_chain, link >> LINK_BITS, -1)
    return total
