"""The pbr model, and maps of every kind."""

import numpy as np
import pytest

import tirender
from tests.support import oracle
from tests.support.scenes import FOUR_COLORS, FRONT, HEADLIGHT, UPRIGHT, ball, quad, quadrants

SLANTED = {"position": [1.5, 1, 3], "target": [0, 0, 0]}
SUN = {"type": "directional", "direction": [0.4, -0.3, -1], "intensity": 0.7}


def gltf_brdf(normal, light, eye, base, metallic, roughness, ior):
    """Appendix B of the glTF 2.0 specification, term by term."""
    half = oracle.unit(light + eye)
    nl, nv, nh = (oracle.dot(normal, way) for way in (light, eye, half))
    a2, rise = roughness**4, (1 - oracle.dot(eye, half)) ** 5
    d = a2 / (np.pi * (nh**2 * (a2 - 1) + 1) ** 2)
    v = 0.5 / (nl * np.sqrt(a2 + (1 - a2) * nv**2) + nv * np.sqrt(a2 + (1 - a2) * nl**2))
    f0 = ((1 - ior) / (1 + ior)) ** 2
    fresnel = f0 + (1 - f0) * rise
    dielectric = (1 - fresnel) * base / np.pi + fresnel * d * v
    return (1 - metallic) * dielectric + metallic * (base + (1 - base) * rise) * d * v


@pytest.mark.parametrize("seed", range(4))
def test_pbr_is_the_brdf_of_the_specification(render, seed):
    random = np.random.default_rng(seed)
    keys = {
        "metallic": random.random(),
        "roughness": random.uniform(0.25, 1),
        "ior": 1.2 + seed / 4,
    }
    base = random.random(3)
    scene = {"camera": SLANTED, "lights": [SUN | {"cast_shadows": False}]}
    scene["objects"] = [ball(material={"type": "pbr", "color": base, **keys})]
    found, hit = render(scene, outputs="linear").linear, oracle.trace(scene, (64, 48))
    light = -oracle.unit(SUN["direction"])
    lit = (
        np.minimum(hit.normal @ light, oracle.dot(hit.normal, hit.to_eye)[..., 0]) > 0.25
    ) & hit.solid
    normal = hit.normal[lit]
    expected = gltf_brdf(normal, light, hit.to_eye[lit], base, **keys) * np.pi * 0.7
    np.testing.assert_allclose(found[lit], expected * (normal @ light)[:, None], rtol=5e-3)


def test_metal_is_not_black_in_the_studio(render):
    scene = {"objects": [ball(material={"type": "pbr", "metallic": 1, "color": 1})]}
    frame = render(scene, outputs=("linear", "depth"))
    assert frame.linear[frame.depth > 0].min() > 0.05 and np.ptp(frame.linear[frame.depth > 0]) > 1


def lit_quad(render, material, **item):
    scene = {"camera": FRONT, "ambient": 0.2, "lights": [SUN]}
    scene["objects"] = [quad(material=material) | item]
    return render(scene, size=(16, 16), outputs=("linear", "normal"))


SHINY = {
    "color": [0.8, 0.4, 0.2],
    "specular": 0.6,
    "shininess": 20,
    "metallic": 0.8,
    "emission": 0.2,
}
METAL = {"type": "pbr", "color": [0.8, 0.4, 0.2], "metallic": 0.9, "roughness": 0.8}


def test_each_map_multiplies_its_key(render):
    half = np.full((2, 2), 0.5)
    cases = [(SHINY | {"ambient": 1}, key) for key in (*list(SHINY)[1:], "ambient")]
    for material, key in [*cases, (METAL, "metallic"), (METAL, "roughness")]:
        mapped = lit_quad(render, material | {f"{key}_texture": half}).linear
        scaled = lit_quad(render, material | {key: material[key] / 2}).linear
        np.testing.assert_allclose(mapped, scaled, rtol=5e-3, err_msg=key)
        assert np.abs(mapped - lit_quad(render, material).linear).max() > 0.01


def test_channels_of_one_image_are_numbers_not_colours(render):
    pixels = np.full((2, 2, 3), [51, 128, 204], np.uint8)
    names = {"occlusion": "r", "roughness": "g", "metallic": "b"}
    maps = {f"{key}_texture": {"image": pixels, "channel": c} for key, c in names.items()}
    mapped = lit_quad(render, METAL | maps | {"occlusion_strength": 0.5}).linear
    scaled = {"metallic": 0.72, "roughness": 0.8 * 128 / 255, "occlusion_texture": [[0.6]]}
    np.testing.assert_allclose(mapped, lit_quad(render, METAL | scaled).linear, rtol=5e-3)
    dimmed = lit_quad(render, {"color": 1, "occlusion_texture": [[0.25]]}).linear
    np.testing.assert_allclose(lit_quad(render, {"color": 1}).linear - dimmed, 0.15, atol=1e-3)


TILT = oracle.unit([0.48, 0.36, 0.8])
UVS = quad()["uvs"]


@pytest.mark.parametrize(
    ("item", "expected"),
    [
        ({"uvs": UVS * [-1, 1]}, [-0.48, 0.36, 0.8]),
        ({}, [0.48, 0.36, 0.8]),
        ({"rotate": [0, 0, 90]}, [-0.36, 0.48, 0.8]),
        ({"scale": [-1, 1, 1]}, [-0.48, 0.36, 0.8]),
        ({"rotate": [0, 180, 0]}, [0.48, -0.36, 0.8]),  # from behind, the normal is turned round
        ({"tangents": [[0, 1, 0, -1]] * 4}, [0.36, 0.48, 0.8]),
        ({"tangents": [[1, 0, 0, 1]] * 4, "scale": [-1, 1, 1]}, [-0.48, 0.36, 0.8]),
    ],
)
def test_a_normal_map_follows_the_texture_or_the_tangents(render, item, expected):
    material = {"color": 1, "normal_texture": [[(TILT + 1) / 2]]}
    frame = lit_quad(render, material, **item)
    np.testing.assert_allclose(frame.normal[8, 8], expected, atol=3e-3)
    cosine = -oracle.unit(SUN["direction"]) @ expected
    np.testing.assert_allclose(frame.linear[8, 8], 0.2 + 0.7 * cosine, atol=3e-3)


@pytest.mark.parametrize(
    ("wrap", "expected"),
    [("mirror", "3210012332"), ("repeat", "0123012301"), ("clamp", "0000012333")],
)
def test_wrap_modes_and_the_nearest_texel(render, wrap, expected):
    image = np.arange(4, dtype=np.uint8)[None] * 60
    texture = {"image": image, "wrap": [wrap, "clamp"], "filter": "nearest"}
    material = {"type": "unlit", "texture": texture | {"scale": [2.5, 1], "offset": [-1, 0]}}
    rgba = render({"camera": FRONT, "objects": [quad(material=material)]}, size=(30, 30)).rgba
    assert rgba[9, :, 0].tolist() == [int(texel) * 60 for texel in expected for _ in range(3)]


def test_a_map_may_be_turned_and_use_the_second_uvs(render):
    turned = {"image": FOUR_COLORS, "rotate": 90, "uv_set": 1}
    item = quad(
        uvs2=UVS[[3, 0, 1, 2]], material={"color": 0, "emission": 1, "emission_texture": turned}
    )
    rgba = render({"camera": FRONT, "lights": [], "objects": [item]}, size=(32, 32)).rgba
    assert quadrants(rgba) == UPRIGHT


def test_a_light_fades_out_at_its_range(render):
    lamp = {"type": "point", "position": [0, 0, 1], "range": 1.25}
    scene = {"camera": FRONT, "lights": [lamp], "objects": [quad(material={"color": 1})]}
    linear = render(scene, size=(9, 9), outputs="linear").linear
    assert linear[4, 4, 0] == pytest.approx(1 - 0.8**4, rel=1e-4) and linear[0, 0, 0] == 0


def test_displacement_moves_the_surface_and_keeps_face_ids(render):
    ramp = {"image": [[0.0, 1.0]], "wrap": "clamp"}
    material = {
        "displacement_texture": ramp,
        "displacement_scale": 0.5,
        "displacement_offset": -0.1,
    }
    scene = {
        "camera": FRONT,
        "lights": [HEADLIGHT],
        "objects": [quad(material=material, subdivisions=4)],
    }
    frame = render(scene, size=(16, 16), outputs=("depth", "face_id", "normal"))
    heights = np.clip(((np.arange(16) + 0.5) / 16 - 0.25) * 2, 0, 1) * 0.5 - 0.1
    np.testing.assert_allclose(frame.depth[5], 2 - heights, atol=1e-5)
    np.testing.assert_allclose(frame.normal[5, 8], oracle.unit([-0.5, 0, 1]), atol=1e-4)
    assert (frame.face_id[1, 1], frame.face_id[14, 14], frame.face_id.max()) == (1, 0, 1)


def test_keys_of_another_kind_of_material_are_a_warning():
    with pytest.warns(tirender.InputWarning, match="shininess has no effect on a pbr"):
        tirender.Renderer({"objects": [quad(material={"type": "pbr", "shininess": 5})]})
