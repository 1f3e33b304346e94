"""How much work it takes to find what each pixel's ray hits."""

from typing import Any

import numpy as np

from tirender.bvh import traverse
from tirender.bvh.poses import Poses
from tirender.bvh.trees import Entry, Nodes, TreeArrays, Trees, Triangles
from tirender.device import lanes, records
from tirender.device.taichi import Array, Void, i32, ti, tm
from tirender.scene.settings import Settings
from tirender.shading.geometry import Faces, Geometry, Paint, Parts, SceneArrays, Vertices
from tirender.stage.shot import Shot
from tirender.trace import lens, passes


@ti.dataclass
class Job:
    lens: lens.Lens
    entry: Entry
    width: i32


Jobs: Any = records.annotation(Job)


def render(geometry: Geometry, shot: Shot, settings: Settings) -> np.ndarray:
    device, (width, height) = geometry.device, settings.size
    world = geometry.derived(Trees).world(geometry, shot.times, shot.path)
    job = records.one(
        Job, lens=lens.record(shot, shot.view, settings), entry=world.entry, width=width
    )
    costs = device.scratch(np.int32, width * height)
    for span in device.large_launches(width * height, passes.LONGEST_RAY):
        _count(*span, job, *world.scene, *world.trees, costs)
    return device.download(costs).reshape(height, width)


@ti.kernel
def _count(
    first_pixel: i32,
    end_pixel: i32,
    jobs: Jobs,
    vertices: Vertices,
    faces: Faces,
    attributes: Paint,
    texels: Array,
    parts: Parts,
    top: Nodes,
    nodes: Nodes,
    triangles: Triangles,
    poses: Poses,
    costs: Array,
) -> Void:
    scene = ti.static(SceneArrays(vertices, faces, attributes, texels, parts))
    trees = ti.static(TreeArrays(top, nodes, triangles, poses))
    ti.loop_config(block_dim=lanes.BLOCK_DIM * lanes.WIDTH)
    for thread in range(lanes.threads(end_pixel - first_pixel)):
        if (pixel := first_pixel + thread) >= end_pixel:
            continue
        job, points = records.read(Job, jobs, 0), lanes.Vec2s(0.0)
        for lane in range(lanes.WIDTH):  # all alike, so that the packet's walk is this ray's
            points[:, lane] = tm.vec2(pixel % job.width, pixel // job.width) + 0.5
        rays, query = lens.pinhole(job.lens, points)
        traverse.search(scene, trees, job.entry, rays, job.lens.cull, query, False)
        costs[pixel] = query.tests
