import struct
import warnings

import pytest

import tirender
from tests.support import samples
from tests.support.models import read
from tests.support.samples import SAMPLES, as_bytes, mutant, write, zipped


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_mutant_is_a_scene_or_one_line_of_error(tmp_path, capfd, caplog, kind):
    outcomes = set()
    for seed in range(80):
        path = write(tmp_path, mutant(kind, seed))
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", tirender.InputWarning)
            try:
                outcomes.add(type(tirender.load(path)))
            except tirender.Error as error:
                assert str(error).startswith(str(path)) and "\n" not in str(error), seed
                outcomes.add(type(error))
    assert outcomes == {tirender.Scene, tirender.InputError}
    assert capfd.readouterr() == ("", "") and not caplog.records


@pytest.mark.parametrize("kind", sorted(SAMPLES.keys() - {"obj", "toml", "json"}))
@pytest.mark.parametrize("share", [0.3, 0.6, 0.88])
def test_a_truncated_file_is_an_error(tmp_path, kind, share):
    name, content = next(iter(SAMPLES[kind].items()))
    with pytest.raises(tirender.InputError, match="cut short"):
        read(tmp_path, {name: as_bytes(content)[: int(len(content) * share)]})


def swollen_zip():
    data = zipped({"m.off": samples.off(), "a": "", "b": ""})
    start, *entries = data.split(b"PK\1\2")
    size = struct.pack("<I", 2**31)
    return b"PK\1\2".join([start, *(entry[:20] + size + entry[24:] for entry in entries)])


def nested_3mf(levels, repeats, last=1):
    links = [f'<component objectid="{n}"/>' * repeats for n in [last, *range(10, 9 + levels)]]
    objects = (
        f'<object id="{10 + n}"><components>{link}</components></object>'
        for n, link in enumerate(links)
    )
    return samples.threemf(samples.threemf_model("".join(objects), build=9 + levels))


def nested_collada(levels, repeats, last="ell"):
    names = [last, *(f"n{n}" for n in range(levels))]
    links = [f'<instance_node url="#{name}"/>' for name in names]
    nodes = (f'<node id="n{n}">{links[n] * repeats}</node>' for n in range(levels))
    return samples.collada("".join(nodes), links[-1]).replace("<diffuse>", "<diffuse><color/>")


def with_entity(text, definition):
    return text.replace("?>", f"?><!DOCTYPE a [<!ENTITY e {definition}>]>").replace("Z_UP", "&e;")


TRIANGLE = "v 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\n"
REFUSED = {
    "many vertices.ply": (samples.ply().replace("vertex 6", "vertex 900000000"), "limit"),
    "absent vertices.ply": (samples.ply().replace("vertex 6", "vertex 9000000"), "cut short"),
    "long list.ply": (samples.ply().replace("\n5 0", "\n1e15 0"), "cut short"),
    "bad index.ply": (samples.ply(faces=[(0, 1, 6)]), "index 6"),
    "many faces.off": (samples.off().replace("6 1 0", "6 900000000 0"), "limit"),
    "many faces.stl": (bytes(80) + b"\xff" * 54, "cut short"),
    "zero.obj": (TRIANGLE + "f 0 1 2\n", "index 0"),
    "bad uv.obj": (TRIANGLE + "f 1/1 2/1 3/2\n", "texture coordinates"),
    "cut vertex.obj": (TRIANGLE + "f 1 2 3\nv 1 2", "too few"),
    "cut face.obj": (TRIANGLE + "f 1 2 3\nf 1 2", "fewer than 3"),
    "word.obj": (TRIANGLE + "v 1 two 3\n", "number"),
    "swollen.zip": (swollen_zip(), "limit"),
    "two.zip": (zipped({"a.off": "", "b.stl": ""}), "2 models"),
    "none.zip": (zipped({"a.txt": ""}), "no model"),
    "cycle.3mf": (nested_3mf(2, 1, last=11), "cycle"),
    "swarm.3mf": (nested_3mf(30, 10), "limit"),
    "deep.3mf": (nested_3mf(1100, 1), "levels"),
    "cycle.dae": (nested_collada(2, 1, last="n1"), "cycle"),
    "swarm.dae": (nested_collada(30, 10), "limit"),
    "dangling.dae": (samples.collada().replace('"#shape"', '"#other"'), "#other"),
    "entity.dae": (with_entity(samples.collada(), 'SYSTEM "skin.png"'), "entities"),
    "entity.3mf": (samples.threemf(with_entity(samples.threemf_model(), '"ha"')), "entities"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_refusal_names_its_cause(tmp_path, name):
    content, cause = REFUSED[name]
    with pytest.raises(tirender.InputError, match=cause):
        read(tmp_path, {name: content, "skin.png": samples.png()})


def test_a_ply_whose_faces_lost_their_property_is_not_taken_for_points(tmp_path):
    text = samples.ply().replace("property list", "propxrty list")
    with pytest.raises(tirender.InputError, match="gives the faces no properties"):
        tirender.load(samples.write(tmp_path, {"m.ply": text}))
