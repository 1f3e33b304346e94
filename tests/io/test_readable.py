import io
import pickle
from itertools import combinations
from typing import get_args

import numpy as np
import OpenEXR
import pytest
from PIL import Image

from tests.support.scenes import still_life
from tirender import Frame, InputError, VideoWriter
from tirender.scene.settings import Output

LIGHTS = ("linear", "ambient", "diffuse", "specular")
COUNTS = ("stencil", "overdraw", "bvh_cost")


def row(output, values, dtype=np.int32):
    return Frame(**{output: np.array([values], dtype)}).picture()[0, :, :3].astype(int)


@pytest.fixture
def everything():
    random = np.random.default_rng(0)
    floats = dict.fromkeys((*LIGHTS, "normal"), (4, 6, 3))
    floats |= {"depth": (4, 6), "shadow_map": (4, 6)}
    wholes = (*COUNTS, "object_id", "face_id", "cascade")
    return Frame(
        rgba=random.integers(0, 256, (4, 6, 4), np.uint8),
        **{name: random.random(shape, np.float32) for name, shape in floats.items()},
        **{name: random.integers(-1, 4, (4, 6), np.int32) for name in wholes},
    )


@pytest.mark.parametrize("output", ["depth", "shadow_map"])
def test_near_is_bright_and_far_differs_from_empty(output):
    assert row(output, [0, 1e6, 2e6], np.float32).tolist() == [[0] * 3, [255] * 3, [40] * 3]
    assert row(output, [0, 3], np.float32)[:, 0].tolist() == [0, 255]
    assert not row(output, [0, 0], np.float32).any()


def test_normals_have_the_usual_colours():
    assert row("normal", [[0, 0, 0], [-1, 0, 0]], np.float32).tolist() == [[0, 0, 0], [0, 127, 127]]


@pytest.mark.parametrize("output", LIGHTS)
def test_light_goes_through_the_srgb_curve(output):
    assert row(output, [[0, 0.5, 9]], np.float32).tolist() == [[0, 188, 255]]


@pytest.mark.parametrize("output", ["object_id", "face_id", "cascade"])
def test_ids_have_distinct_colours_whatever_else_is_seen(output):
    colors = row(output, range(-1, 6))
    assert not colors[0].any()
    assert min(np.linalg.norm(a - b) for a, b in combinations(colors, 2)) > 50
    assert row(output, [3]).tolist() == [colors[4].tolist()]


@pytest.mark.parametrize("output", COUNTS)
def test_counts_grow_lighter_from_dark(output):
    lightness = row(output, range(20)) @ [0.3, 0.59, 0.11]
    assert lightness[0] < 2 and (np.diff(lightness) > 0).all()
    assert row(output, [0, 0]).max() < 8


def test_a_negative_stencil_is_blue():
    (red, _, blue), zero, one = row("stencil", [-1, 0, 1])
    assert blue > red and zero.max() < 8 and one[0] > one[2]


@pytest.mark.parametrize("output", get_args(Output))
def test_any_one_output_can_be_saved(everything, tmp_path, output):
    picture = everything.picture(output)
    assert picture.shape == (4, 6, 4) and picture.dtype == np.uint8
    np.testing.assert_array_equal(Image.open(everything.save(tmp_path / "a.png", output)), picture)
    assert len(np.load(everything.save(tmp_path / "a.npz", output))) == 1


def test_exr_and_npz_hold_every_output(everything, tmp_path):
    assert len(np.load(everything.save(tmp_path / "a.npz"))) == len(get_args(Output))
    file = OpenEXR.File(str(everything.save(tmp_path / "a.exr")), separate_channels=True)
    planes = {name: channel.pixels for name, channel in file.channels().items()}
    np.testing.assert_array_equal(planes["shadow_map"], everything.shadow_map)
    for name in LIGHTS[1:]:
        np.testing.assert_array_equal(planes[f"{name}.G"], getattr(everything, name)[..., 1])
    for name in (*COUNTS, "cascade"):
        np.testing.assert_array_equal(planes[name].view(np.int32), getattr(everything, name))


def test_an_output_that_is_not_there_is_an_error():
    frame = Frame(depth=np.ones((2, 2), np.float32))
    with pytest.raises(InputError, match="color was not rendered"):
        frame.picture("color")
    with pytest.raises(InputError, match="did you mean 'depth'"):
        frame.picture("dept")


@pytest.mark.parametrize(
    ("outputs", "shown"), [("normal,depth", "normal"), ("depth,color", "color")]
)
def test_the_colour_is_shown_or_else_the_first_output(preview, tmp_path, outputs, shown):
    frame = pickle.loads(pickle.dumps(preview(still_life(), outputs=outputs)))  # as from a cluster
    with VideoWriter(tmp_path / "%d.png") as writer:
        writer.write(frame)
    for file in (
        frame.save(tmp_path / "a.png"),
        tmp_path / "0.png",
        io.BytesIO(frame._repr_png_()),
    ):
        np.testing.assert_array_equal(Image.open(file), frame.picture(shown))
    np.testing.assert_array_equal(np.load(tmp_path / "0.npz")["depth"], frame.depth)
