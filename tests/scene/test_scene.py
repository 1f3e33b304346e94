import numpy as np
import pytest

import tirender

TRIANGLE = {"vertices": np.eye(3), "faces": [[0, 1, 2]]}


def with_object(**keys):
    return {"objects": [keys]}


@pytest.mark.parametrize(
    ("scene", "words"),
    [
        (with_object(), r"objects\[0\]: has no geometry"),
        (with_object(shape="box", **TRIANGLE), "both shape and vertices"),
        (with_object(shape="cube"), r"objects\[0\].shape: must be 'sphere', 'box'"),
        (with_object(shape="box", material="gold"), "no material is named 'gold'"),
        (with_object(shape="box", material={"colour": 1}), "did you mean 'color'"),
        (with_object(shape="box", material={"color": "red"}), "#ffc857"),
        (with_object(shape="box", material={"color": [1, -1, 0]}), "negative"),
        (with_object(shape="box", matrix=np.eye(4), scale=2), "both place"),
        (with_object(shape="box", matrix=np.tri(4)), "transpose"),
        (with_object(vertices=np.eye(3), faces=[[0, 1, -1]]), "index -1"),
        (with_object(vertices=np.eye(3), faces=[[0, 1, 1.5]]), "whole numbers"),
        (with_object(vertices=np.eye(3) * np.nan, faces=[[0, 1, 2]]), r"nan at \[0, 0\]"),
        (with_object(**TRIANGLE, uvs=[[0, 0]]), "1 rows for 3 vertices"),
        ({"lights": [{"position": [0, 0, 0]}]}, "needs a type"),
        ({"lights": [{"type": "point"}]}, r"lights\[0\].position: this key is required"),
        ({"lights": [{"type": "directional", "direction": [0, 0, 0]}]}, "all zeros"),
        ({"camera": {"position": [0, 0, 1], "pose": np.eye(4)}}, "both place"),
        ({"camera": {"height": 2}}, "orthographic"),
        ({"camera": {"near": 2, "far": 1}}, "less than far"),
        ({"render": {"size": [640]}}, "render.size"),
        (42, "cannot render"),
    ],
)
def test_a_fault_names_its_key_and_remedy(scene, words):
    with pytest.raises(tirender.InputError, match=words) as caught:
        tirender.load(scene)
    assert "\n" not in str(caught.value)


def test_typed_classes_check_construction_and_assignment():
    with pytest.raises(tirender.InputError, match="shininess"):
        tirender.Material(shininess=-1)
    with pytest.raises(tirender.InputError, match="fov"):
        tirender.Camera().fov = "wide"


def test_hex_colours_are_srgb_and_lists_are_linear():
    assert tirender.Material(color="#808080").color == pytest.approx([0.21586] * 3, abs=1e-5)
    assert tirender.Material(color=[0.5, 0.5, 0.5]).color == (0.5, 0.5, 0.5)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_scene_file_finds_paths_beside_itself_in_any_encoding(tmp_path, encoding):
    (tmp_path / "é.obj").touch()
    (tmp_path / "s.toml").write_bytes('[[objects]]\r\nmesh = "é.obj"\r\n'.encode(encoding))
    assert tirender.load(tmp_path / "s.toml").objects[0].mesh == tmp_path / "é.obj"
