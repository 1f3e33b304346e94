"""Pixels against the lighting formula."""

import numpy as np
import pytest

from tests.support import oracle
from tests.support.scenes import FRONT, HEADLIGHT, ball, block, quad, random_scene

SIZE = (96, 72)


@pytest.mark.parametrize(("seed", "lights"), [(0, 3), (1, 3), (2, 3), (3, 0), (4, 200)])
def test_pixels_follow_the_formula(render, seed, lights):
    scene = random_scene(seed, lights)
    frame = render(scene, size=SIZE, shadows="none", outputs=("color", "linear", "face_id"))
    expected, hit = oracle.picture(scene, SIZE)
    same = frame.face_id == hit.face_id
    assert same.mean() > 0.995
    np.testing.assert_allclose(frame.linear[same], expected[same], rtol=2e-3, atol=2e-4)
    assert np.abs(frame.rgba[..., :3] - oracle.to_bytes(expected))[same].max() <= 1


@pytest.mark.parametrize("shading", ["gouraud", "flat"])
def test_gouraud_lights_corners_and_flat_lights_centroids(render, shading):
    scene = random_scene(5)
    item = ball((0, 0.5, 0), 1.2, 1, material=scene["objects"][0]["material"] | {"shininess": 9})
    scene["objects"] = [item]
    frame = render(scene, size=SIZE, shading=shading, shadows="none", outputs=("linear", "face_id"))
    hit = oracle.trace(scene, SIZE)
    same = hit.solid & (frame.face_id == hit.face_id)
    faces = item["faces"][hit.face_id[same]]
    points, normals = item["vertices"][faces], item["normals"][faces]
    if shading == "flat":
        points, normals = points.mean(axis=1, keepdims=True), hit.face_normal[same][:, None]
    to_eye = oracle.unit(scene["camera"]["position"] - points)
    lit = oracle.formula(scene, item["material"], points, normals, to_eye)
    expected = (lit * hit.weights[same][..., None]).sum(axis=1)
    np.testing.assert_allclose(frame.linear[same], expected, rtol=2e-3, atol=2e-4)


@pytest.mark.parametrize(("shading", "peak"), [("phong", 1), ("gouraud", 0)])
def test_only_phong_shading_finds_a_highlight_inside_a_triangle(render, shading, peak):
    lamp = {"type": "point", "position": [0, 0, 1]}
    shiny = quad(3, material={"diffuse": 0, "specular": 1, "shininess": 100})
    scene = {"camera": FRONT, "lights": [lamp], "objects": [shiny]}
    linear = render(scene, size=(33, 33), shading=shading, outputs="linear").linear
    assert linear.max() == pytest.approx(peak, abs=1e-3)


@pytest.mark.parametrize(
    "light",
    [
        {"type": "directional", "direction": [0, 0, -7]},
        {"type": "point", "position": [0, 0, 1]},
        {"type": "spot", "position": [0, 0, 1], "direction": [0, 0, -1]},
        {"type": "point", "position": [0, 0, -1], "follow_camera": True},
    ],
)
def test_one_unit_of_light_gives_one(render, light):
    scene = {"camera": FRONT, "lights": [light], "objects": [quad(material={"color": 1})]}
    np.testing.assert_allclose(render(scene, size=(9, 9), outputs="linear").linear[4, 4], 1, 1e-5)


def test_both_sides_of_a_quad_are_equally_bright(render):
    scene = {"lights": [HEADLIGHT], "objects": [quad()]}
    for z in (2, -2):
        linear = render(scene, camera=FRONT | {"position": [0, 0, z]}, outputs="linear").linear
        np.testing.assert_allclose(linear[24, 32], 0.8, rtol=1e-5)


def test_a_cube_without_normals_has_flat_faces(render):
    frame = render({"objects": [block(0, (1, 1, 1))]}, outputs="normal")
    normals = np.unique(frame.normal.reshape(-1, 3).round(5) + 0, axis=0)
    assert normals.tolist() == [[0, 0, 0], [0, 0, 1], [0, 1, 0], [1, 0, 0]]


def test_no_lights_means_black_and_no_word_on_lights_means_a_studio(render):
    assert not render({"lights": [], "objects": [ball()]}).rgba[..., :3].any()
    frame = render({"objects": [ball()]}, outputs=("linear", "depth"))
    lit = frame.linear[frame.depth > 0]
    assert lit.min() > 0.04 and 0.7 < lit.max() <= 1


def test_unlit_shading_shows_the_surface_colour(render):
    scene = {"camera": FRONT, "objects": [quad(3, material={"color": [0.1, 0.2, 0.3]})]}
    linear = render(scene, shading="unlit", outputs="linear").linear
    np.testing.assert_allclose(linear, np.broadcast_to([0.1, 0.2, 0.3], linear.shape), rtol=1e-6)


def test_a_light_on_the_surface_gives_finite_numbers(render):
    lamp = {"type": "point", "position": [0, 0, 0], "intensity": 1e30}
    scene = {"camera": FRONT, "lights": [lamp], "objects": [quad(material={"specular": 1})]}
    assert np.isfinite(render(scene, size=(9, 9), outputs="linear").linear).all()
