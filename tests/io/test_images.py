import io
import struct
import zlib

import mitsuba as mi
import numpy as np
import pytest
from PIL import Image

import tirender
from tests.support import samples
from tirender.io import images

LIGHT = (np.random.default_rng(0).random((6, 12, 3)) ** 8 * 900).astype(np.float32)


@pytest.mark.parametrize("suffix", ["hdr", "exr"])
@pytest.mark.parametrize("width", [4, 12])  # Radiance encodes runs only from 8 up
def test_bright_pictures_read_as_mitsuba_wrote_them(tmp_path, suffix, width):
    light = LIGHT[:, :width].copy()
    mi.Bitmap(light).write(str(tmp_path / f"sky.{suffix}"))
    error = np.abs(images.read_image(tmp_path / f"sky.{suffix}") - light)
    assert (error <= light.max(axis=2, keepdims=True) / 128).all()
    data = (tmp_path / f"sky.{suffix}").read_bytes()
    with pytest.raises(tirender.InputError):
        images.decode(data[:-20])


def test_a_real_panorama_reads_as_in_mitsuba(shared):
    path = shared / "models/env/f3d-default.hdr"
    np.testing.assert_allclose(images.read_image(path), np.array(mi.Bitmap(str(path))), rtol=1e-6)


def test_an_image_that_promises_too_much_is_refused_unread():
    png = bytearray(samples.png())
    png[16:24] = struct.pack(">II", 100_000, 100_000)
    png[29:33] = struct.pack(">I", zlib.crc32(png[12:29]))
    for data in (bytes(png), b"#?RADIANCE\n\n-Y 99999 +X 99999\n"):
        with pytest.raises(tirender.InputError, match="limit is 16,384"):
            images.decode(data)


def test_pillows_own_limit_does_not_apply_and_is_left_as_it_was(monkeypatch):
    file = io.BytesIO()
    Image.new("1", (16384, 64), 1).save(file, "png")
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 1000)
    assert images.decode(file.getvalue()).shape[:2] == (64, 16384)
    assert Image.MAX_IMAGE_PIXELS == 1000
