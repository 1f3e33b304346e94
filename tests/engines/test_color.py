"""From light to pixels."""

import numpy as np
import pytest
from PIL import Image

from tests.support import oracle
from tests.support.scenes import FOUR_COLORS, FRONT, UPRIGHT, WHITE, quad, quadrants

SLANTED = {"camera": FRONT, "objects": [quad(0.6, rotate=[0, 0, 17], material=WHITE)]}


def flat(color):
    return {"camera": FRONT, "objects": [quad(0.5, material={"type": "unlit", "color": color})]}


@pytest.mark.parametrize("samples", [1, 3, 4])
def test_an_unlit_colour_comes_out_exactly(render, samples):
    assert render(flat("#00c800"), samples=samples).rgba[24, 32].tolist() == [0, 200, 0, 255]


def test_every_level_survives_as_a_texture_and_as_a_background(render, tmp_path):
    levels = np.arange(256, dtype=np.uint8).reshape(16, 16)
    pixels = np.dstack([levels, levels.T, 255 - levels])
    scene = {"camera": FRONT, "objects": [quad(material={"type": "unlit", "texture": pixels})]}
    np.testing.assert_array_equal(render(scene, size=(16, 16)).rgba[..., :3], pixels)
    Image.fromarray(pixels).save(tmp_path / "behind.png")
    frame = render({"objects": []}, size=(16, 16), background=tmp_path / "behind.png")
    np.testing.assert_array_equal(frame.rgba[..., :3], pixels)


@pytest.mark.parametrize("tonemap", ["none", "neutral", "aces"])
def test_exposure_and_tone_mapping_leave_the_background_alone(render, tonemap):
    for text, pixel in (("#ffffff", [255] * 4), ("#336699", [51, 102, 153, 255])):
        frame = render(SLANTED, samples=4, background=text, tonemap=tonemap, exposure=-1.5)
        outside = render(SLANTED, samples=4, background="transparent").rgba[..., 3] == 0
        assert (frame.rgba[outside] == pixel).all()


def neutral(color):
    """As the Khronos specification writes it."""
    x = color.min()
    color = color - (x - x * x / 0.16 if x <= 0.08 else 0.04)
    peak = color.max()
    if peak <= 0.76:
        return color
    new_peak = 1 - 0.24**2 / (peak + 1 - 2 * 0.76)
    g = 1 / (0.15 * (peak - new_peak) + 1)
    return color * new_peak / peak * g + new_peak * (1 - g)


@pytest.mark.parametrize("color", [[0.01, 0.2, 0.3], [0.2, 0.3, 0.25], [3, 1, 0.2]])
def test_exposure_comes_before_the_neutral_curve(render, color):
    frame = render(flat(color), tonemap="neutral", exposure=1, outputs=("color", "linear"))
    expected = oracle.to_bytes(neutral(np.multiply(color, 2)))
    np.testing.assert_allclose(frame.rgba[24, 32, :3], expected, atol=1)
    np.testing.assert_allclose(frame.linear[24, 32], color, rtol=1e-6)


def test_aces_puts_middle_grey_at_a_tenth_and_rolls_off(render):
    greys = [render(flat(x), tonemap="aces").rgba[24, 32, 0] for x in (0, 0.18, 2, 8, 1e20)]
    assert greys[0] == 0 and greys[2] < greys[3] < greys[4] == 255
    assert greys[1] == pytest.approx(oracle.to_bytes(0.105), abs=1)


def test_a_transparent_background_leaves_no_dark_rim(render):
    rgba = render(SLANTED, samples=16, background="transparent").rgba
    assert ((rgba[..., 3] > 0) & (rgba[..., 3] < 255)).any()
    assert (rgba[rgba[..., 3] > 0][:, :3] == 255).all()
    assert rgba[..., 3].sum() / 255 == pytest.approx((1.2 * 24) ** 2, rel=2e-3)


def test_edges_blend_in_linear_light(render):
    cover = render(SLANTED, samples=4, background="transparent").rgba[..., 3] / 255
    frame = render(SLANTED, samples=4, background=[0, 0, 0.5], outputs=("color", "linear"))
    expected = cover[..., None] + (1 - cover[..., None]) * [0, 0, 0.5]
    np.testing.assert_allclose(frame.linear, expected, atol=3e-3)
    np.testing.assert_allclose(frame.rgba[..., :3], oracle.to_bytes(expected), atol=1)


def test_a_background_picture_fills_the_frame_behind_the_scene(render, tmp_path):
    Image.fromarray(FOUR_COLORS).save(tmp_path / "behind.png")
    rgba = render(flat(1), size=(96, 60), background=tmp_path / "behind.png", exposure=-1).rgba
    assert quadrants(rgba) == UPRIGHT
    assert rgba[30, 48].tolist() == [188, 188, 188, 255]
