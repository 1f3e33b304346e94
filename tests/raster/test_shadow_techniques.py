"""Biases, filters and fits of shadow maps, and shadow rays from the rasterizer."""

import numpy as np
import pytest
import trimesh

import tirender
from tests.support.scenes import ABOVE, FRONT, block, floor, quad, still_life
from tests.support.shadows import LIGHTS, error, visibility

FILTERS = ["hard", "pcf", "poisson", "stratified", "rotated", "esm", "pcss"]
FITS = ["view", "scene", "cascades", "lispsm"]
SUN = LIGHTS["directional"]


@pytest.mark.parametrize("kind", FILTERS)
def test_any_filter_works_with_any_fit_and_light(rasterize, kind):
    for index, fit in enumerate(FITS):
        light = [SUN, LIGHTS["near point"], LIGHTS["spot"]][(index + FILTERS.index(kind)) % 3]
        found = error(rasterize, still_life(lights=[light]), shadow_filter=kind, shadow_fit=fit)
        assert found < 0.06, fit


@pytest.mark.parametrize("name", ["stanford-bunny", "teapot", "suzanne"])
def test_real_models_against_shadow_rays(preview, shared, name):
    mesh = trimesh.load_mesh(shared / f"models/mesh/{name}.obj", process=False)
    mesh.apply_scale(1.5 / mesh.extents.max())
    mesh.apply_translation(-mesh.bounds.mean(axis=0) * [1, 0, 1] - [0, mesh.bounds[0, 1], 0])
    scene = {"camera": ABOVE | {"fov": 25}, "lights": [LIGHTS["point"]]}
    scene["objects"] = [floor(), {"vertices": mesh.vertices, "faces": mesh.faces}]
    size = (320, 240)
    traced = visibility(preview, scene, size=size, shadows="ray")[0] < 0.5
    assert error(preview, scene, size, shadows="ray") < 0.005
    for limit, settings in ((0.01, {"shadows": "volume"}), (0.04, {"shadow_size": 2048})):
        found = visibility(preview, scene, size=size, **settings)[0] < 0.5
        assert (found != traced).sum() < limit * traced.sum()
        assert error(preview, scene, size, **settings) < limit


def acne(render, degrees, **settings):
    way = [-np.cos(np.radians(degrees)), -np.sin(np.radians(degrees)), -0.1]
    scene = {"camera": ABOVE, "lights": [SUN | {"direction": way}], "objects": [floor()]}
    visible, reached = visibility(render, scene, shadow_fit="scene", **settings)
    return 1 - visible[reached].mean()


@pytest.mark.parametrize(
    ("bias", "clean", "spotted"),
    [
        ("none", [], [45]),
        ("constant", [45], [8]),
        ("slope", [45, 8], [1]),
        ("backface", [45, 1], []),
        ("auto", [45, 8, 2], []),
    ],
)
def test_each_bias_cures_acne_down_to_its_own_angle(rasterize, bias, clean, spotted):
    assert all(acne(rasterize, degrees, shadow_bias=bias) < 1e-3 for degrees in clean)
    assert all(acne(rasterize, degrees, shadow_bias=bias) > 0.05 for degrees in spotted)


def test_too_much_bias_detaches_a_shadow(preview):
    camera = {
        "position": [0.25, 3, 0],
        "target": [0.25, 0, 0],
        "projection": "orthographic",
        "height": 0.5,
    }
    scene = {
        "camera": camera,
        "lights": [SUN],
        "objects": [floor(), block((-0.001, 0.5, 0), (0.002, 1, 2))],
    }
    visible, _ = visibility(
        preview, scene, size=(64, 64), shadow_bias="constant", shadow_bias_amount=150
    )
    assert visible[:, :4].min() > 0.9 and visible[:, -4:].max() < 0.1


def edge(render, light, height=1, **settings):
    """Visibility from x = -2 to 2 on a wall, behind a blind whose edge is over x = 0."""
    scene = {"camera": FRONT | {"height": 1, "near": 1.99}, "lights": [light]}
    scene["objects"] = [quad(4), quad(4, height, translate=[-4, 0, 0])]
    return visibility(render, scene, size=(128, 32), **settings)[0]


DOWN = {"type": "directional", "direction": [0, 0, -1]}


@pytest.mark.parametrize("kind", FILTERS[1:])
def test_a_filters_radius_sets_the_width_of_its_edge(preview, kind):
    def blur(radius):
        visible = edge(
            preview, DOWN, shadow_filter=kind, shadow_radius=radius, shadow_size=96
        ).mean(axis=0)
        return (visible * (1 - visible)).sum()

    assert 3 < blur(6) / blur(1.5) < 6


def test_hard_is_all_or_nothing_and_taps_set_the_number_of_levels(preview):
    assert set(np.unique(edge(preview, DOWN, shadow_filter="hard", shadow_size=64).round(4))) == {
        0,
        1,
    }
    visible = edge(
        preview, DOWN, shadow_filter="rotated", shadow_taps=5, shadow_radius=6, shadow_size=64
    )
    np.testing.assert_allclose(np.unique(visible.round(4)), np.arange(6) / 5, atol=1e-4)


@pytest.mark.parametrize("kind", ["stratified", "rotated"])
def test_noise_sticks_to_the_screen_or_to_the_world(preview, kind):
    def change(noise):
        settings = {
            "shadow_filter": kind,
            "shadow_noise": noise,
            "shadow_radius": 8,
            "shadow_fit": "scene",
        }
        cameras = [
            FRONT | {"position": [0, y, 2], "target": [0, y, 0], "height": 1, "near": 1.99}
            for y in (0, 1 / 32)
        ]
        a, b = (
            edge(preview, DOWN, camera=camera, shadow_size=128, **settings) for camera in cameras
        )
        return np.abs(a[:-1] - b[1:]).mean()

    assert change("world") < 0.1 * change("screen")


def test_esm_leaks_by_its_exponent(preview):
    """The map is 12 wide, so a blind 0.12 above the wall lets exp(-sharpness / 100) through."""
    visible = edge(
        preview,
        DOWN,
        0.12,
        shadow_filter="esm",
        shadow_sharpness=80,
        shadow_fit="scene",
        shadow_bias="none",
    )
    np.testing.assert_allclose(visible[:, :40], np.exp(-0.8), atol=0.01)


@pytest.mark.parametrize(
    "light",
    [
        DOWN | {"angle": np.degrees(2 * np.arctan(0.125))},
        {"type": "point", "position": [0, 0, 18], "radius": 2},
    ],
    ids=["sun", "ball"],
)
def test_soft_shadows_follow_the_lights_size(rasterize, light):
    """Two above the wall, either light gives the penumbra of a disc of radius 0.25."""
    t = np.clip(((np.arange(128) + 0.5) / 32 - 2) / 0.25, -1, 1)
    expected = 0.5 + (t * np.sqrt(1 - t * t) + np.arcsin(t)) / np.pi
    pcf, pcss, traced = (
        np.abs(edge(rasterize, light, 2, **settings).mean(axis=0) - expected).sum()
        for settings in ({}, {"shadow_filter": "pcss"}, {"shadows": "ray"})
    )
    assert traced < 0.1 * pcf and pcss < 0.25 * pcf


def landscape():
    posts = [
        block((x, 1, -z), (0.3, 2, 0.3)) for x in (-2.5, 0.4, 3) for z in np.geomspace(1, 300, 14)
    ]
    camera = {"position": [0, 2.5, 5], "target": [0, 0, -6], "fov": 50}
    return {"camera": camera, "lights": [SUN], "objects": [floor(300), *posts]}


def test_cascades_and_lispsm_beat_one_even_map_on_a_landscape(rasterize):
    found = {fit: error(rasterize, landscape(), (160, 120), shadow_fit=fit) for fit in FITS}
    assert found["cascades"] < 0.25 * found["scene"] and found["lispsm"] < 0.5 * found["scene"], (
        found
    )


def test_cascades_do_not_shimmer_as_the_camera_slides(preview):
    """An orthographic camera that moves by whole pixels must see the same texels."""

    def picture(pixels, fit):
        x = pixels * 4 / 96
        camera = {
            "position": [x, 3, 4],
            "target": [x, 0, 0],
            "projection": "orthographic",
            "height": 4,
        }
        scene = still_life(camera=camera | {"near": 2, "far": 9}, lights=[SUN])
        scene["objects"][0] = floor(30)
        scene["objects"].append(floor(29, translate=[0, -1, 0]))
        settings = {"shadow_fit": fit, "shadow_filter": "hard", "shadow_size": 64}
        return visibility(preview, scene, size=(96, 96), **settings)[0][:, 5 - pixels : 90 - pixels]

    shimmer = {fit: np.abs(picture(0, fit) - picture(1, fit)).sum() for fit in ("cascades", "view")}
    assert shimmer["cascades"] < 0.05 * shimmer["view"], shimmer


def test_cascades_blend_and_leave_no_gap(preview):
    scene = landscape()
    scene["objects"] = [floor(300), floor(290, translate=[0, 9, 0])]
    for cascades in (2, 4):
        visible, reached = visibility(
            preview, scene, shadow_fit="cascades", shadow_cascades=cascades
        )
        assert reached[24:].all() and visible[24:].max() < 1e-4


@pytest.mark.parametrize(
    "settings",
    [
        {"shadow_taps": 4},
        {"shadow_cascades": 2},
        {"volume_method": "zpass"},
        {"shadows": "volume", "shadow_filter": "esm"},
    ],
)
def test_a_setting_of_another_technique_is_a_warning(preview, settings):
    with pytest.warns(tirender.InputWarning, match="has no effect here"):
        preview(still_life(), **settings)
