"""Points and lines."""

import numpy as np
import pytest

import tirender

CAMERA = {"position": [0, 0, 0], "target": [0, 0, -1], "fov": 90}  # 24 pixels for a slope of 1
IDS = ("color", "depth", "face_id")


@pytest.mark.parametrize("scale", [[-2, 1, 3], 1])
def test_points_have_a_size_in_pixels_at_any_distance(render, scale):
    vertices = np.array([[-0.5, 0, -1], [20, 10, -40], [0, 0, 5]]) / scale
    colors = np.array([[200, 0, 0], [0, 128, 0], [9, 9, 9]], np.uint8)
    cloud = {"vertices": vertices, "colors": colors, "primitive": "points", "scale": scale}
    frame = render({"camera": CAMERA, "objects": [cloud]}, point_size=4, cull="back", outputs=IDS)
    expected = np.full((48, 64), -1)
    expected[22:26, 18:22], expected[16:20, 42:46] = 0, 1
    np.testing.assert_array_equal(frame.face_id, expected)
    np.testing.assert_allclose(frame.depth[[23, 17], [19, 43]], [1, 40], rtol=1e-5)
    np.testing.assert_array_equal(frame.rgba[[23, 17], [19, 43], :3], colors[:2])


def test_a_line_keeps_its_width_and_is_cut_at_the_camera(render):
    line = {"vertices": [[0, -1, 5], [0, -1, -6]], "faces": [[0, 1]], "primitive": "lines"}
    depth = render({"camera": CAMERA, "objects": [line]}, line_width=2, outputs=IDS).depth
    assert np.flatnonzero(depth.any(axis=0)).tolist() == [31, 32] and depth[27:, 31:33].all()
    assert not depth[:27].any() and depth[35, 31] == pytest.approx(24 / 11.5, rel=0.1)


def test_a_lone_point_is_not_a_blank_picture(preview):
    assert (
        preview({"objects": [{"vertices": [[5, 5, 5]], "primitive": "points"}]}).rgba[24, 32, 0]
        > 200
    )


def test_a_size_with_nothing_to_size_is_a_warning(preview):
    with pytest.warns(tirender.InputWarning, match="point_size has no effect"):
        preview({"objects": [{"shape": "box"}]}, point_size=3)
