"""Khronos's test models, at the pixels that their expected pictures are about."""

from functools import cache

import numpy as np
import pytest

import tirender
from tests.support import oracle

pytestmark = pytest.mark.long


@pytest.fixture
def shot(engine, backend, shared):
    """A square of a model, seen along -Z."""

    @cache
    def renderer(name):
        settings = {"engine": engine, "samples": 1, "shadows": "none", "shading": "unlit"}
        return tirender.Renderer(shared / "models/gltf" / name, backend=backend, **settings)

    def take(name, x, y, side, pixels=24, **settings):
        camera = {"position": [x, y, 20], "target": [x, y, 0], "projection": "orthographic"}
        return renderer(name).render(
            camera=camera | {"height": side}, size=(pixels, pixels), **settings
        )

    return take


def share(frame, hue):
    """Of the pixels, how many are strongly red, green or blue."""
    rgb = frame.rgba[..., :3].astype(int)
    channel = "rgb".index(hue)
    return (rgb[..., channel] > np.delete(rgb, channel, axis=2).max(axis=2) + 60).mean()


def test_every_texture_setting_shows_its_tick(shot):
    for y in 2.54 - 1.037 * np.arange(8):
        tile = shot("TextureSettingsTest.glb", 0.5, y, 0.8)
        assert share(tile, "g") > 0.08 and share(tile, "r") == 0


def test_alpha_modes_cut_where_the_arrows_point(shot):
    name = "AlphaBlendModeTest.glb"
    for x, index, arrow in ((0, 5, 1.47), (1.5, 7, 1.08), (3, 6, 0.68)):
        ids = shot(name, x, arrow, 0.2, outputs="object_id").object_id
        assert (ids[:6] == 0).all() and (ids[-6:] == index).all()
    assert (shot(name, -3, 1.7, 0.2, outputs="object_id").object_id == 8).all()
    opaque, high, low = (
        shot(name, x, y, 0.3).rgba[..., 0].std() for x, y in ((-3, 1), (-1.5, 1.6), (-1.5, 0.5))
    )
    assert high < 0.4 * opaque and low > 0.65 * opaque  # the stripes fade out upward
    for x in (-2.6, -1.1):
        tick = shot(name, x, 0, 0.2)
        assert share(tick, "g") > 0.02 and share(tick, "r") == 0


def test_texture_transforms_show_ticks_and_aim_the_arrows(shot):
    name = "TextureTransformTest/TextureTransformTest.gltf"
    assert (
        share(shot(name, -1.1, 0.55, 0.9), "g") > 0.7 and share(shot(name, 0, 0.55, 0.9), "b") > 0.7
    )
    for tip in ((-1.27, -0.83), (-0.12, -0.46), (0.95, -0.64)):
        assert shot(name, *tip, 0.02).rgba[..., :3].max() < 60


def test_corners_have_their_colours_and_vertex_colours_hide_the_crosses(shot):
    rgba = shot("TextureCoordinateTest.glb", 0, 0, 2.8, pixels=4).rgba[
        [0, 0, 3, 3], [1, 2, 1, 2], :3
    ]
    assert (
        np.argsort(rgba, axis=1)[:, [0, 2]].tolist()[1:] == [[2, 0], [0, 2], [0, 1]]
        and rgba[0, 2] < 60
    )
    for x, hue in zip((-0.5, 0, 0.5), "rgb", strict=True):
        tile = shot("VertexColorTest.glb", x, 0.3, 0.3)
        assert share(tile, hue) > 0.08 and (tile.rgba[..., :3] > 100).sum(axis=2).max() == 1


def test_mapped_normals_match_real_bumps_however_the_texture_lies(shot):
    for y in (0.8, 0.4, 0, -0.4, -0.8):
        real, *mapped = (
            shot(
                "NormalTangentMirrorTest.glb", x, y, 0.1, 8, shading="phong", outputs="normal"
            ).normal
            for x in (-1.27, -0.95, -0.63, -0.3)
        )
        assert np.ptp(real[..., 0]) > 0.7
        assert min(oracle.dot(real, normals).min() for normals in mapped) > 0.97


def test_the_sparse_accessor_raises_three_peaks(shot):
    heights = (shot("SimpleSparseAccessor.gltf", 3, 3, 7, 70, outputs="depth").depth > 0).sum(
        axis=0
    )
    np.testing.assert_allclose(heights[[15, 25, 35, 45, 55]], [20, 11, 29, 11, 39], atol=1)


def test_the_second_uvs_place_a_glowing_logo(render, shared):
    scene = tirender.load(shared / "models/gltf/MultiUVTest.glb")
    scene.lights = []
    camera = {"position": [0, 0, 5], "target": [0, 0, 0], "projection": "orthographic", "height": 2}
    glow = np.argwhere(render(scene, camera=camera, size=(48, 48)).rgba[..., 1] > 100)
    assert 100 < len(glow) < 500 and np.abs(glow.mean(axis=0) - 24).max() < 4


def test_arrows_of_every_side_point_at_their_targets(preview, shared):
    renderer = tirender.Renderer(shared / "models/gltf/OrientationTest.glb", backend="cpu")
    names = [
        item.name for item in tirender.load(shared / "models/gltf/OrientationTest.glb").objects
    ]
    for axis, letter in enumerate("XYZ"):
        for sign, number in ((1, 1), (-1, 2)):
            camera = {"position": np.eye(3)[axis] * 20 * sign, "projection": "orthographic"}
            ids = renderer.render(camera=camera, size=(99, 99), outputs="object_id").object_id
            arrow, target = (
                np.argwhere(ids == names.index(f"{kind}{letter}{number}"))
                for kind in ("Arrow", "Target")
            )
            along = np.linalg.svd(arrow - arrow.mean(axis=0))[2][0]
            assert abs(along @ oracle.unit(target.mean(axis=0) - arrow.mean(axis=0))) > 0.999


@pytest.mark.parametrize(
    ("name", "hue", "least", "upright"),
    [
        ("gltf/BoxInterleaved.glb", "r", 0.3, False),
        ("gltf/BoxVertexColors.glb", "b", 0.005, False),
        ("gltf/BoxAnimated.glb", "b", 0, False),
        ("gltf/AnimatedMorphCube.glb", "b", 0, False),
        ("gltf/CesiumMilkTruck.glb", "b", 0, False),
        ("gltf/CesiumMan.glb", "b", 0, True),
        ("gltf/RiggedFigure.glb", "b", 0, True),
        ("gltf/RiggedFigure-Draco/RiggedFigure.gltf", "b", 0, True),
        ("mesh/featuretype.3MF", "b", 0, False),
        ("mesh/cornell_box.obj", "r", 0.03, False),
    ],
)
def test_default_pictures_are_well_exposed(preview, shared, name, hue, least, upright):
    frame = preview(shared / "models" / name, outputs=("color", "linear", "depth"))
    solid = frame.depth > 0
    assert solid.mean() > 0.05 and 0.15 < frame.linear[solid].max(axis=1).mean() < 0.8
    assert share(frame, hue) >= least
    assert (solid.any(axis=1).sum() > 1.2 * solid.any(axis=0).sum()) == upright


def test_a_models_cameras_are_used_unless_the_view_is_turned(preview, shared):
    path = shared / "models/gltf/Cameras.gltf"
    widths = [
        (preview(path, outputs="depth", **keys).depth > 0).sum(axis=1)
        for keys in ({}, {"camera_index": 1}, {"azimuth": 0})
    ]
    perspective, orthographic, automatic = (rows[rows > 0] for rows in widths)
    assert perspective[0] < perspective[-1] < 30 < automatic.max() and (orthographic == 24).all()
    with pytest.raises(tirender.InputError, match="the model has 2"):
        preview(path, camera_index=2)
