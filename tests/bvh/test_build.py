import numpy as np
import pytest

import tirender
from tests.support import oracle
from tests.support.scenes import FRONT, ball, grid, still_life
from tirender.bvh import build
from tirender.device import runtime


def walk(forest, link, depth=0):
    """Each leaf's depth, items, and the boxes above it."""
    if link < 0:
        first, count = ~link >> build.LEAF_BITS, (~link & ((1 << build.LEAF_BITS) - 1)) + 1
        yield depth, forest.order[first : first + count], []
        return
    row = forest.nodes[link]
    for box, child in zip(row[:12].view("f4").reshape(2, 6), row[12:14], strict=True):
        for level, items, above in walk(forest, int(child), depth + 1):
            yield level, items, [*above, box]


def boxes_of(kind, count=3000):
    random = np.random.default_rng(0)
    low = {
        "scattered": random.random((count, 3)),
        "coincident": np.zeros((count, 3)),
        "geometric": 0.975 ** np.arange(count)[:, None] * np.ones(3) * 1e15,
    }[kind]
    return np.hstack([low, low * 1.001 + (kind == "scattered") * 0.01]).astype("f4")


@pytest.mark.parametrize("kind", ["scattered", "coincident", "geometric"])
def test_every_box_is_in_one_leaf_inside_its_ancestors(backend, kind, monkeypatch):
    monkeypatch.setattr(build, "DEPTH", 16)  # which the geometric boxes would pass
    boxes = boxes_of(kind)
    with runtime.using(backend) as device:
        forest = build.build(device, boxes, [1, 2000, 999], 2)
    for root, expected in zip(forest.roots, np.split(np.arange(3000), [1, 2001]), strict=True):
        leaves = list(walk(forest, int(root)))
        assert sorted(np.concatenate([items for _, items, _ in leaves])) == expected.tolist()
        for depth, items, above in leaves:
            assert depth <= 16
            for box in above:
                assert (boxes[items, :3] >= box[:3]).all() and (boxes[items, 3:] <= box[3:]).all()


def test_the_heuristic_sets_a_far_outlier_apart(backend):
    """A split at the median would leave it deep in the tree, stretching every box above it."""
    boxes = boxes_of("scattered", 200)
    boxes[77] += 100
    with runtime.using(backend) as device:
        forest = build.build(device, boxes, [200], 2)
    assert next(depth for depth, items, _ in walk(forest, 0) if 77 in items) == 1


def test_trees_are_built_once_however_things_move_or_repeat(monkeypatch):
    sizes, real = [], build.build
    monkeypatch.setattr(
        build, "build", lambda d, boxes, *a: sizes.append(len(boxes)) or real(d, boxes, *a)
    )
    keys = [{"time": 0, "translate": [0, 0, 0]}, {"time": 1, "translate": [0, 1, 0]}]
    one = ball(subdivisions=2)
    scene = still_life(objects=[one, one | {"keys": keys}, one | {"scale": 0.5}])
    scene["lights"] = [{"type": "point", "position": [0, 0, 0], "follow_camera": True}]
    renderer = tirender.Renderer(scene, backend="cpu", engine="ray", size=(8, 8))
    renderer.render()
    renderer.render(camera={"position": [0, 0, 9]})
    assert sizes == [320, 3]
    renderer.render(time=0.5)
    assert sizes == [320, 3, 3]


def test_rays_aimed_at_every_vertex_and_edge_of_a_grid_all_hit(trace):
    vertices, faces = grid(32, 0, 0)
    vertices[:, 2] = np.random.default_rng(0).random(len(vertices)) * 0.3
    scene = {
        "camera": FRONT | {"height": 2 + 1 / 32},
        "objects": [{"vertices": vertices, "faces": faces}],
    }
    depth = trace(scene, size=(65, 65), outputs="depth").depth
    np.testing.assert_allclose(
        depth[::-2, ::2].T, 2 - vertices[:, 2].reshape(35, 35)[1:-1, 1:-1], atol=1e-5
    )
    assert depth.min() > 0


def test_no_shadow_ray_leaks_into_a_closed_mesh(trace):
    sun = {"type": "directional", "direction": oracle.unit([1, -2, -3]), "angle": 60}
    scene = {"camera": {"position": [0, 0, 0.1], "target": [0.3, -0.5, -1], "fov": 120}}
    scene |= {"lights": [sun], "objects": [ball(subdivisions=3)]}
    assert not trace(scene, size=(96, 96), samples=8, outputs="linear").linear.any()
