"""The outputs that show how a picture is made."""

import numpy as np
import pytest

import tirender
from tests.support import oracle
from tests.support.scenes import ABOVE, FRONT, ball, block, floor, quad, random_scene, still_life

TERMS = ("ambient", "diffuse", "specular")
LAMP = {"type": "point", "position": [1, 4, 2], "intensity": 15}
SUN = {"type": "directional", "direction": [-1, -2, -1]}


@pytest.mark.parametrize("seed", range(2))
def test_each_term_is_its_part_of_the_formula(render, seed):
    scene = random_scene(seed)
    frame = render(scene, shadows="none", outputs=TERMS)

    def formula(**dropped):
        objects = [item | {"material": item["material"] | dropped} for item in scene["objects"]]
        return oracle.picture(scene | {"objects": objects}, (64, 48))

    rest, hit = formula(diffuse=0, specular=0)
    expected = rest, formula(specular=0)[0] - rest, formula(diffuse=0)[0] - rest
    for name, term in zip(TERMS, expected, strict=True):
        assert term.max() > 0.05
        np.testing.assert_allclose(getattr(frame, name)[hit.solid], term[hit.solid], atol=0.005)


@pytest.mark.long
@pytest.mark.parametrize("shading", ["phong", "gouraud", "flat"])
def test_the_three_terms_sum_to_the_picture(render, shading):
    scene = random_scene(3)
    scene["objects"][1]["material"] = {"type": "pbr", "roughness": 0.4}
    scene["objects"][2]["material"] |= {"opacity": 0.6, "reflectivity": 0.3}
    del scene["objects"][0]
    options = {"samples": 4, "background": 0.3, "ground": True, "shading": shading}
    frame = render(scene, outputs=("linear", *TERMS), **options)
    assert min(getattr(frame, name).max() for name in TERMS) > 0.02
    total = frame.ambient + frame.diffuse + frame.specular
    np.testing.assert_allclose(total, frame.linear, atol=1e-4)


@pytest.mark.long
def test_overdraw_counts_the_faces_that_are_not_culled(rasterize):
    scene = {"camera": FRONT, "objects": [ball(radius=0.5), quad(0.8, -1), quad(0.8, 3)]}
    counts = [rasterize(scene, cull=cull, outputs="overdraw").overdraw for cull in ("none", "back")]
    assert [list(each[24, [0, 15, 32]]) for each in counts] == [[0, 1, 3], [0, 1, 2]]


def test_the_stencil_counts_the_surfaces_on_the_way_to_the_light(rasterize):
    shades = [floor(1, translate=[0, 1, 0]), floor(0.5, translate=[0, 1.5, 0])]
    camera = FRONT | {"position": [0, 0.5, 0], "up": [0, 0, -1], "height": 4}
    lights = [LAMP | {"cast_shadows": False}, LAMP, SUN | {"direction": [0, -1, 0]}]
    scene = {"camera": camera, "objects": [floor(), *shades], "lights": lights}
    counts = rasterize(scene, size=(8, 8), shadow_light=2, outputs="stencil").stencil
    assert np.array_equal(counts, np.pad(1 + np.pad(np.ones((2, 2)), 1), 2))
    assert not np.array_equal(counts, rasterize(scene, size=(8, 8), outputs="stencil").stencil)


def test_a_shadow_map_holds_the_distance_from_the_light(preview):
    objects = [ball((0, 1, 0), 0.5, 4), floor()]
    scene = {"camera": ABOVE, "objects": objects, "lights": [LAMP | {"position": [0, 4, 0]}]}
    distances = preview(scene, outputs="shadow_map").shadow_map
    on_ball = (distances > 0) & (distances < 3.5)
    assert distances.shape == (48, 64)
    assert distances[on_ball].min() == pytest.approx(2.5, abs=0.01)
    assert distances[on_ball].max() <= np.sqrt(9 - 0.25) + 0.01
    # Beside the ball, the light's rays touch it and go on to the floor.
    assert distances[distances > 3.5].min() == pytest.approx(4 * 3 / np.sqrt(8.75), abs=0.02)


def test_cascades_follow_one_another_with_distance(preview):
    posts = [block((x, 1, -z), (0.3, 2, 0.3)) for x in (-6, 6) for z in range(0, 40, 4)]
    camera = {"position": [0, 2, 3], "target": [0, 0, -6]}
    scene = {"camera": camera, "objects": [floor(50), *posts], "lights": [SUN]}
    frame = preview(scene, shadow_fit="cascades", outputs=("cascade", "depth"))
    assert (frame.cascade[frame.depth == 0] == -1).all()
    depths = [np.median(frame.depth[frame.cascade == index]) for index in range(3)]
    assert depths == sorted(depths) and frame.cascade.max() == 2
    assert preview(scene, outputs="cascade").cascade.max() == 0


def test_a_rays_cost_grows_with_the_logarithm_of_the_triangles(trace):
    scenes = ({"camera": FRONT, "objects": [ball(radius=0.7, subdivisions=n)]} for n in (1, 3, 5))
    few, some, many = (trace(scene, outputs="bvh_cost").bvh_cost for scene in scenes)
    assert many[0, 0] <= 1
    few, some, many = (costs[16:32, 24:40].mean() for costs in (few, some, many))
    assert 3 < few < some < many < few + 2 * np.log2(256)


@pytest.mark.parametrize(
    ("lights", "settings", "message"),
    [
        ([], {"outputs": "stencil"}, "stencil needs a light"),
        ([SUN], {"outputs": "shadow_map", "shadow_light": 1}, "no light 1 that casts.*use 0"),
        ([SUN], {"outputs": "diffuse", "engine": "path"}, "diffuse needs engine"),
    ],
)
def test_what_cannot_be_shown_is_an_error(lights, settings, message):
    with pytest.raises(tirender.InputError, match=message):
        tirender.render(still_life(lights=lights), **settings)
