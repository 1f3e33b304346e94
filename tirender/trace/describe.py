"""Depth, normals and ids, from one ray through each pixel's centre as the shutter opens."""

from typing import Any

from tirender.bvh import shadow, traverse
from tirender.bvh.poses import Poses
from tirender.bvh.trees import Entry, Nodes, TreeArrays, Triangles
from tirender.device import lanes, records
from tirender.device.taichi import Array, Ref, Void, i32, ti
from tirender.film import maps
from tirender.shading import camera, paint
from tirender.shading.geometry import Faces, Paint, Parts, SceneArrays, Vertices
from tirender.trace import hits, lens


@ti.dataclass
class Job:
    lens: lens.Lens
    entry: Entry
    sheet: maps.Sheet
    shading: i32


Jobs: Any = records.annotation(Job)


@ti.kernel
def describe(
    first_block: i32,
    end_block: i32,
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
    words: Array,
    bumps: Ref,
) -> Void:
    scene = ti.static(SceneArrays(vertices, faces, attributes, texels, parts))
    trees = ti.static(TreeArrays(top, nodes, triangles, poses))
    ti.loop_config(block_dim=lanes.BLOCK_DIM)
    for thread in range(lanes.threads(end_block - first_block)):
        if (index := first_block + thread) >= end_block:
            continue
        job = records.read(Job, jobs, 0)
        block, points = lanes.nth_block(index, job.sheet.size), lanes.Vec2s(0.0)
        for lane in range(lanes.WIDTH):
            points[:, lane] = lanes.pixel(block, lane) + 0.5
        rays, query = lens.pinhole(job.lens, points)
        found = shadow.no_hits()
        traverse.search(scene, trees, job.entry, rays, job.lens.cull, query, False)
        while hits.take(scene, trees, rays, query, job.shading, found):
            if ti.static(bumps):
                paint.apply(scene, job.lens.camera, rays, camera.pixel_sides, True, found)
            maps.write(job.sheet, block, found.taken, found.part, found.id, found.surface, words)
