"""Depth, normals and ids from a visibility buffer with one sample at each pixel's centre."""

from typing import Any

from tirender.device import lanes, records
from tirender.device.taichi import Array, Ref, Void, i32, ti, tm
from tirender.film import maps
from tirender.raster import fragments, pieces
from tirender.shading import camera, paint
from tirender.shading.geometry import Faces, Paint, Parts, SceneArrays, Vertices


@records.extending(fragments.Job)
class Job:
    sheet: maps.Sheet


Jobs: Any = records.annotation(Job)


@ti.kernel
def describe(
    first_run: i32,
    end_run: i32,
    jobs: Jobs,
    vertices: Vertices,
    faces: Faces,
    attributes: Paint,
    texels: Array,
    parts: Parts,
    words: Array,
    ids: Ref,
    bumps: Ref,
) -> Void:
    scene = ti.static(SceneArrays(vertices, faces, attributes, texels, parts))
    ti.loop_config(block_dim=lanes.BLOCK_DIM)
    for thread in range(lanes.threads(end_run - first_run)):
        if (run := first_run + thread) >= end_run:
            continue
        job = records.read(Job, jobs, 0)
        spot = fragments.no_spot()
        row, first_column, end_column = lanes.run_of_blocks(run, job.canvas.size)
        for column in range(first_column, end_column):
            block, more = tm.ivec2(column, row), 1
            pieces.restart(spot.pieces)
            while more:
                found, more = fragments.locate(scene, job, ids, block, spot, False)
                if found:
                    if ti.static(bumps):
                        paint.apply(scene, job.camera, spot.rays, camera.pixel_sides, True, spot)
                    maps.write(
                        job.sheet,
                        block,
                        spot.pieces.share,
                        spot.part,
                        spot.pieces.id,
                        spot.surface,
                        words,
                    )
