"""Each way of choosing directions, against its own density, by Pearson's chi-square test."""

import numpy as np
import pytest

import tirender
from tests.support.scenes import quad
from tirender.device import lanes, records, runtime
from tirender.device.taichi import Array, Void, f32, i32, rows_of, ti, tm
from tirender.shading import environment, lights, scatter
from tirender.shading.emitters import sample
from tirender.shading.geometry import Faces, Parts, SceneArrays, Vertices
from tirender.stage.lighting import Lamp
from tirender.trace.path import emitters, media, microfacet, sources

COSINE, FACETS, SKY, GLOWS, SPHERE = range(5)
EYE, WIDTH = (0.6, 0, 0.8), 0.4
ROWS, COLUMNS, FINE = 12, 24, 24  # bins of equal solid angle, and points along each of their sides
SAMPLES = 200_000
Skies, Indices = records.annotation(environment.Sky), records.annotation(sources.Index)
Lamps = records.annotation(lights.Light)
Pairs, Ways = rows_of(2, f32), rows_of(4, f32)


@ti.kernel
def _run(
    kind: i32,
    draws: i32,
    points: Pairs,
    ways: Ways,
    skies: Skies,
    indices: Indices,
    words: Array,
    vertices: Vertices,
    faces: Faces,
    attributes: Ways,
    texels: Array,
    parts: Parts,
) -> Void:
    """If it `draws`, fill in directions; and then their densities."""
    scene = ti.static(SceneArrays(vertices, faces, attributes, texels, parts))
    for k in range(ways.shape[0]):
        sky, index = (
            records.read(environment.Sky, skies, 0),
            records.read(sources.Index, indices, 0),
        )
        up, eye, way, density = tm.vec3(0, 0, 1), tm.vec3(EYE), ways[k].xyz, 1 / (4 * np.pi)
        if kind == COSINE:
            way = ti.select(draws, scatter.cosine_lobe(up, points[k]), way)
            density = ti.max(way.z, 0) / np.pi
        elif kind == FACETS:
            facet = scatter.facet(up, eye, ti.sqrt(WIDTH), points[k])
            way = ti.select(draws, 2 * facet.dot(eye) * facet - eye, way)
            half = (way + eye).normalized().z
            density = ti.select(half > 0, microfacet.reflection_density(half, eye.z, WIDTH), 0.0)
        elif kind == SKY:
            way = ti.select(draws, emitters.toward_sky(index, sky, words, points[k]), way)
            density = emitters.sky_density(index, sky, words, way)
        elif kind == GLOWS:
            way, _, density = emitters.toward_glow(index, scene, words, tm.vec3(0), points[k])
        else:
            way = ti.select(draws, media.any_direction(points[k]), way)
        ways[k] = tm.vec4(way, density)


@pytest.fixture(scope="module")
def run():
    random = np.random.default_rng(0)
    objects = [quad(z=1, material={"emission": 1}), quad(0.5, z=-2, material={"emission": 12})]
    around = {"image": random.random((8, 16, 3)) ** 6, "rotate": 30}
    renderer = tirender.Renderer({"objects": objects, "environment": around}, backend="cpu")
    shot = renderer._shot(None, renderer._settings)

    def run(kind, ways=None):
        draws = ways is None
        ways = (
            np.zeros((SAMPLES, 4), "f4") if draws else np.pad(ways, [(0, 0), (0, 1)]).astype("f4")
        )
        with runtime.using("cpu") as device:
            geometry = renderer._uploaded(device, shot.stage)
            words, index = sources.pack(geometry, shot, np.full(2, -1))
            sky = environment.record(shot, renderer._settings, np.zeros(3))
            points = random.random((len(ways), 2), "f4")
            _run(kind, draws, points, ways, sky, index, words, *geometry.arrays)
        return ways[:, :3], ways[:, 3], shot.stage

    return run


def assert_fits(counts, expected):
    """Sparse bins are pooled. The statistic has a mean of n and a variance of 2n."""
    full = expected > 20
    assert abs(counts[~full].sum() - expected[~full].sum()) < 5 * np.sqrt(expected[~full].sum() + 9)
    statistic, n = ((counts - expected)[full] ** 2 / expected[full]).sum(), full.sum()
    assert n > 30 and statistic < n + 4 * np.sqrt(2 * n)


@pytest.mark.parametrize("kind", [COSINE, FACETS, SKY, SPHERE])
def test_directions(run, kind):
    x, y, z = run(kind)[0].T
    counts, _, _ = np.histogram2d(z, np.arctan2(y, x), (ROWS, COLUMNS), [(-1, 1), (-np.pi, np.pi)])
    heights, turns = (np.indices((ROWS * FINE, COLUMNS * FINE)) + 0.5).reshape(2, -1)
    heights, turns = heights * 2 / (ROWS * FINE) - 1, turns * 2 * np.pi / (COLUMNS * FINE) - np.pi
    girths = np.sqrt(1 - heights**2)
    densities = run(
        kind, np.column_stack([girths * np.cos(turns), girths * np.sin(turns), heights])
    )[1]
    shares = (
        densities.reshape(ROWS, FINE, COLUMNS, FINE).mean(axis=(1, 3)) * 4 * np.pi / counts.size
    )
    assert shares.sum() == pytest.approx(1, abs=0.005)
    assert_fits(counts, shares * SAMPLES)


def test_points_on_glowing_meshes(run):
    offsets, densities, stage = run(GLOWS)
    x, y, z = (offsets / stage.scale + stage.origin).T
    for own, half, share in ((z > 0, 1, 0.25), (z < 0, 0.5, 0.75)):
        counts, _, _ = np.histogram2d(x[own], y[own], 8, [(-half, half)] * 2)
        assert_fits(counts, np.full((8, 8), SAMPLES * share / 64))
        per_area = share / (2 * half * stage.scale) ** 2
        lengths = np.linalg.norm(offsets[own], axis=1)
        np.testing.assert_allclose(
            densities[own], per_area * lengths**3 / np.abs(offsets[own, 2]), rtol=1e-3
        )


@ti.kernel
def _toward_lamp(lamps: Lamps, points: Pairs, ways: Ways) -> Void:
    """Each direction from the origin, and its strength."""
    for block in range(points.shape[0] // lanes.WIDTH):
        own, beams = lanes.Vec2s(0.0), lights.no_beams()
        for lane in range(lanes.WIDTH):
            own[:, lane] = points[block * lanes.WIDTH + lane]
        sample(records.read(lights.Light, lamps, 0), lanes.Vec3s(0.0), own, beams)
        for lane in range(lanes.WIDTH):
            ways[block * lanes.WIDTH + lane] = tm.vec4(beams.toward[:, lane], beams.strength[lane])


@pytest.mark.parametrize("shape", ["rectangle", "ball", "line"])
def test_directions_to_a_near_lamp(shape):
    """They are even over the angle that it fills, as their equal strengths claim."""
    sides = np.array([[2.0, 0, 0], [0, float(shape == "rectangle"), 0]])
    placed = np.array([0.0, 0, 1]), np.array([0.0, 0, -1]), np.ones(3), np.eye(3)[2], True
    ways, points = np.zeros((SAMPLES, 4), "f4"), np.random.default_rng(0).random((SAMPLES, 2), "f4")
    with runtime.using("cpu"):
        _toward_lamp(
            lights.table([Lamp(*placed, shape=shape, radius=0.6, sides=sides)]), points, ways
        )
    x, y, z, strengths = ways.T
    if shape == "rectangle":
        counts, across, down = np.histogram2d(x / z, y / z, 8, [(-1, 1), (-0.5, 0.5)])
        corners = np.arctan(np.outer(across, down) / np.sqrt(1 + across[:, None] ** 2 + down**2))
        shares = np.diff(np.diff(corners, axis=0))
    elif shape == "ball":
        counts, _, _ = np.histogram2d(z, np.arctan2(y, x), 8, [(0.8, 1), (-np.pi, np.pi)])
        shares = np.ones((8, 8))
    else:
        counts, shares = np.histogram(np.arctan2(x, z), 64, (-np.pi / 4, np.pi / 4))[0], np.ones(64)
    assert_fits(counts, shares / shares.sum() * SAMPLES)
    np.testing.assert_allclose(strengths, strengths.mean(), rtol=1e-3)


@ti.kernel
def _walk(points: Pairs) -> Void:
    for k in range(points.shape[0]):
        points[k].x = media.free_path(tm.vec3(1, 2, 5), tm.vec3(0.2, 0.3, 0.5), points[k])


def test_free_paths():
    points = np.random.default_rng(0).random((SAMPLES, 2), "f4")
    with runtime.using("cpu"):
        _walk(points)
    counts, edges = np.histogram(points[:, 0], 60, (0, 4))
    assert_fits(counts, -np.diff(np.exp(-np.outer(edges, [1, 2, 5])) @ [0.2, 0.3, 0.5]) * SAMPLES)
