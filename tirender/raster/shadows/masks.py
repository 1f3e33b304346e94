"""Shadows that are found for each sample of the picture: stencil counts, or shadow rays."""

from tirender.device import lanes
from tirender.device.fastmath import at_least, dot
from tirender.device.taichi import Ref, f32, i32, ti, tm
from tirender.raster.canvas import block_index
from tirender.shading.geometry import at_corners

COUNTED, TRACED = range(2)


@ti.func
def read(
    job: Ref, lamp: Ref, depth: Ref, ids: Ref, block: tm.ivec2, spot: Ref, visible: Ref
) -> None:
    """The mean over each fragment's samples."""
    # A smooth surface is still lit a little way past its last lit facet. There a closed mesh has
    # two of its own faces in the way, and counting them would leave a saw-toothed edge.
    own = lanes.Ints(0)
    for lane in range(lanes.WIDTH):
        toward = lamp.light.position - spot.surface.position[:, lane] * lamp.light.local
        away = dot(spot.surface.face_normal[:, lane], toward) < 0
        own[lane] = ti.select(
            away & _curves_toward(spot.triangles, spot.surface, lane, toward), 2, 0
        )
    lit, samples = lanes.Floats(0.0), lanes.Floats(0.0)
    for sample in range(job.canvas.samples):
        index = block_index(job.canvas, sample, block)
        found, words = ti.cast(ids[index], i32), ti.cast(depth[index + lamp.mask], i32)
        for lane in range(lanes.WIDTH):
            clear = ti.select((words[lane] <= 0) | (words[lane] == own[lane]), 1.0, 0.0)
            share = ti.select(job.technique == COUNTED, clear, ti.bit_cast(words[lane], f32))
            lit[lane] += ti.select(found[lane] == spot.pieces.id[lane], share, 0.0)
            samples[lane] += ti.select(found[lane] == spot.pieces.id[lane], 1.0, 0.0)
    for lane in range(lanes.WIDTH):
        visible[:, lane] = tm.vec3(lit[lane] / at_least(samples[lane], 1.0))


@ti.func
def _curves_toward(triangles: Ref, surface: Ref, lane: i32, toward: tm.vec3) -> i32:
    """Whether the normal turns to the light as one goes toward it. In a hollow it turns away."""
    a, b, c = at_corners(triangles.normals, lane)
    second, third = dot(triangles.second[:, lane], toward), dot(triangles.third[:, lane], toward)
    turn = dot((b - a) * second + (c - a) * third, toward)
    return turn * dot(a + b + c, surface.face_normal[:, lane]) > 0
