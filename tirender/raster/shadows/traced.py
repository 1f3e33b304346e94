"""Shadow rays from the rasterizer's fragments. They leave how much of a light each sees."""

from typing import Any

import numpy as np

from tirender.bvh import shadow
from tirender.bvh.poses import Poses
from tirender.bvh.trees import Entry, Nodes, TreeArrays, Trees, Triangles
from tirender.device import lanes, records
from tirender.device.fastmath import at_least, dot
from tirender.device.taichi import Array, Lanes, Ref, Void, i32, ti, tm, u32
from tirender.raster import fragments, pieces
from tirender.raster.canvas import Buffers, Target, block_index
from tirender.scene.settings import Settings
from tirender.shading import emitters, lights, samplers
from tirender.shading.geometry import Faces, Geometry, Paint, Parts, SceneArrays, Vertices
from tirender.stage.lighting import Lamp
from tirender.stage.view import View

_RAY_STEPS = 500  # loop turns


@records.extending(fragments.Job)
class Job:
    entry: Entry
    light: lights.Light
    sampler: samplers.Sampler
    purpose: i32


Jobs: Any = records.annotation(Job)


def trace(
    geometry: Geometry, view: View, target: Target, lamp: Lamp, purpose: int, settings: Settings
) -> None:
    device = geometry.device
    world = geometry.derived(Trees).world(geometry, np.array([settings.time]), None)
    rays = 1 if lamp.shape == "point" else settings.shadow_taps
    job = records.one(
        Job,
        **fragments.job_members(view, target, settings),
        entry=world.entry,
        light=lights.table([lamp]),
        sampler=samplers.record(settings._with({"samples": rays})),
        purpose=purpose,
    )
    buffers = device.shared(Buffers)
    for runs in device.large_launches(lanes.runs(target.size), _RAY_STEPS * rays * target.samples):
        _trace(*runs, job, *world.scene, *world.trees, buffers.depth, buffers.ids)


@ti.kernel
def _trace(
    first_run: i32,
    end_run: i32,
    jobs: Jobs,
    vertices: Vertices,
    faces: Faces,
    paint: Paint,
    texels: Array,
    parts: Parts,
    top: Nodes,
    nodes: Nodes,
    triangles: Triangles,
    poses: Poses,
    depth: Ref,
    ids: Ref,
) -> Void:
    scene = ti.static(SceneArrays(vertices, faces, paint, texels, parts))
    trees = ti.static(TreeArrays(top, nodes, triangles, poses))
    ti.loop_config(block_dim=lanes.BLOCK_DIM)
    for thread in range(lanes.threads(end_run - first_run)):
        if (run := first_run + thread) >= end_run:
            continue
        job, spot = records.read(Job, jobs, 0), fragments.no_spot()
        row, first_column, end_column = lanes.run_of_blocks(run, job.canvas.size)
        for column in range(first_column, end_column):
            block, more = tm.ivec2(column, row), 1
            pieces.restart(spot.pieces)
            while more:
                found, more = fragments.locate(scene, job, ids, block, spot, False)
                if found:
                    seen = _visible_share(job, scene, trees, block, spot)
                    _keep(job.canvas, block, spot.pieces, seen, depth, ids)


@ti.func
def _visible_share(job: Ref, scene: Ref, trees: Ref, block: tm.ivec2, spot: Ref) -> Lanes:
    """Each ray counts by the light that it would bring."""
    hits, draws, beams = shadow.no_hits(), samplers.no_draws(), lights.no_beams()
    hits.part, hits.triangles, hits.surface = spot.part, spot.triangles, spot.surface
    for lane in range(lanes.WIDTH):
        hits.id[lane], hits.taken[lane] = spot.pieces.id[lane], spot.pieces.share[lane] > 0
        draws.pixel[lane] = samplers.pixel_key(job.sampler, lanes.pixel(block, lane))
    shadow.settle(hits)
    seen, whole, moments = lanes.Floats(0.0), lanes.Floats(0.0), lanes.Ints(0)
    columns = ti.select(job.light.shape == lights.LINE, 1, job.sampler.columns)
    for ray in range(job.sampler.samples):
        draws.index = lanes.Ints(ray)
        points = samplers.square(job.sampler, draws, job.purpose, columns)
        emitters.sample(job.light, hits.surface.position, points, beams)
        passed = shadow.visibility(
            scene, trees, job.entry, job.shading, job.light, beams, moments, hits
        )
        for lane in range(lanes.WIDTH):
            cosine = dot(hits.surface.normal[:, lane], beams.toward[:, lane])
            weight = at_least(cosine, 1e-6) * (beams.strength[lane] + 1e-20)
            seen[lane] += weight * dot(passed[:, lane], tm.vec3(1 / 3))
            whole[lane] += weight
    return seen / whole


@ti.func
def _keep(canvas: Ref, block: tm.ivec2, taken: Ref, seen: Ref, depth: Ref, ids: Ref) -> None:
    for sample in range(canvas.samples):
        index = block_index(canvas, sample, block)
        own = (ti.cast(ids[index], i32) == taken.id) & (taken.share > 0)
        old = depth[index + canvas.stencil]
        depth[index + canvas.stencil] = ti.select(own, ti.bit_cast(seen, u32), old)
