"""The fill rule, multisampling, and the limits of the buffers."""

import numpy as np
import pytest

from tests.support import oracle
from tests.support.scenes import FRONT, WHITE, ball, grid, quad, still_life
from tirender.raster import bands, specks


@pytest.mark.parametrize(("cells", "jitter"), [(7, 0.24), (8, 0), (64, 0), (150, 0.24)])
@pytest.mark.parametrize("samples", [1, 4])
def test_a_grid_covers_every_sample_exactly_once(rasterize, cells, jitter, samples):
    """A sample that was covered twice would go to whichever triangle is listed last."""
    vertices, faces = grid(cells, jitter, seed=cells)
    colors = np.random.default_rng(0).random((len(faces), 3))

    def picture(order):
        apart = {"vertices": vertices[faces[order]].reshape(-1, 3), "material": WHITE}
        apart |= {
            "faces": np.arange(faces.size).reshape(-1, 3),
            "colors": colors[order].repeat(3, 0),
        }
        scene = {"camera": FRONT, "objects": [apart]}
        return rasterize(
            scene,
            size=(32, 32),
            samples=samples,
            background="transparent",
            outputs=("color", "linear"),
        )

    forward, backward = picture(slice(None)), picture(slice(None, None, -1))
    assert forward.rgba[..., 3].min() == 255
    np.testing.assert_allclose(forward.linear, backward.linear, atol=1e-6)


def test_a_centre_on_an_edge_belongs_to_the_top_and_left(rasterize):
    scene = {"camera": FRONT | {"height": 8}, "objects": [quad(1.5)]}
    rows, columns = np.nonzero(rasterize(scene, size=(8, 8), outputs="depth").depth)
    assert set(rows) == set(columns) == {2, 3, 4}


def test_the_last_of_coincident_triangles_wins(rasterize):
    scene = {"camera": FRONT, "objects": [quad(3)] * 40}
    assert (rasterize(scene, outputs="object_id").object_id == 39).all()


@pytest.mark.parametrize("samples", [2, 4, 7, 16, 64])
def test_an_edge_crosses_the_samples_one_at_a_time(rasterize, samples):
    """Its height grows by one pixel across the picture, so coverage is a staircase."""
    corners = [[-128, -1, 0], [128, -1, 0], [128, 0, 0], [-128, -9, 0], [128, -9, 0]]
    ramp = {"vertices": corners, "faces": [[0, 1, 2], [3, 4, 1], [3, 1, 0]], "material": WHITE}
    scene = {"camera": FRONT, "objects": [ramp]}
    cover = rasterize(scene, size=(256, 2), samples=samples, outputs="linear").linear[1, :, 0]
    assert len(np.unique(cover.round(4))) == samples + 1
    assert np.abs(cover - (np.arange(256) + 0.5) / 256).max() < 0.5 / samples + 0.006


def test_buckets_join_without_seams(rasterize):
    scene = still_life(lights=[{"type": "point", "position": [1, 4, 3], "intensity": 15}])
    frame = rasterize(scene, size=(400, 240), samples=64, shadows="none", outputs="linear")
    expected, hit = oracle.picture(scene, (400, 240))
    assert (np.abs(frame.linear - expected) < 0.01)[hit.solid].mean(axis=None) > 0.97
    open_floor = (frame.linear - expected)[:, 300]
    assert np.abs(open_floor[110:130]).max() < 1e-3


def test_more_triangles_than_one_launch_takes(rasterize):
    front, back = ball((0, 0, 0), 0.5, 6), ball((0, 0, -1), 0.9, 6)
    scene = {"camera": FRONT, "objects": [front, *[back] * 6, quad(3, -3)]}
    assert 7 * len(back["faces"]) > bands._BATCH * bands._BATCHES
    frame = rasterize(scene, outputs=("depth", "object_id"))
    assert np.isclose(frame.depth, oracle.trace(scene, (64, 48)).depth, rtol=1e-3).mean() > 0.998
    assert set(np.unique(frame.object_id)) == {0, 6, 7}


def test_thousands_of_clipped_triangles_all_find_room(rasterize):
    depths = np.random.default_rng(1).permutation(1500) / 1500
    corners = np.array([[-3000, -1200, 0], [3000, -1200, 0], [0, 2400, 0]])
    vertices = (corners - depths[:, None, None] * [0, 0, 1]).reshape(-1, 3)
    stack = {"vertices": vertices, "faces": np.arange(4500).reshape(-1, 3)}
    frame = rasterize(
        {"camera": FRONT | {"height": 16}, "objects": [stack]}, size=(8, 8), outputs="face_id"
    )
    assert (frame.face_id == depths.argmin()).all()


@pytest.mark.parametrize("seed", range(3))
def test_specks_cover_what_any_triangle_would(preview, monkeypatch, seed):
    """The overlapping copies tie in depth, among triangles that are specks and that are not."""
    vertices, faces = grid(40, 0.24, seed)
    vertices[:, 2] = np.sin(5 * vertices[:, 0]) / 4
    sheet = {"vertices": vertices, "faces": faces}
    scene = still_life(objects=[sheet, sheet, ball((0, 1, 0), 0.6, 4), quad(1)])
    options = {"size": (130, 97), "outputs": ("object_id", "face_id", "linear"), "shadow_size": 128}
    usual = preview(scene, **options)
    monkeypatch.setattr(specks, "MANY", 0)
    quick = preview(scene, **options)
    for name in options["outputs"]:
        assert np.array_equal(getattr(quick, name), getattr(usual, name))


@pytest.mark.parametrize("cells", [10, 25, 60])
def test_a_pixel_is_the_mean_of_its_samples(rasterize, cells):
    """Four samples are among the centres of a picture four times as fine, which has one each."""
    vertices, faces = grid(cells, 0.24, seed=cells)
    corners = (np.round(vertices * 1024) / 1024)[faces]  # so that neither picture snaps them
    rng = np.random.default_rng(cells)
    colors, owners = rng.random((len(faces), 3)), rng.choice(3, len(faces), p=[0.6, 0.3, 0.1])
    objects = [
        {
            "vertices": corners[owners == k].reshape(-1, 3),
            "faces": np.arange(3 * np.sum(owners == k)).reshape(-1, 3),
            "colors": colors[owners == k].repeat(3, 0),
            "material": WHITE,
        }
        for k in range(2)
    ]
    scene = {"camera": FRONT, "objects": objects}
    fine = rasterize(scene, size=(128, 128), outputs="linear").linear
    expected = np.mean([fine[y::4, x::4] for x, y in enumerate([1, 3, 0, 2])], axis=0)
    frame = rasterize(scene, size=(32, 32), samples=4, outputs="linear")
    np.testing.assert_allclose(frame.linear, expected, atol=1e-5)
