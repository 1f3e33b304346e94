"""What a large mesh takes on the host."""

import tracemalloc

import numpy as np
import pytest
import trimesh

import tirender
from tirender import chunks
from tirender.stage.stage import Stage

BALL = trimesh.creation.icosphere(7)


@pytest.mark.parametrize(("suffix", "most"), [("ply", 220), ("stl", 280)])
def test_loading_takes_few_bytes_for_each_triangle(tmp_path, suffix, most):
    trimesh.creation.box().export(small := tmp_path / f"small.{suffix}")
    BALL.export(large := tmp_path / f"large.{suffix}")
    tirender.load(small)  # imports the reader
    tracemalloc.start()
    try:
        (part,) = Stage(tirender.load(large)).parts
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak / len(BALL.faces) < most
    assert len(part.mesh.positions) == len(BALL.vertices) > chunks.ROWS
    np.testing.assert_allclose(part.mesh.normals, trimesh.unitize(part.mesh.positions), atol=1e-3)
