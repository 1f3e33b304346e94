"""The preview's logic, with no window."""

import tomllib
from functools import partial
from itertools import count
from types import SimpleNamespace
from typing import get_args

import numpy as np
import pytest
from PIL import Image

import tirender
from tirender.app.preview import display, overlay, pictures, quality
from tirender.app.preview.controls import Controls, Event
from tirender.app.preview.subject import Subject
from tirender.app.preview.viewer import Viewer
from tirender.app.preview.watch import Watcher
from tirender.errors import OutputError

BOX = '[[objects]]\nshape = "box"\n'
PLACED = "[camera]\nposition = [0, 0, 10]\ntarget = [0, 0, 0]\n"
SLIDING = BOX + "keys = [{time = 0, translate = [0, 0, 0]}, {time = 2, translate = [9, 0, 0]}]\n"
CAMERAS = [
    "",
    '[render]\nup = "z"\nazimuth = 70\n',
    "[render]\nelevation = 90\n",
    PLACED + "up = [1, 2, 0]\nfov = 20\nnear = 2\n",
    PLACED + "intrinsics = [[90, 0, 20], [0, 80, 30], [0, 0, 1]]\n",
    '[camera]\nprojection = "orthographic"\n',
    "[camera]\npose = [[0, -1, 0, 0], [1, 0, 0, 0], [0, 0, 1, 8], [0, 0, 0, 1]]\n",
]


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path / "scene.toml"


@pytest.fixture
def load(source):
    def load(text, **flags):
        source.write_text(text)
        return Subject(source, "cpu", None, {"size": (64, 48)} | flags)

    return load


def press(controls, keys):
    for key in keys:
        controls.handle(Event("press", key))


def drag(controls, right, down, button="LMB", held=()):
    controls.handle(Event("press", button, (0.5, 0.5), held))
    controls.handle(Event("move", place=(0.5 + right, 0.5 + down)))
    controls.handle(Event("release", button))


def camera(controls):
    return controls.orbit.keys(controls.settings.size)


def assert_same_view(first, second):
    for key in ("extrinsics", "intrinsics", "height", "near"):
        assert np.allclose(getattr(first, key) or 0, getattr(second, key) or 0, atol=1e-4), key


@pytest.mark.parametrize("text", CAMERAS)
def test_it_starts_from_the_scenes_camera_and_prints_the_view(load, source, capsys, text):
    controls = Controls(load(text + BOX))
    own, plain = (tirender.Renderer(s, size=(64, 48)) for s in (source, tomllib.loads(BOX)))
    assert_same_view(plain.camera(camera(controls)), own.camera())
    drag(controls, 0.2, -0.1)
    drag(controls, 0.1, 0.1, "RMB")
    controls.handle(Event("wheel", notches=2))
    press(controls, "c")
    printed = plain.camera(tomllib.loads(capsys.readouterr().out)["camera"])
    assert np.allclose(np.array(printed.extrinsics)[:3, :3], controls.orbit.axes.T, atol=1e-5)
    assert_same_view(printed, plain.camera(camera(controls)))
    press(controls, "r")
    assert_same_view(plain.camera(camera(controls)), own.camera())


@pytest.mark.parametrize(
    "text", ['[render]\nup = "z"\n', "[camera]\nposition = [0, -9, 3]\nup = [0, 0, 1]\n"]
)
def test_orbiting_keeps_to_the_upward_axis_and_stops_at_its_pole(load, text):
    controls = Controls(load(text + BOX))
    before = camera(controls)
    drag(controls, 0.4, 0)
    assert camera(controls)["position"][2] == pytest.approx(before["position"][2])
    assert camera(controls)["position"][0] != pytest.approx(before["position"][0])
    drag(controls, 0, 5)
    assert controls.orbit.axes[2, 2] == pytest.approx(-1, abs=1e-3)
    assert camera(controls)["up"] == [0, 0, 1]


def test_the_scene_follows_the_pointer(load):
    controls = Controls(load(PLACED + "fov = 90\n" + BOX))
    drag(controls, 0.25, 0.1, held=("Shift",))
    assert camera(controls)["position"] == pytest.approx([-5, 2, 10])
    press(controls, "r")
    drag(controls, 0.45, 0)
    assert camera(controls)["position"] == pytest.approx([-10, 0, 0])
    drag(controls, 0, -1, held=("Control",))
    controls.handle(Event("move", place=(0.9, 0.9)))
    assert camera(controls)["position"] == pytest.approx([-1, 0, 0])


def test_an_orthographic_camera_zooms_by_its_height(load):
    controls = Controls(load(PLACED + 'projection = "orthographic"\nheight = 5\n' + BOX))
    drag(controls, 0, -1, "MMB")
    assert (camera(controls)["height"], camera(controls)["position"]) == (0.5, [0, 0, 10])


def test_a_drafts_intrinsics_show_the_same_view(load):
    lens = Controls(load(CAMERAS[4] + BOX)).orbit.keys((32, 24))["intrinsics"]
    assert lens == [[45, 0, 9.75], [0, 40, 14.75], [0, 0, 1]]


@pytest.mark.parametrize(("key", "name"), [("e", "engine"), ("s", "shading"), ("t", "shadows")])
def test_keys_cycle_through_every_choice_with_no_warning(load, key, name):
    controls, seen = Controls(load(BOX, shadow_filter="pcss", ground=True, azimuth=5)), []
    choices = get_args(tirender.Settings.model_fields[name].annotation)
    for _ in choices:
        press(controls, key)
        controls.subject._shot(camera(controls), controls.settings)  # a warning would be an error
        seen.append(getattr(controls.settings, name))
    assert seen == [*choices[1:], choices[0]]


def test_samples_belong_to_the_files_engine(load):
    controls = Controls(load(BOX, engine="ray", samples=256))
    while controls.settings.engine != "raster":
        press(controls, "e")
    assert controls.settings._samples == 4
    press(controls, "e")
    assert controls.settings._samples == 256
    press(controls, "t")
    assert controls.settings.shadows == "none"


def test_play_loops_an_animation_under_a_steady_camera(load):
    controls = Controls(load(SLIDING))
    before = camera(controls)
    for keys in (" ", "", " "):
        press(controls, keys)
        controls.advance(1.25)
    assert (controls.settings.time, camera(controls)) == (0.5, before)


def test_play_follows_a_moving_camera_or_spins_a_still_scene(load):
    keys = "keys = [{time = 0, position = [0, 0, 10]}, {time = 4, position = [0, 0, 6]}]\n"
    for text, position in ((keys, [0, 0, 8]), ("", [10, 0, 0])):
        controls = Controls(load(PLACED + text + BOX))
        press(controls, " ")
        controls.advance(2)
        assert camera(controls)["position"] == pytest.approx(position)


def test_the_automatic_camera_spins_about_the_middle_of_the_scene(load):
    controls = Controls(load(BOX))
    x, y, z = camera(controls)["position"]
    press(controls, " ")
    controls.advance(4)
    assert camera(controls)["position"] == pytest.approx([-x, y, -z], abs=1e-5)


def test_a_reload_keeps_the_view_and_choices_unless_they_were_edited(load):
    controls = Controls(load(PLACED + BOX))
    drag(controls, 0.2, 0)
    press(controls, "s")
    moved = camera(controls)
    controls.follow(load(PLACED + BOX + "scale = 2\n"))
    assert (camera(controls), controls.settings.shading) == (moved, "gouraud")
    controls.follow(load('[render]\nshading = "flat"\n' + PLACED.replace("10", "7") + BOX))
    assert (camera(controls)["position"], controls.settings.shading) == ([0, 0, 7], "flat")


def test_a_save_is_noticed_once_it_is_over(source):
    watcher = Watcher([source])
    for text in ("h", "half"):
        source.write_text(text)
        assert not watcher.changed()
    assert [watcher.changed() for _ in range(2)] == [True, False]
    source.write_text("during the reload")
    watcher.watch([source])
    assert [watcher.changed() for _ in range(2)] == [False, True]


@pytest.mark.parametrize(
    ("fixed", "shadow", "per_picture", "level", "shadows"),
    [
        (0.001, 0, 0.01, 0, "map"),
        (0.001, 0, 0.5, 4, "map"),
        (0.1, 0, 0.02, 0, "map"),  # fewer pixels would not help
        (0.01, 0.5, 0.1, 2, "none"),
    ],
)
def test_the_pace_settles_on_the_finest_draft_that_keeps_up(
    fixed, shadow, per_picture, level, shadows
):
    pace, levels = quality.Pace(), []
    for _ in range(60):
        draft = pace.draft(tirender.Settings())
        levels.append(pace.level)
        pace.record(fixed + shadow * (draft.shadows != "none") + per_picture / 2**pace.level)
    assert (np.median(levels), draft.shadows) == (level, shadows)


def test_refinement_rises_to_the_scenes_own_settings():
    settings = tirender.Settings(engine="ray", samples=64)
    steps = quality.refinements(settings, 4)
    work = [(step.size[0], step.samples) for step in steps]
    assert work == [(640, 1), (1280, 1), (1280, 4), (1280, 16), (1280, 64)]
    assert steps[0].shadow_size == 640
    assert steps[-1] is settings


def test_transparent_pictures_lie_on_squares():
    clear = pictures.opaque(Image.new("RGBA", (40, 40)), (40, 40))
    assert np.unique(clear).tolist() == [110, 140, 255]


def test_screenshots_never_overwrite(source):
    source.with_name("a.preview-001.png").write_text("mine")
    assert pictures.save(Image.new("RGBA", (2, 2)), "a").name == "a.preview-002.png"
    assert source.with_name("a.preview-001.png").read_text() == "mine"
    with pytest.raises(OutputError, match="cannot be written"):
        pictures.save(Image.new("RGBA", (2, 2)), "no-folder/a")


def test_the_window_fits_the_screen_and_its_words(load):
    sizes = [display.window_size(s, (1000, 800)) for s in ((640, 480), (4000, 2000), (48, 32))]
    assert sizes == [(640, 480), (900, 450), (480, 320)]
    words = overlay.Words("ready", "30 fps", "W" * 900, Controls(load(BOX)).hints())
    placed = overlay.panels(words, (480, 320))
    assert len(placed) == 3
    assert all(left + one.width <= 480 and top + one.height <= 320 for one, left, top in placed)


def test_input_abandons_a_refinement_and_a_saved_mesh_is_reloaded(source, monkeypatch):
    mesh, said, rendered = source.with_name("a.obj"), [], []
    mesh.write_text(triangle := "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    source.write_text('[[objects]]\nmesh = "a.obj"\n')
    clock = count(step=0.03)  # so that nothing waits
    fast = SimpleNamespace(monotonic=lambda: next(clock), sleep=id)
    monkeypatch.setattr("tirender.app.preview.viewer.time", fast)
    viewer = Viewer(source, partial(Subject, source, "cpu", None, {"size": (64, 48)}), said.append)

    def render(subject, orbit, settings, progress):
        if settings.samples != 1 and orbit.zoom == 1:
            viewer.controls.handle(Event("wheel", notches=1))
        progress(0.5)
        rendered.append((settings.samples, orbit.zoom == 1))
        return tirender.Frame(rgba=np.zeros((*settings.size[::-1], 4), np.uint8))

    def script():
        first = viewer.controls.subject
        while viewer.words.status != "ready":
            yield []
        assert [step for step in rendered if step[0] != 1] == [(None, False)]
        mesh.unlink()
        while not viewer.words.error:
            yield []
        assert viewer.controls.subject is first
        mesh.write_text(triangle)
        while viewer.words.error:
            yield []
        assert viewer.controls.subject is not first
        while True:
            yield [Event("press", "Escape")]

    monkeypatch.setattr(Subject, "render", render)
    events, polls = script(), iter(range(1000))

    def poll():
        assert next(polls, None) is not None, f"stuck at {viewer.words[:3]}"
        return next(events)

    viewer.run(SimpleNamespace(size=(64, 48), fit=id, draw=lambda *_: None, poll=poll))
    assert len(said) == 1
    assert "a.obj" in said[0]
