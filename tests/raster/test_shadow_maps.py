import numpy as np

import tirender
from tests.support.scenes import ABOVE, still_life
from tirender.raster.shadows import maps

SUN = {"type": "directional", "direction": [1, -1.2, -0.3]}


def test_lights_beyond_the_shadow_memory_add_up(preview):
    suns = [
        SUN | {"direction": [x, -1.2, -0.3], "color": [0.2, 0.1 * abs(x), 0.3]}
        for x in (-1, 0, 1, 2)
    ]

    def linear(lights, ambient):
        scene = still_life(lights=lights, ambient=ambient)
        return preview(scene, shadow_size=4096, samples=4, outputs="linear").linear

    apart = linear([], 0.1) + sum(linear([sun], 0) for sun in suns)
    np.testing.assert_allclose(linear(suns, 0.1), apart, atol=1e-5)


def test_a_map_larger_than_one_drawing_has_no_seams(preview):
    small, large = (
        preview(
            still_life(lights=[SUN]), size=(200, 150), shadow_size=size, outputs="linear"
        ).linear
        for size in (2048, 4096)
    )
    assert 0 < np.abs(small - large).mean() < 2e-4


def test_a_map_is_drawn_again_only_when_it_would_differ(monkeypatch):
    drawn = []
    draw = maps._draw_map
    monkeypatch.setattr(maps, "_draw_map", lambda *a, **k: drawn.append(draw(*a, **k)))
    settings = {"backend": "cpu", "size": (32, 24), "shadow_size": 256}
    one = tirender.Renderer(still_life(lights=[SUN]), **settings)
    other = tirender.Renderer(still_life(lights=[SUN | {"direction": [0, -1, 1]}]), **settings)
    first = one.render().rgba
    one.render(exposure=1, camera=ABOVE | {"position": [2.6, 3, 4]})
    assert len(drawn) == 1
    other.render()
    np.testing.assert_array_equal(one.render().rgba, first)
    assert len(drawn) == 3
