import numpy as np
import pytest

import tirender
from tests.support import oracle
from tests.support.scenes import FRONT, ball, floor, quad

AWAY = {"position": [1, 1, 3], "target": [0, 0, 0]}


def panorama_ways(height):
    """The middle is -Z, +X is to its right, and the top is +Y."""
    rows, columns = np.indices((height, 2 * height)) + 0.5
    up, around = np.pi * (0.5 - rows / height), np.pi * (columns / height - 1)
    return np.dstack([np.cos(up) * np.sin(around), np.sin(up), -np.cos(up) * np.cos(around)])


WAYS = panorama_ways(64)
COMPASS = 1 + 0.9 * WAYS  # its colour tells the direction


@pytest.mark.parametrize(
    "material", [{"color": [0.2, 0.5, 1]}, {"type": "pbr", "color": 1, "roughness": 0.5}]
)
def test_under_white_a_convex_object_shows_its_albedo(render, material):
    scene = {"camera": AWAY, "environment": {"color": 1}, "objects": [ball(material=material)]}
    linear = render(scene, size=(16, 16), samples=16, outputs="linear").linear[4:-4, 4:-4]
    np.testing.assert_allclose(linear, np.broadcast_to(material["color"], linear.shape), atol=0.01)


def test_the_background_and_a_mirror_show_the_right_directions(render):
    mirror = ball(material={"color": 0, "reflectivity": 0.5})
    around = {"image": COMPASS, "rotate": 90, "intensity": 2}
    scene = {"camera": AWAY, "environment": around, "objects": [mirror]}
    frame = render(scene, background="environment", outputs=("color", "linear"))
    hit = oracle.trace(scene, (64, 48))
    cosine = oracle.dot(hit.normal, hit.to_eye)
    x, y, z = (2 * cosine * hit.normal - hit.to_eye).transpose(2, 0, 1)
    expected = (1 + 0.9 * np.dstack([-z, y, x])) * np.where(hit.solid, 1, 2)[..., None]
    clear = ~hit.solid | (cosine[..., 0] > 0.4)
    assert np.percentile(np.abs(frame.linear - expected)[clear], 99) < 0.03
    assert frame.rgba[..., 3].min() == 255


def test_a_matte_surface_shows_the_integral_over_a_sunny_sky(render):
    sky = COMPASS * 0.1
    sky[20:22, 90:92] = [400, 300, 200]
    areas = np.sqrt(1 - WAYS[..., 1] ** 2) * (np.pi / 64) ** 2
    for turn in ([0, 0, 0], [-40, 50, 0]):
        item = quad(9, rotate=turn, material={"color": 1})
        scene = {"camera": FRONT, "environment": {"image": sky}, "objects": [item]}
        frame = render(scene, size=(4, 4), samples=64, outputs=("linear", "normal"))
        weights = np.maximum(WAYS @ frame.normal[2, 2], 0) * areas / np.pi
        expected = (sky * weights[..., None]).sum(axis=(0, 1))
        np.testing.assert_allclose(frame.linear.mean(axis=(0, 1)), expected, rtol=0.03)


def test_rough_metal_blurs_the_sky_by_its_lobe(rasterize):
    """Under light that is linear in the direction, a lobe's mean is that of its mean cosine."""
    cosines = np.linspace(0, 1, 20001)
    for roughness in (0.25, 0.5625, 1):
        lobe = cosines / ((1 + cosines) / 2 * (roughness**4 - 1) + 1) ** 2
        metal = quad(material={"type": "pbr", "color": 1, "metallic": 1, "roughness": roughness})
        scene = {"camera": FRONT, "environment": {"image": COMPASS}, "objects": [metal]}
        expected = [1, 1, 1 + 0.9 * np.average(cosines, weights=lobe)]
        np.testing.assert_allclose(
            rasterize(scene, outputs="linear").linear[24, 32], expected, rtol=0.01
        )


def test_rays_find_what_hides_the_sky(trace):
    """A ball of radius r, centred h above a floor, hides (r / h)^2 of the light below it."""
    objects = [floor(material={"color": 1}), ball((0, 1, 0), 0.5, subdivisions=4)]
    camera = {"position": [0, 0.2, 0], "target": [0, 0, 0], "fov": 1}
    scene = {"camera": camera, "environment": {}, "objects": objects}
    assert trace(scene, size=(4, 4), samples=64, outputs="linear").linear.mean() == pytest.approx(
        0.75, abs=0.01
    )


def test_a_panorama_stands_on_the_upward_axis(preview):
    scene = {
        "environment": {"image": COMPASS},
        "camera": {"position": [0, 0, 0], "target": [0, 0, 1]},
    }
    linear = preview(scene, up="z", size=(9, 9), background="environment", outputs="linear").linear
    np.testing.assert_allclose(linear[4, 4], [1, 1.9, 1], atol=0.03)


def test_showing_an_environment_needs_one(preview):
    with pytest.raises(tirender.InputError, match="has no environment"):
        preview({"lights": []}, background="environment")
