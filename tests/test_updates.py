"""Changing a scene between frames."""

import gc
import tracemalloc

import numpy as np
import pytest
import trimesh

import tirender
from tests.support.scenes import FOUR_COLORS, FRONT, ball, block, quad, still_life
from tirender.device import runtime

SMALL = {"size": (48, 36), "samples": 1, "outputs": ("linear", "face_id")}


def scene():
    lit = still_life(lights=[{"type": "point", "position": [1, 4, 2], "intensity": 9}])
    lit["materials"] = {"wood": {"texture": FOUR_COLORS.repeat(8, 0).repeat(8, 1)}}
    lit["objects"][0]["material"], lit["objects"][2]["name"] = "wood", "crate"
    return lit


@pytest.mark.parametrize("how", [{"engine": "ray"}, {"shadows": "map"}, {"shadows": "volume"}])
def test_a_changed_scene_renders_as_a_fresh_one_without_uploading_the_rest(
    backend, how, monkeypatch
):
    wanted, uploads, upload = scene(), [], runtime.Device.upload
    renderer = tirender.Renderer(scene(), backend=backend, **SMALL, **how)
    first = renderer.render()
    tall = wanted["objects"][2]["vertices"] * [1, 2, 1]
    wanted["objects"][2] |= {
        "vertices": tall,
        "material": {"texture": FOUR_COLORS},
        "uvs": tall[:, :2],
    }
    wanted["objects"][1] |= {"translate": [1, 0, 0.5]}
    wanted["materials"]["wood"] |= {"color": [1, 0.5, 0.5]}
    wanted["lights"][0] |= {"position": [-2, 3, 1]}
    with monkeypatch.context() as patch:
        patch.setattr(
            runtime.Device, "upload", lambda *a: uploads.append(a[1].nbytes) or upload(*a)
        )
        renderer.update_object("crate", vertices=tall * 0.5)
        renderer.render()
        renderer.update_object("crate", vertices=tall, uvs=tall[:, :2])
        renderer.update_object(1, translate=[1, 0, 0.5])
        renderer.update_material(2, texture=FOUR_COLORS)
        renderer.update_material("wood", color=[1, 0.5, 0.5])
        renderer.update_light(0, position=[-2, 3, 1])
        found = renderer.render()
    expected = tirender.render(wanted, backend=backend, **SMALL, **how)
    assert np.percentile(np.abs(found.linear - expected.linear), 99) < 0.01
    assert (
        (found.face_id == expected.face_id).mean() > 0.995 > (found.face_id == first.face_id).mean()
    )
    assert 0 < max(uploads) < 10_000  # less than the ball's vertices, or the floor's texture


def test_an_array_that_is_filled_again_is_seen_afresh():
    item = quad()
    renderer = tirender.Renderer({"camera": FRONT, "objects": [item]}, backend="cpu", size=(4, 4))
    for z in (0.5, -1):
        item["vertices"][:, 2] = z
        renderer.update_object(0, vertices=item["vertices"])
        np.testing.assert_allclose(renderer.render(outputs="depth").depth, 2 - z, rtol=1e-6)


def test_a_models_object_moves_from_where_its_file_put_it():
    model = trimesh.Scene()
    model.add_geometry(trimesh.creation.box(), transform=np.diag([1, 1, 2, 1]))
    renderer = tirender.Renderer(model, backend="cpu", size=(9, 9), outputs="depth")
    for keys, depth in (
        ({"translate": [0, 0, -1]}, 2),
        ({"scale": 0.5}, 2.5),
        ({"matrix": np.eye(4)}, 1.5),
    ):
        renderer.update_object(0, **keys)
        assert renderer.render(camera=FRONT).depth[4, 4] == pytest.approx(depth)


@pytest.mark.parametrize(
    ("method", "which", "keys", "words"),
    [
        ("object", "crat", {}, "did you mean 'crate'"),
        ("object", 9, {}, "the scene has 4"),
        ("object", 1, {"vertices": np.zeros((3, 3))}, "there are 3 vertices"),
        ("object", 1, {"translat": [0, 0, 0]}, "did you mean 'translate'"),
        ("object", 3, {"scale": 2}, "scale is animated"),
        ("material", "wod", {}, "did you mean 'wood'"),
        ("material", "wood", {"texture": __file__}, "not a readable image"),
        ("light", 0, {"intensity": -1}, "lights.0.: intensity"),
    ],
)
def test_a_refused_change_changes_nothing(method, which, keys, words):
    source = scene()
    source["objects"].append(ball(keys=[{"time": 0, "scale": 0.1}]))
    renderer = tirender.Renderer(source, backend="cpu", **SMALL)
    before = renderer.render().linear
    with pytest.raises(tirender.InputError, match=words):
        getattr(renderer, f"update_{method}")(which, **keys)
    renderer.update_material(0)
    np.testing.assert_array_equal(renderer.render().linear, before)


def test_memory_levels_off_and_nothing_recompiles_over_many_models_and_changes():
    from tirender.device.taichi import ti

    random, kept = np.random.default_rng(0), tirender.Renderer(scene(), backend="cpu", size=(8, 8))

    def churn(count):
        for _ in range(count):
            item = block(0, random.random(3) + 0.1, uvs=random.random((8, 2)))
            material = {"texture": random.random((*random.integers(32, 64, 2), 3))}
            settings = {"size": random.integers(8, 64, 2), "outputs": ("color", "depth")}
            tirender.render(
                {"objects": [item | {"material": material}]},
                backend="cpu",
                shadow_size=64,
                **settings,
            )
            kept.update_object(2, material=material, **item)
            kept.render(shadow_size=64)
        gc.collect()
        kernels = ti.lang.impl.get_runtime().kernels
        return tracemalloc.get_traced_memory()[0], sum(len(k.compiled_kernels) for k in kernels)

    churn(1)
    tracemalloc.start()
    try:
        (before, compiled), (after, recompiled) = churn(3), churn(20)
    finally:
        tracemalloc.stop()
    assert after - before < 300_000 and recompiled == compiled
