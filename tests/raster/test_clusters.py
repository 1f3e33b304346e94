"""Skipping clusters of a large mesh's faces must change no picture."""

import numpy as np
import pytest

import tirender
from tests.support import oracle
from tests.support.scenes import FRONT, ball, floor, still_life
from tirender.raster import clusters

OUTPUTS = ("object_id", "face_id", "linear")


def lumpy(random):
    """An open mesh, so that both sides show, with a last cluster that it must share."""
    mesh = ball(subdivisions=4)
    lumps = 1 + 0.15 * np.sin(5 * mesh["vertices"] + random.random(3)).prod(axis=1, keepdims=True)
    scale = random.uniform(0.4, 1.2, 3) * random.choice([-1, 1], 3)
    return {
        "vertices": mesh["vertices"] * lumps,
        "faces": mesh["faces"][: random.integers(3000, 5000)],
        "scale": scale,
        "rotate": random.uniform(0, 360, 3),
        "translate": random.uniform([-1, 0.5, -1], 1.5),
        "material": {"double_sided": bool(random.integers(2))},
    }


def random_case(seed):
    random = np.random.default_rng(seed)
    camera = {"position": random.uniform([-3, 0.3, -3], 3), "target": random.uniform(0, 1, 3)}
    if seed % 3 == 0:
        camera |= {"projection": "orthographic", "height": 2}
    lights = [
        {"type": "directional", "direction": random.uniform(-1, [1, -0.3, 1])},
        {"type": "point", "position": random.uniform([-2, 1, -2], 2), "intensity": 3},
    ]
    scene = {"camera": camera, "lights": lights, "objects": [floor(), lumpy(random), lumpy(random)]}
    return scene, {
        "cull": ["auto", "back", "front", "none"][seed % 4],
        "shadow_bias": str(random.choice(["auto", "backface"])),
        "shadow_fit": str(random.choice(["cascades", "lispsm"])),
        "shadow_size": 256,
        "size": (160, 120),
        "outputs": OUTPUTS,
    }


@pytest.mark.parametrize("seed", range(12))
def test_clusters_leave_every_pixel_as_it_was(preview, monkeypatch, seed):
    scene, options = random_case(seed)
    usual = preview(scene, **options)
    monkeypatch.setattr(clusters, "MANY", 0)
    quick = preview(scene, **options)
    assert (usual.object_id > 0).any()
    for name in OUTPUTS:
        assert np.array_equal(getattr(quick, name), getattr(usual, name))


def test_a_mesh_that_changes_is_not_judged_by_its_old_clusters(monkeypatch):
    monkeypatch.setattr(clusters, "MANY", 0)
    scene = still_life()
    options = {"size": (64, 48), "outputs": "depth", "cull": "back"}
    renderer = tirender.Renderer(scene, backend="cpu", **options)
    renderer.render()
    changed = scene["objects"][1] = ball((0, 0.9, 0), 0.6)
    changed["vertices"] = changed["vertices"] * [-1, 1, -1]
    renderer.update_object(1, vertices=changed["vertices"])
    expected = oracle.trace(scene, (64, 48)).depth
    assert np.isclose(renderer.render().depth, expected, rtol=1e-3).mean() > 0.998


@pytest.mark.parametrize(
    ("bounds", "cull", "skipped"),
    [
        ([9, 0, 0, 1, 0, 0, 1, 0.1], "none", True),
        ([0, 0, 0, 1, 0, 0, -1, 0.1], "back", True),
        ([0, 0, 0, 1, 0, 0, -1, 0.1], "none", False),
        ([0, 0, 0, 1, 0, 0, 1, 0.1], "front", True),
    ],
)
def test_clusters_are_skipped_by_their_bounds(preview, monkeypatch, bounds, cull, skipped):
    """These bounds are false, so that skipping shows."""
    monkeypatch.setattr(clusters, "MANY", 0)
    monkeypatch.setattr(clusters, "_bounds", lambda _: np.tile(np.float32(bounds), (80, 1)))
    frame = preview({"camera": FRONT, "objects": [ball()]}, cull=cull, outputs="depth")
    assert frame.depth.any() != skipped
