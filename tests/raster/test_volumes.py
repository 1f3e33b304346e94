import numpy as np
import pytest

import tirender
from tests.support.scenes import ABOVE, FRONT, HEADLIGHT, ball, block, floor, quad, still_life
from tests.support.shadows import LIGHTS, error, visibility

VOLUME = {"shadows": "volume"}
ORTHOGRAPHIC = {"projection": "orthographic", "height": 4}


@pytest.mark.parametrize("method", ["zfail", "zpass"])
@pytest.mark.parametrize("lens", [{}, ORTHOGRAPHIC])
@pytest.mark.parametrize("kind", ["directional", "near point", "spot"])
def test_volumes_give_what_shadow_rays_give(rasterize, kind, lens, method):
    scene = still_life(camera=ABOVE | lens, lights=[LIGHTS[kind]])
    assert error(rasterize, scene, volume_method=method, **VOLUME) < 0.01


@pytest.mark.parametrize("method", ["zfail", "zpass"])
@pytest.mark.parametrize("lens", [{}, ORTHOGRAPHIC])
@pytest.mark.parametrize("kind", ["directional", "point"])
def test_the_camera_may_be_in_shadow(rasterize, kind, lens, method):
    camera = {"position": [0, 1.2, 0.2], "target": [1.5, 0, -1]} | lens
    scene = {"camera": camera, "lights": [LIGHTS[kind]]}
    scene["objects"] = [floor(), block((-1, 2.4, 0.55), (0.9, 0.1, 0.9))]
    assert error(rasterize, scene, volume_method=method, **VOLUME) < 0.01


def test_three_hundred_stacked_casters_do_not_wrap_the_count(rasterize):
    """Each is a little narrower than the last, so every count from 1 to 300 is seen."""
    sheets = [quad(1, 3 + k / 100, translate=[1 - k / 300 - 1, 0, 0]) for k in range(300)]
    scene = {
        "camera": FRONT | {"height": 2 / 600},
        "lights": [HEADLIGHT],
        "objects": [quad(9), *sheets],
    }
    visible, _ = visibility(rasterize, scene, size=(600, 1), **VOLUME)
    assert not visible.any()


@pytest.mark.parametrize("seed", range(3))
def test_open_non_manifold_and_badly_wound_meshes(rasterize, seed):
    """Random triangles among few vertices share edges three and four ways, in either direction."""
    random = np.random.default_rng(seed)
    vertices = random.uniform([-1, 0.3, -1], [1, 1.5, 1], (9, 3))
    faces = np.array([random.choice(9, 3, replace=False) for _ in range(20)])
    faces = faces[np.unique(np.sort(faces), axis=0, return_index=True)[1]]
    scene = {"camera": ABOVE, "lights": [LIGHTS["point"]]}
    scene["objects"] = [floor(), {"vertices": vertices, "faces": faces}]
    assert error(rasterize, scene, shading="flat", **VOLUME) < 0.01


def test_seams_and_mirrors_change_nothing(rasterize):
    whole = ball((0, 0.9, 0), 0.6)
    corners = whole["faces"].ravel()
    split = {"vertices": whole["vertices"][corners], "normals": whole["normals"][corners]}
    split |= {"faces": np.arange(len(corners)).reshape(-1, 3), "scale": [-1, 1, 1]}
    a, b = (
        visibility(
            rasterize,
            {"camera": ABOVE, "lights": [LIGHTS["point"]], "objects": [floor(), item]},
            **VOLUME,
        )[0]
        for item in (whole, split)
    )
    assert (a < 0.5).sum() > 100 and np.abs(a - b).sum() < 1


def test_each_sample_has_its_own_count(rasterize):
    blind = quad(0.6, 5, rotate=[0, 0, 17])
    scene = {"camera": FRONT, "lights": [HEADLIGHT], "objects": [quad(3), blind]}
    visible, _ = visibility(rasterize, scene, samples=4, **VOLUME)
    cover = rasterize(
        scene | {"objects": [blind], "camera": FRONT | {"position": [0, 0, 9]}},
        samples=4,
        background="transparent",
    )
    assert len(np.unique(visible.round(3))) == 5
    np.testing.assert_allclose(1 - visible, cover.rgba[..., 3] / 255, atol=0.003)


def test_a_light_at_the_eye_shadows_nothing_that_is_seen(rasterize):
    lamp = {"type": "point", "position": [0, 0, 0], "follow_camera": True}
    assert (visibility(rasterize, still_life(lights=[lamp]), **VOLUME)[0] < 0.5).sum() <= 2


@pytest.mark.parametrize("shadows", ["volume", "ray"])
def test_more_lights_than_stencils_add_up_on_the_ground_too(preview, shadows):
    suns = [
        {"type": "directional", "direction": [x, -2, 1], "intensity": 0.1} for x in range(-3, 4)
    ]

    def linear(lights, **keys):
        return preview(
            still_life(lights=lights, ambient=0) | keys,
            shadows=shadows,
            outputs="linear",
            **settings,
        ).linear

    settings = {}
    np.testing.assert_allclose(linear(suns), sum(linear([sun]) for sun in suns), atol=1e-5)
    settings, lone = {"ground": True, "background": 1}, {"objects": [ball((0, 0.6, 0), 0.6)]}
    same = [suns[0]] * 7
    np.testing.assert_allclose(
        linear(same, **lone), linear([suns[0] | {"intensity": 0.7}], **lone), atol=1e-5
    )


def test_an_alpha_mask_is_a_warning(preview):
    holed = quad(material={"texture": np.zeros((2, 2, 4), np.uint8)})
    with pytest.warns(tirender.InputWarning, match="cannot follow an alpha mask"):
        preview({"objects": [holed]}, **VOLUME)
