import re

import numpy as np
import pytest

import tirender
from tests.support.models import areas, leaves, read, triangles
from tests.support.samples import SAMPLES, off, write
from tirender.io.models import SUFFIXES, read_model

LINES = ("obj", "ply", "off", "stl")
TEXT = (*LINES, "dae", "toml", "json")
NUMBER = r"(?<=\s)(\d+)\.(\d)(?=\s)"


def numbers(spelling):
    return lambda text: re.sub(NUMBER, spelling, text)


def remarked(text):
    marks = {"<": "<!-- côté -->", "{": "// côté"}
    return text + marks.get(text[0], "# côté") + "\n"


KINDS = {
    "utf-8 mark": (TEXT, lambda text: text.encode("utf-8-sig")),
    "utf-16": (TEXT, lambda text: text.encode("utf-16")),
    "unmarked utf-16-le": (TEXT, lambda text: text.encode("utf-16-le")),
    "unmarked utf-16-be": (TEXT, lambda text: text.encode("utf-16-be")),
    "utf-32": (TEXT, lambda text: text.encode("utf-32")),
    "latin-1": (TEXT, lambda text: remarked(text).encode("latin-1")),
    "cr": (TEXT, lambda text: text.replace("\n", "\r")),
    "crlf": (TEXT, lambda text: text.replace("\n", "\r\n")),
    "tabs": (TEXT, lambda text: text.replace(" ", "\t \t")),
    "indents and blank lines": (TEXT, lambda text: "\n " + text.replace("\n", " \n\n\t ")),
    "nuls": (TEXT, lambda text: text + "\0" * 300),
    "ctrl-z": (TEXT, lambda text: text + "\x1a"),
    "no last line end": (TEXT, str.rstrip),
    "capitals": (LINES, lambda text: text.upper().replace("SKIN", "skin").replace("ELL", "ell")),
    "comments": ((*LINES, "toml", "json"), lambda text: text.replace("\n", " # vertex 1,2\n")),
    "decimal commas": ((*LINES, "dae"), numbers(r"\1,\2")),
    "plus signs": (TEXT, numbers(r"+\1.\2")),
    "bare fractions": (TEXT, numbers(lambda n: f".{n[1]}{n[2]}e{len(n[1])}")),
    "bare points": (TEXT, numbers(r"\1\2.E-1")),
    "fortran": (TEXT, numbers(r"\1\2D-01")),
}


def plain(value):
    """Comparable with ==, and the same in any folder."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items() if key != "mesh"}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray) else value


def loaded(path):
    return plain(tirender.load(path).model_dump(warnings=False))


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_untidiness_changes_nothing(tmp_path, kind):
    formats, spoil = KINDS[kind]
    for name in formats:
        files = SAMPLES[name]
        untidy = {
            key: spoil(text) if isinstance(text, str) else text for key, text in files.items()
        }
        found = loaded(write(tmp_path / name / "untidy", untidy))
        assert found == loaded(write(tmp_path / name / "clean", files)), name


def test_repairs_are_listed_and_clean_files_have_none(tmp_path):
    for name in SAMPLES.keys() - {"toml", "json"}:
        assert read(tmp_path, SAMPLES[name]).repairs == []
    untidy = off().replace(".", ",").replace("\n", "\r").encode("utf-16")
    assert len(read(tmp_path, {"m.OFF": untidy}).repairs) == 3


@pytest.mark.parametrize("word", ["1.#QNAN", "-1.#IND00", "1.#INF", "-nan(ind)", "inf"])
@pytest.mark.parametrize("name", [*LINES, "dae"])
def test_corners_that_are_not_finite_are_dropped(tmp_path, name, word):
    files = dict(SAMPLES[name])
    first = next(iter(files))
    files[first] = files[first].replace("1.5 2.0", f"{word} 2.0")
    with pytest.warns(tirender.InputWarning, match="NaN or infinite corners"):
        assert np.isfinite(triangles(read(tmp_path, files))).all()


def test_scene_files_forgive_windows_paths_and_loose_syntax(tmp_path):
    files = {"Models/Thing.off": off(), "tex/a.off": off()}
    toml = '[[objects]]\nmesh = "models\\thing.OFF"\nscale = 1,5\ncast_shadows = False\n'
    json = '{"objects": [/* one */ {"mesh": "C:\\Work\\tex\\a.off", "name": "1.E3,]",},]}'
    (item,) = tirender.load(write(tmp_path, {"s.toml": toml} | files)).objects
    assert (item.mesh.name, item.scale[0], item.cast_shadows) == ("Thing.off", 1.5, False)
    (item,) = tirender.load(write(tmp_path, {"s.JSON": json})).objects
    assert (item.mesh, item.name) == (tmp_path / "tex/a.off", "1.E3,]")


def test_the_awkward_signs_match_their_twin(shared):
    def look(folder):
        (path,) = (path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES)
        model = read_model(path)
        face, side = leaves(model)
        colors = [piece.material.color or (1, 1, 1) for piece in (face, side)]
        return plain([triangles(model), face.uvs[face.faces], face.material.texture, colors])

    folders = list((shared / "awkward/sign").iterdir())
    assert len(folders) == 19
    for folder in folders:
        assert look(folder) == look(shared / "awkward/sign/clean"), folder.name


def test_the_awkward_ells_match_their_twin(shared):
    paths = list((shared / "awkward/ell").iterdir())
    assert len(paths) == 14
    for path in paths:
        corners = triangles(read_model(path))
        corners -= corners.min(axis=(0, 1))
        corners *= 2 / corners.max()
        weights = np.abs(areas(corners))
        middle = weights @ corners.mean(axis=1) / 3
        assert [weights.sum(), *middle] == pytest.approx([3, 5 / 6, 5 / 6, 0], abs=1e-5), path.name
