"""A packet of rays against two boxes, or against one triangle."""

from typing import Any

from tirender.device import lanes
from tirender.device.fastmath import at_least, at_most, dot
from tirender.device.taichi import Lanes, Ref, f32, i32, ti, tm

_SLACK = 1 + 1e-6  # so that rounding cannot make a ray miss a box that it grazes (Ize 2013)


@ti.func
def reciprocals(directions: Ref) -> Lanes:
    result = lanes.Vec3s(0.0)
    for lane in range(lanes.WIDTH):
        direction = directions[:, lane]
        result[:, lane] = 1 / ti.select(ti.abs(direction) > 1e-18, direction, 1e-18)
    return result


@ti.func
def boxes(words: Ref, origins: Ref, inverses: Ref, query: Ref) -> Any:
    """Whether any ray meets each of a node's children, and whether most meet the second first."""
    planes, votes = ti.bit_cast(words[:12], f32), 0
    for lane in range(lanes.WIDTH):
        ray = origins[:, lane], inverses[:, lane], query.near[lane], query.far[lane]
        first_at, first = _slabs(planes[:3], planes[3:6], *ray)
        second_at, second = _slabs(planes[6:9], planes[9:], *ray)
        order = ti.select(first & second, ti.select(second_at < first_at, 1 << 16, -1 << 16), 0)
        votes += ti.select(first, 1, 0) + ti.select(second, 1 << 8, 0) + order
    return votes & 255, (votes >> 8) & 255, votes >> 16 > 0


@ti.func
def _slabs(
    low: tm.vec3, high: tm.vec3, origin: tm.vec3, inverse: tm.vec3, near: f32, far: f32
) -> Any:
    a, b = (low - origin) * inverse, (high - origin) * inverse
    enters, leaves = at_most(a, b), at_least(a, b)
    entry = at_least(at_least(enters.x, enters.y), at_least(enters.z, near))
    return entry, entry <= at_most(at_most(leaves.x, leaves.y), at_most(leaves.z, far)) * _SLACK


@ti.func
def shears(directions: Ref) -> Lanes:
    """For each ray, three axes along which it runs from (0, 0, 0) to (0, 0, 1)."""
    axes = ti.Struct(x=lanes.Vec3s(0.0), y=lanes.Vec3s(0.0), z=lanes.Vec3s(0.0))
    for lane in range(lanes.WIDTH):
        direction = directions[:, lane]
        size = ti.abs(direction)
        other = ti.select(size.y > size.z, tm.vec3(0, 1, 0), tm.vec3(0, 0, 1))
        main = ti.select(size.x > at_least(size.y, size.z), tm.vec3(1, 0, 0), other)
        along = dot(direction, main)
        z = main * (1 / ti.select(along == 0, 1.0, along))
        axes.x[:, lane] = (main.zxy - z * dot(direction, main.zxy)) * ti.select(
            along < 0, -1.0, 1.0
        )
        axes.y[:, lane] = main.yzx - z * dot(direction, main.yzx)
        axes.z[:, lane] = z
    return axes


@ti.func
def edge_areas(corners: Ref, origins: Ref, axes: Ref, lane: i32, fronts: i32, backs: i32) -> Any:
    """Whether a ray's line meets a side of a triangle that counts, and its unscaled weights there.

    It is watertight (Woop, Benthin and Wald 2013): neighbours project a shared corner alike, and
    compare the same two products for a shared edge, which no fused multiply-add can upset.
    """
    origin, x, y = origins[:, lane], axes.x[:, lane], axes.y[:, lane]
    a, b, c = corners[:3] - origin, corners[3:6] - origin, corners[6:9] - origin
    xs, ys = tm.vec3(dot(a, x), dot(b, x), dot(c, x)), tm.vec3(dot(a, y), dot(b, y), dot(c, y))
    left, right = xs.zxy * ys.yzx, ys.zxy * xs.yzx
    front = (left.x >= right.x) & (left.y >= right.y) & (left.z >= right.z)
    back = (left.x <= right.x) & (left.y <= right.y) & (left.z <= right.z)
    return ti.select(front, ti.select(back, 0, fronts), ti.select(back, backs, 0)), left - right


@ti.func
def crossing(corners: Ref, origins: Ref, axes: Ref, lane: i32, areas: tm.vec3) -> tm.vec3:
    """The second and third barycentric weights, and the distance along the ray."""
    total = areas.x + areas.y + areas.z
    weights = areas * (1 / ti.select(total == 0, 1.0, total))
    origin, z = origins[:, lane], axes.z[:, lane]
    a, b, c = corners[:3] - origin, corners[3:6] - origin, corners[6:9] - origin
    return tm.vec3(weights.yz, dot(a * weights.x + b * weights.y + c * weights.z, z))
