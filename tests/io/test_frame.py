import errno
import io

import numpy as np
import OpenEXR
import pytest
from PIL import Image

import tirender
from tests.support.scenes import MAPS, still_life
from tirender.io import pictures


@pytest.fixture
def frame(preview):
    return preview(still_life(lights=None, ambient=None), outputs=("color", "linear", *MAPS))


@pytest.mark.parametrize(("name", "loss"), [("a.png", 0), ("a.WEBP", 0), ("a.jpg", 2)])
def test_pictures_read_back(frame, tmp_path, name, loss):
    pixels = np.asarray(Image.open(frame.save(tmp_path / name)).convert("RGBA"))
    assert np.abs(pixels.astype(int) - frame.rgba).mean() <= loss


def test_npz_holds_the_outputs_by_attribute(frame, tmp_path):
    stored = np.load(frame.save(tmp_path / "a.npz"))
    assert set(stored) == {"rgba", "linear", *MAPS}
    for name in stored:
        np.testing.assert_array_equal(stored[name], getattr(frame, name), strict=True)


def test_exr_holds_light_depth_normals_and_ids(frame, tmp_path):
    channels = OpenEXR.File(str(frame.save(tmp_path / "a.exr")), separate_channels=True).channels()
    planes = {name: channel.pixels for name, channel in channels.items()}
    np.testing.assert_array_equal(np.dstack([planes[c] for c in "RGB"]), frame.linear)
    np.testing.assert_array_equal(planes["Z"], frame.depth)
    np.testing.assert_array_equal(planes["normal.Y"], frame.normal[..., 1])
    np.testing.assert_array_equal(planes["face_id"].view(np.int32), frame.face_id)


def test_jpeg_says_that_it_loses_transparency(preview, tmp_path):
    frame = preview(still_life(), background="transparent")
    with pytest.warns(tirender.InputWarning, match="laid on white"):
        frame.save(tmp_path / "a.jpg")
    assert min(Image.open(tmp_path / "a.jpg").getpixel((0, 0))) > 250


def test_a_failed_write_leaves_the_old_file_whole(frame, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "a.png").write_text("old")
    monkeypatch.setattr(pictures, "encode", full)
    with pytest.raises(tirender.OutputError, match="No space left"):
        frame.save(tmp_path / "a.png")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_frame_shows_itself_in_a_notebook(frame):
    np.testing.assert_array_equal(Image.open(io.BytesIO(frame._repr_png_())), frame.rgba)


def test_outputs_that_were_not_asked_for_are_none(preview):
    frame = preview(still_life(), outputs=["depth"])
    assert frame.rgba is None and frame.normal is None and repr(frame) == "<Frame 64x48: depth>"
