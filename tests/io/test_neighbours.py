import os
import unicodedata

import pytest
import trimesh

import tirender
from tests.support import samples
from tests.support.models import is_ell, read, triangles
from tests.support.samples import SAMPLES, write, zipped
from tirender.io.files import check_confined
from tirender.io.neighbours import Neighbours

SPELLINGS = [
    ("MAPS\\Skin.PNG", "maps/skin.png"),
    ("D:\\work\\chair\\maps\\skin.png", "maps/skin.png"),
    ("/home/author/skin.png", "Textures/skin.png"),
    ('"my skin.png"', "my skin.png"),
    ("my%20skin.png", "my skin.png"),
    ("100%20.png", "100%20.png"),
    ("file:///C:/work/my%20skin.png", "my skin.png"),
    ("côté.png", unicodedata.normalize("NFD", "côté.png")),
    ("../shared/skin.png", "../shared/skin.png"),
]


def textured(name):
    return {"a/m.obj": samples.obj(), "a/m.mtl": f"newmtl skin\nmap_Kd {name}\n"}


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize(("written", "actual"), SPELLINGS)
def test_a_texture_is_found_however_its_name_is_written(tmp_path, written, actual, packed):
    files = textured(written) | {os.path.normpath(f"a/{actual}"): samples.png()}
    model = read(tmp_path, {"m.zip": zipped(files)} if packed else files)
    assert model.objects[0].material.texture.shape == (2, 2, 4)
    assert len(model.files) == (1 if packed else 3)


def test_a_name_in_latin_1_on_the_disk_is_found(tmp_path):
    write(tmp_path, {os.fsdecode("côté.bin".encode("latin-1")): "here"})
    assert Neighbours(tmp_path / "m.obj").read("CÔTÉ.bin") == b"here"


def test_textures_are_sought_beside_their_mtl(tmp_path):
    files = {"m.obj": samples.obj().replace("m.mtl", "lib/m.mtl"), "lib/m.mtl": samples.mtl()}
    model = read(tmp_path, files | {"lib/skin.png": samples.png()})
    assert model.files[-1] == tmp_path / "lib/skin.png"


def test_only_local_regular_files_are_read_and_each_lack_is_told_once(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    elsewhere = write(tmp_path, {"far/file": "x"})
    neighbours = Neighbours(tmp_path / "model/m.obj")
    names = ["../pipe", "../far", "http://example.invalid/a.png", f"/{elsewhere}", "a\0b"]
    with pytest.warns(tirender.InputWarning, match="is missing") as told:
        assert [neighbours.read(name) for name in names * 2] == [None] * 10
    assert len(told) == 5
    with pytest.raises(tirender.InputError, match="'gone' is missing"):
        neighbours.read("gone", required=True)
    with pytest.raises(tirender.InputError, match="pipe"):
        tirender.load(tmp_path / "pipe")


def test_an_image_is_decoded_once(tmp_path):
    neighbours = Neighbours(write(tmp_path, {"m.obj": "", "a.png": samples.png()}))
    assert neighbours.image("a.png") is neighbours.image("./A.PNG")


@pytest.mark.parametrize("name", ["../secret/x", "{}/secret/x", "link/x", "LINK/X", "file-link"])
def test_confinement_does_not_tell_what_exists_outside(tmp_path, name):
    inside, name = tmp_path / "upload", name.format(tmp_path)
    model = write(inside, {"m.obj": ""})
    (tmp_path / "secret").mkdir()
    (inside / "link").symlink_to(tmp_path / "secret")
    (inside / "file-link").symlink_to(tmp_path / "secret/x")
    messages = set()
    for _ in range(2):
        with pytest.raises(tirender.InputError, match="outside") as refusal:
            Neighbours(model, inside).read(name)
        messages.add(str(refusal.value))
        write(tmp_path, {"secret/x": "secret"})
    assert len(messages) == 1 and Neighbours(model).read(name) == b"secret"
    if name != "file-link":
        write(inside, {"x": "harmless"})
        assert Neighbours(model, inside).read(name) == b"harmless"


def test_check_confined_follows_links(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path.parent)
    check_confined(tmp_path / "a/../b", tmp_path)
    check_confined(tmp_path / "link/b", None)
    with pytest.raises(tirender.InputError, match="outside"):
        check_confined(tmp_path / "link/b", tmp_path)


def test_a_model_in_an_archive_cannot_reach_the_disk(tmp_path):
    files = {"m.zip": zipped(textured(tmp_path / "skin.png")), "skin.png": samples.png()}
    with pytest.warns(tirender.InputWarning, match="is missing"):
        assert read(tmp_path, files).objects[0].material.texture is None


@pytest.mark.parametrize("kind", ["obj", "big ply", "off", "stl", "3mf", "dae"])
def test_an_archive_gives_its_topmost_model(tmp_path, kind):
    files = {f"top/{name}": content for name, content in SAMPLES[kind].items()}
    clutter = dict.fromkeys(["__MACOSX/m.obj", "top/._m.obj", "top/old/other.obj"], "junk")
    assert is_ell(read(tmp_path, {"m.ZIP": zipped(files | clutter)}))


def test_a_gltf_finds_its_buffers_in_an_archive(tmp_path):
    files = trimesh.creation.box().export(file_type="gltf") | {"model.stl": "junk"}
    assert len(triangles(read(tmp_path, {"m.zip": zipped(files)}))) == 12
