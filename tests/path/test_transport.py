"""Light as the path tracer carries it, against formulas and against Mitsuba."""

import subprocess
import sys

import numpy as np
import pytest

import tirender
from tests.support import mitsuba_scene, oracle
from tests.support.scenes import FRONT, ball, block, floor, quad, still_life

CLOSE = FRONT | {"height": 1.2}
GLASS = {"color": 0, "transparency": 1, "fresnel": True}
PANEL = {
    "type": "rectangle",
    "position": [1, 4, 1],
    "direction": [0, -1, 0],
    "size": [2, 2],
    "intensity": 12,
}


def furnace(walk, material, shape=None, **settings):
    scene = {"camera": CLOSE, "ambient": 1, "objects": [(shape or ball()) | {"material": material}]}
    return walk(scene, size=(4, 4), **{"samples": 64, "bounces": 64} | settings).linear


def test_a_white_furnace_returns_the_albedo(walk):
    np.testing.assert_allclose(
        furnace(walk, {"color": [0.2, 0.5, 1]}, samples=4) / [0.2, 0.5, 1], 1, rtol=1e-3
    )


def test_white_things_vanish_in_a_furnace_however_they_hide_each_other(walk):
    scene = still_life(ambient=None, environment={})
    for item, material in zip(
        scene["objects"], ({"color": 1}, GLASS, {"color": 1, "opacity": 0.5}), strict=True
    ):
        item["material"] = material
    linear = walk(scene, size=(16, 12), samples=16, bounces=64, background="environment").linear
    assert linear.mean() == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize("seed", range(12))
def test_no_material_creates_energy(walk, seed):
    random = np.random.default_rng(seed)
    material = {
        "color": 1,
        "metallic": random.random(),
        "roughness": random.random() * (seed % 3 > 0),
    }
    material["transparency"] = random.random() * (seed % 4 > 1)
    if seed % 2:
        material["type"] = "pbr"
    else:
        material |= {
            "specular": 3,
            "shininess": 10 ** random.uniform(0, 3),
            "fresnel": seed % 8 > 3,
        }
        material |= {"diffuse": 1.5, "reflectivity": random.random() * (seed > 3)}
    scene = {"camera": FRONT, "ambient": 1, "objects": [ball(material=material)]}
    linear = walk(scene, size=(6, 6), samples=256, background=1).linear
    assert 0.4 < linear.mean() < 1.003 and linear.max() < 1.04


@pytest.mark.parametrize("bounces", [3, 0, 1])
def test_each_bounce_adds_a_term_inside_a_glowing_box(walk, bounces):
    room = block(0, [6] * 3, material={"color": 0.5, "emission": 1})
    linear = walk(
        {"camera": FRONT, "lights": [], "objects": [room]}, size=(8, 8), samples=32, bounces=bounces
    ).linear
    assert linear.mean() == pytest.approx(sum(0.5**k for k in range(bounces + 2)), rel=0.01)


@pytest.mark.parametrize(
    "light",
    [
        PANEL,
        {"type": "point", "position": [1, 3, 1], "radius": 1.5, "intensity": 9},
        {"type": "directional", "direction": [1, -2, 0], "angle": 40},
        {"type": "line", "start": [-1, 2, 0], "end": [1, 2, 1], "intensity": 4},
        {"type": "spot", "position": [0, 3, 0], "direction": [0, -1, 0], "intensity": 9},
    ],
)
def test_direct_light_is_the_ray_tracers(walk, trace, light):
    scene = still_life(ambient=None, lights=[light])
    traced = trace(scene, size=(16, 12), samples=64, outputs="linear")
    found = walk(scene, size=(16, 12), samples=64, bounces=0).linear
    assert found.mean() == pytest.approx(traced.linear.mean(), rel=0.01)


def test_many_lights_are_taken_at_random_and_add_up(walk):
    lamps = [
        {"type": "directional", "direction": [0, 0, -1], "intensity": k / 210} for k in range(21)
    ]
    scene = {"camera": FRONT, "lights": lamps, "objects": [quad(material={"color": 1})]}
    assert walk(scene, size=(16, 16), samples=16).linear.mean() == pytest.approx(1, rel=0.01)


SKY = np.full((256, 512, 3), [0.3, 0.4, 0.6])
SKY[48:80, 312:344] = [22, 20, 15]  # a wide sun, since a small one's caustics converge slowly


def compare(found, expected, tolerance):
    """Over the whole picture, and over patches large enough for the noise to have averaged out."""
    np.testing.assert_allclose(found.mean(axis=(0, 1)), expected.mean(axis=(0, 1)), rtol=tolerance)
    ours, theirs = (x.reshape(4, 6, 4, 8, 3).mean(axis=(1, 3)) for x in (found, expected))
    assert np.abs(ours - theirs).mean() < tolerance * theirs.mean()


@pytest.mark.parametrize("source", ["panel", "glow", "sky"])
@pytest.mark.parametrize(
    ("material", "tolerance"),
    [
        ({"color": [0.8, 0.3, 0.2]}, 0.01),
        ({"color": 0, "reflectivity": [0.9, 0.7, 0.4], "roughness": 0.5}, 0.01),
        (GLASS, 0.02),
        (GLASS | {"roughness": 0.5}, 0.02),
    ],
    ids=["matte", "metal", "glass", "frosted"],
)
def test_pictures_converge_to_mitsubas(material, tolerance, source):
    objects = [
        floor(),
        ball((0, 0.9, 0), 0.8, material=material),
        block((-1.5, 0.61, 0), (0.6, 1.2, 2)),
    ]
    scene = {
        "camera": {"position": [2, 2.5, 3], "target": [0, 0.4, 0]},
        "objects": objects,
        "lights": [],
    }
    if source == "glow":
        objects.append(
            block((1, 4, 0), (2, 0.2, 2), material={"color": 0.5, "emission": [9, 8, 7]})
        )
    scene |= {"panel": {"lights": [PANEL]}, "sky": {"environment": {"image": SKY}}}.get(source, {})
    background = "environment" if source == "sky" else 0
    settings = {"size": (32, 24), "samples": 512, "bounces": 6, "background": background}
    found = tirender.render(
        scene, backend="cpu", engine="path", outputs="linear", **settings
    ).linear
    compare(found, mitsuba_scene.render(scene, (32, 24), 529, bounces=6), tolerance)


def test_glass_absorbs_by_the_distance_through_it(walk):
    material = {"color": 0, "transparency": 1, "absorption": [0.1, 0.5, 1]}
    linear = furnace(walk, material, block(0, (9, 9, 3)), samples=16)
    np.testing.assert_allclose(linear.mean(axis=(0, 1)), np.exp([-0.3, -1.5, -3]), rtol=1e-3)


def test_a_thick_scattering_solid_has_its_colour_and_a_white_one_loses_nothing():
    def lit(material, shape):
        scene = {"camera": {"position": [0, 2, 2], "target": [0, 0, 0], "fov": 10}, "ambient": 1}
        scene["objects"] = [shape | {"material": material}]
        settings = {"size": (8, 8), "samples": 256, "outputs": "linear"}
        return tirender.render(scene, backend="cpu", engine="path", **settings).linear.mean(
            axis=(0, 1)
        )

    wax = {"subsurface_color": [0.7, 0.5, 0.2], "subsurface_radius": [0.1, 0.05, 0.03]}
    np.testing.assert_allclose(lit(wax, block((0, -5, 0), [10] * 3)), [0.7, 0.5, 0.2], atol=0.015)
    np.testing.assert_allclose(lit({"color": 1, "subsurface_radius": 0.3}, ball()), 1, atol=0.015)


def test_light_comes_through_a_thin_scattering_slab_in_its_farthest_colour(walk):
    slab = block(0, (9, 9, 0.2), material={"color": 0.5, "subsurface_radius": [0.3, 0.1, 0.01]})
    scene = {
        "camera": FRONT,
        "lights": [{"type": "directional", "direction": [0, 0, 1]}],
        "objects": [slab],
    }
    red, green, blue = walk(scene, size=(8, 8), samples=16).linear.mean(axis=(0, 1))
    assert red > 1.3 * green > 0.2 and blue < 0.01


def test_opacity_and_the_ground_reach_the_pictures_alpha(walk):
    veil = quad(material={"type": "unlit", "color": 1, "opacity": 0.25})
    clear = {"background": "transparent", "outputs": "color", "size": (8, 8), "samples": 16}
    assert walk({"camera": FRONT, "objects": [veil]}, **clear).rgba[..., 3].mean() == pytest.approx(
        64, abs=1
    )
    sun = {"type": "directional", "direction": [1, -1, 0]}
    camera = {"position": [1.4, 5, 0], "target": [1.4, 0, 0], "fov": 2}
    scene = {"camera": camera, "lights": [sun], "objects": [ball()]}
    assert (walk(scene, ground=True, **clear).rgba == [0, 0, 0, 255]).all()


def test_clamping_dims_only_indirect_light(walk):
    room = block(0, [6] * 3, material={"color": 0.5, "emission": 1})
    scene = {"camera": FRONT, "lights": [], "objects": [room]}
    assert walk(scene, size=(8, 8), samples=16, clamp=1e-6).linear.mean() == pytest.approx(
        1.5, rel=0.01
    )


@pytest.mark.parametrize("engine", ["path", "ray"])
def test_denoising_brings_few_samples_nearer_to_many(engine):
    scene = still_life(ambient=None, lights=[PANEL], environment={"color": 0.3})
    renderer = tirender.Renderer(
        scene, backend="cpu", engine=engine, size=(96, 72), background="#336699"
    )
    truth, noisy, clean = (
        renderer.render(samples=n, denoise=d).rgba.astype(float)
        for n, d in ((128, False), (4, False), (4, True))
    )
    assert np.abs(clean - truth).mean() < 0.6 * np.abs(noisy - truth).mean()
    assert clean[0, 0].tolist() == [51, 102, 153, 255]


def test_denoising_without_the_extra_names_it(monkeypatch):
    monkeypatch.setattr("tirender.film.denoise.find_spec", lambda _: None)
    with pytest.raises(tirender.InputError, match=r'pip install "\.\[denoise\]"'):
        tirender.render({}, engine="path", denoise=True)


def test_other_engines_do_not_load_its_code():
    program = (
        "import sys, tirender.raster.engine, tirender.trace.engine, tirender.trace.whitted\n"
        "sys.exit(any('.path' in name for name in sys.modules if name.startswith('tirender')))"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_other_engines_say_that_they_leave_insides_out(preview):
    with pytest.warns(tirender.InputWarning, match="subsurface_radius can only"):
        rgba = preview(
            {
                "ambient": 1,
                "objects": [ball(material={"subsurface_radius": 1, "subsurface_color": 0.5})],
            }
        ).rgba
    assert rgba[24, 32, 0] == oracle.to_bytes(0.5)
