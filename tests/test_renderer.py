import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
import trimesh

import tirender
from tests.support.scenes import ABOVE, MAPS, still_life

SHAPES = Path(__file__).parents[1] / "scenes" / "shapes.toml"


def test_every_kind_of_source_gives_the_same_picture(preview, tmp_path):
    keys = tomllib.loads(SHAPES.read_text())
    (tmp_path / "s.json").write_text(json.dumps(keys))
    expected = preview(SHAPES).rgba
    for source in (
        str(SHAPES),
        tmp_path / "s.json",
        keys,
        tirender.Scene(**keys),
        tirender.load(SHAPES),
    ):
        np.testing.assert_array_equal(preview(source).rgba, expected)


def test_typed_classes_are_the_same_as_dicts(preview):
    typed = tirender.Scene(
        camera=tirender.Camera(**ABOVE),
        lights=[tirender.PointLight(position=(1, 3, 2), intensity=9)],
        objects=[tirender.Object(shape="cone", material=tirender.Material(color="#ff8000"))],
        render=tirender.Settings(exposure=1),
    )
    plain = {
        "camera": ABOVE,
        "lights": [{"type": "point", "position": [1, 3, 2], "intensity": 9}],
        "objects": [{"shape": "cone", "material": {"color": "#ff8000"}}],
    }
    np.testing.assert_array_equal(preview(typed).rgba, preview(plain, exposure=1).rgba)


def test_trimesh_objects_render_like_their_arrays(preview):
    mesh = trimesh.creation.torus(1, 0.3)
    expected = preview({"objects": [{"vertices": mesh.vertices, "faces": mesh.faces}]}).rgba
    for source in (mesh, trimesh.Scene(mesh)):
        np.testing.assert_array_equal(preview(source).rgba, expected)


def test_settings_hold_for_one_call_and_frames_own_their_arrays():
    outputs = ("color", "linear", *MAPS)
    renderer = tirender.Renderer(still_life(), backend="cpu", size=(40, 30), outputs=outputs)
    first = renderer.render()
    kept = {name: array.copy() for name, array in first._arrays().items()}
    renderer.render(camera={"position": [0, 9, 1]}, exposure=3, samples=2)
    for frame in (first, renderer.render()):
        for name, array in kept.items():
            np.testing.assert_array_equal(getattr(frame, name), array)
    assert renderer.backend == "cpu"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"sise": (4, 4)}, "did you mean 'size'"),
        ({"samples": True}, "samples: must be a whole number"),
        ({"camera": {"fov": 180}}, "camera: fov"),
        ({"camera": {"position": [0, 0, float("inf")]}}, "camera: position"),
        ({"backend": "gpu"}, "unknown backend"),
    ],
)
def test_bad_keywords_raise_our_error(keys, words):
    with pytest.raises(tirender.Error, match=words):
        tirender.render(still_life(), **keys)


def test_a_setting_that_can_have_no_effect_says_so(preview):
    with pytest.warns(tirender.InputWarning, match="azimuth has no effect"):
        preview(still_life(), azimuth=10)


def test_the_public_names_exist():
    assert all(hasattr(tirender, name) for name in tirender.__all__)
