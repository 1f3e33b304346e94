from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import tirender
from tests.support.commands import BOX, SMALL, TRIANGLE
from tests.support.scenes import still_life
from tirender.io import readable
from tirender.raster.shadows import maps
from tirender.sheets import cells, layout, values

QUICK = {"size": (32, 24), "backend": "cpu", "shadow_size": 64}


def scene(shininess=32, scale=1, **keys):
    return {
        "lights": [{"type": "point", "position": [2, 3, 4], "intensity": 20}],
        "materials": {
            "old.gold": {"specular": 1} | ({} if shininess == 32 else {"shininess": shininess})
        },
        "objects": [{"name": "ball", "shape": "sphere", "material": "old.gold", "scale": scale}],
        **keys,
    }


def places(sheet, picture):
    """The top and left of each copy of a picture in a sheet."""
    page, wanted = (np.ascontiguousarray(p).view(np.uint32)[..., 0] for p in (sheet, picture))
    windows = np.lib.stride_tricks.sliding_window_view(page, wanted.shape)
    likely = np.argwhere(
        (windows[..., 0, 0] == wanted[0, 0]) & (windows[..., -1, -1] == wanted[-1, -1])
    )
    return [(y, x) for y, x in likely if np.array_equal(windows[y, x], wanted)]


def test_values_split_at_commas_outside_brackets():
    parsed = [one.value for one in values.listed('1, 2.5,true,pcf,#ffc857,"3",[0,[1, 4]],8x6')]
    assert parsed == [1, 2.5, True, "pcf", "#ffc857", "3", [0, [1, 4]], "8x6"]


@pytest.mark.parametrize(
    ("key", "given", "changed"),
    [
        ("render.shading", ["flat", "unlit"], lambda v: scene(render={"shading": v})),
        ("outputs", ["color", "depth", "normal"], lambda v: scene(render={"outputs": v})),
        ("materials.old.gold.shininess", [2, 32], lambda v: scene(shininess=v)),
        ("objects.0.material.shininess", [2, 32], lambda v: scene(shininess=v)),
        ("objects.ball.scale", [1, [1, 2, 1]], lambda v: scene(scale=v)),
        ("camera.fov", [20, 90], lambda v: scene(camera={"fov": v})),
        ("ambient", [0, "#404080"], lambda v: scene(ambient=v)),
    ],
)
def test_each_cell_is_the_render_with_its_value(key, given, changed):
    sheet = tirender.compare(scene(), {key: given}, **QUICK).rgba
    found = [places(sheet, tirender.render(changed(v), **QUICK).picture()) for v in given]
    tops, lefts = zip(*(place for (place,) in found), strict=True)
    assert len(set(tops)) == 1 and (np.diff(lefts) > 0).all()


def test_the_command_makes_columns_and_rows_of_a_bare_model(run):
    vary = "--vary", "background=#000000,[1,0,0]", "--vary", "objects.0.material.color=0.2,1"
    assert run("compare", "model.obj", *vary, *SMALL) == (0, "model.compare.png\n", [])
    sheet, found = np.asarray(Image.open("model.compare.png")), []
    renderer = tirender.Renderer("model.obj", size=(32, 24), backend="cpu")
    for color in (0.2, 1):
        renderer.update_material(0, color=color)
        for background in (0, [1, 0, 0]):
            found += places(sheet, renderer.render(background=background).rgba)
    a, b, c, d = found
    assert a[0] == b[0] < c[0] == d[0] and a[1] == c[1] < b[1] == d[1]


def test_columns_wrap_and_sizes_may_differ():
    sizes, settings = [(32, 24), (16, 16), (24, 8)], {"backend": "cpu", "shadows": "none"}
    sheet = tirender.compare(scene(), {"size": sizes}, columns=2, **settings).rgba
    (a,), (b,), (c,) = (
        places(sheet, tirender.render(scene(), size=s, **settings).rgba) for s in sizes
    )
    assert a[0] == b[0] < c[0] and a[1] == c[1] < b[1]


@pytest.fixture
def stacks(monkeypatch):
    """The panels that were laid out."""
    seen, draw = [], layout.sheet
    monkeypatch.setattr(layout, "sheet", lambda given, n: seen.extend(given) or draw(given, n))
    return seen


@pytest.mark.parametrize("reference", [2, "phong"])
def test_crops_repeat_pixels_and_differences_are_amplified(stacks, reference):
    vary = {"shading": ["flat", "phong"]}
    sheet = tirender.compare(scene(), vary, crop=(12, 8, 8, 6), difference=reference, **QUICK)
    flat, phong = (tirender.render(scene(), shading=s, **QUICK).rgba for s in vary["shading"])
    assert len(places(sheet.rgba, flat[8:14, 12:20].repeat(4, 0).repeat(4, 1))) == 1
    (cell, _, other), (_, _, own) = stacks
    assert cell.titles == ["shading = flat"] and cell.picture.getpixel((11, 7))[:3] == (
        255,
        200,
        87,
    )
    assert not np.asarray(own.picture).any() and "RMS 0.00" in own.note
    gap = np.abs(flat.astype(int) - phong)[..., :3]
    gain = int(other.note.split("gain ")[1].split("x")[0])
    assert gain > 1 and f"RMS {np.sqrt(np.mean(gap**2)):.2f}" in other.note
    np.testing.assert_array_equal(other.picture, np.minimum(gap * gain, 255))


def test_cells_are_modest_by_default_and_transparent_ones_lie_on_squares(stacks):
    wide = scene(render={"size": [1280, 64], "shadows": "none"})
    tirender.compare(wide, {"background": ["transparent"]}, backend="cpu")
    pixels = np.asarray(stacks[0][0].picture)
    assert pixels.shape == (32, 640, 4) and set(pixels[0, :32].ravel()) == {110, 140, 255}


def test_a_long_caption_stays_over_its_cell():
    panel = layout.Panel(Image.new("RGBA", (8, 8)), ["{0} %s " + "W" * 60], "1 ms")
    short, long = (layout.sheet([[p]], 1) for p in (panel._replace(titles=["a"]), panel))
    assert long.shape[1] == short.shape[1] and long.shape[0] > short.shape[0]
    assert (long[:, -8:] == long[0, 0]).all()


def test_every_timed_cell_draws_its_shadow_map(monkeypatch):
    drawn, draw = [], maps._draw_map
    monkeypatch.setattr(maps, "_draw_map", lambda *args: drawn.append(1) or draw(*args))
    counts = []
    monkeypatch.setattr(
        cells, "time", type("Clock", (), {"perf_counter": lambda: counts.append(len(drawn)) or 0})
    )
    tirender.compare(still_life(ambient=None, lights=None), {"exposure": [0, 1]}, **QUICK)
    assert counts[1] - counts[0] == counts[3] - counts[2] > 0


@pytest.mark.parametrize(
    ("flags", "warned"),
    [
        ("--vary shadow-filter=hard,pcf --shadow-radius 3", []),
        ("--vary shadow_radius=1.5,2,3 --shadow-filter hard", ["shadow_radius"]),
        ("--vary camera.name=a,b", ["camera.name"]),
    ],
)
@pytest.mark.filterwarnings("always::tirender.InputWarning")
def test_only_what_has_no_effect_in_any_cell_warns(run, flags, warned):
    status, _, lines = run("compare", "model.obj", *flags.split(), "--shadow-size", "64", *SMALL)
    assert status == 0 and [line.split()[2] for line in lines] == warned


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--vary shading", "shading=flat,phong"),
        ("--vary shadng=flat", "did you mean 'shading'"),
        ("--vary shading=flat,shiny", "'shiny'"),
        ("--vary shading=flat,,phong", "missing"),
        ("--vary camera.fow=1", "did you mean 'fov'"),
        ("--vary camera.fov=20,200", "less than 180"),
        ("--vary camera.position=[0,1,4", "brackets"),
        ("--vary objects.1.scale=1", "use 0 to 0"),
        ("--vary objects.0.shape.x=1", "one value"),
        ("--vary lights.0.radius=1", "no lights"),
        ("--vary materials.gold.shininess=1", "no material in use is named 'gold'"),
        ("--vary shadow-size=64 --vary render.shadow_size=32", "twice"),
        ("--vary time=1 --vary seed=1 --vary exposure=1", "not 3"),
        ("--vary time=1 --time 2", "both varied and set"),
        ("--vary time=1 --vary exposure=1 --columns 2", "columns"),
        ("--vary time=1 --crop 1,2,3", "X,Y,W,H"),
        ("--vary time=1 --crop 630,0,20,20", "outside a cell of 640x360"),
        ("--vary time=1,2 --difference 3", "use 1 to 2"),
        ("--vary size=8x8,9x9 --difference 1", "one size"),
        ("--vary time=1 -o a.npz", ".webp"),
        ("--vary background=0,a.png -o a.png", "the scene reads"),
    ],
)
def test_bad_input_is_one_line_before_any_rendering(run, monkeypatch, flags, words):
    monkeypatch.delattr(cells, "render")
    Path("box.toml").write_text(BOX)
    Image.new("RGB", (2, 2)).save("a.png")
    status, out, (line,) = run("compare", "box.toml", *flags.split())
    assert (status, out) == (2, "") and words in line


def test_ctrl_c_leaves_no_file(run, monkeypatch):
    def interrupt(*_):
        raise tirender.Interrupted(tirender.Frame(), 0.5)

    monkeypatch.setattr(tirender.Renderer, "_frame", interrupt)
    assert run("compare", "model.obj", "--vary", "time=0,1", *SMALL) == (
        1,
        "",
        ["tirender: interrupted"],
    )
    assert [path.read_text() for path in Path().iterdir()] == [TRIANGLE]


def test_counts_share_a_scale():
    renderer = tirender.Renderer(scene(), outputs="overdraw", **QUICK)
    both, front = (renderer.render(cull=cull).overdraw for cull in ("none", "back"))
    sheet = tirender.compare(scene(), {"cull": ["none", "back"]}, outputs="overdraw", **QUICK).rgba
    assert both.max() == 2 * front.max()
    (first,), (second,) = (
        places(sheet, readable.picture("overdraw", counts, both.max())) for counts in (both, front)
    )
    assert first < second
