import numpy as np
import pytest

import tirender
from tests.support.scenes import FRONT, WHITE, quad, random_scene, still_life

# A slanted edge crosses one pixel of each column, in the same way.
TEETH = {
    "vertices": [
        [x + dx, y, 0] for x in range(-32, 32) for dx, y in ((0, -0.5), (0.9, -0.5), (0, 0.2))
    ],
    "faces": np.arange(192).reshape(-1, 3),
    "material": WHITE,
}
COVER = 0.9 * 0.7 / 2


def noise(trace, **settings):
    scene = {"camera": FRONT | {"height": 1}, "objects": [TEETH]}
    linear = trace(scene, size=(64, 1), outputs="linear", **settings).linear
    return np.sqrt(np.mean((linear - COVER) ** 2))


def test_random_samples_have_the_binomial_error(trace):
    expected = np.sqrt(COVER * (1 - COVER) / 256)
    assert noise(trace, sampler="random", samples=256) == pytest.approx(expected, rel=0.25)


@pytest.mark.parametrize("sampler", ["sobol", "jitter"])
def test_stratified_samples_converge_faster_than_random_ones(trace, sampler):
    """At an edge their error falls as n^-0.75, against n^-0.5."""
    few, many = (noise(trace, sampler=sampler, samples=n) for n in (16, 256))
    assert many < 0.35 * np.sqrt(COVER * (1 - COVER) / 256)
    assert np.log(many / few) / np.log(16) < -0.62


@pytest.mark.parametrize("sampler", ["sobol", "jitter", "grid"])
@pytest.mark.parametrize("samples", [7, 50])
def test_any_number_of_samples_is_even(trace, sampler, samples):
    assert noise(trace, sampler=sampler, samples=samples) < np.sqrt(COVER * (1 - COVER) / samples)


def test_a_grid_is_regular(trace):
    corner = quad(1, translate=[-1 - 0.5 + 0.4, 1 + 0.5 - 0.65, 0], material=WHITE)
    scene = {"camera": FRONT | {"height": 1}, "objects": [corner]}
    linear = trace(scene, size=(1, 1), samples=16, sampler="grid", outputs="linear").linear
    assert linear[0, 0, 0] == 2 * 3 / 16


def test_the_seed_alone_decides_the_noise(trace):
    scene = still_life(
        lights=[{"type": "point", "position": [0, 4, 0], "radius": 1, "intensity": 9}]
    )
    a, b, c = (trace(scene, samples=4, seed=seed, outputs="linear").linear for seed in (1, 1, 2))
    assert np.array_equal(a, b) and not np.array_equal(a, c)


@pytest.mark.parametrize("seed", range(3))
def test_the_two_engines_agree(trace, rasterize, seed):
    settings = {"size": (160, 120), "shadows": "none"}
    ours, theirs = (render(random_scene(seed), **settings).rgba for render in (trace, rasterize))
    assert (np.abs(ours.astype(int) - theirs).max(axis=2) <= 2).mean() >= 0.995


def test_progress_is_reported_up_to_the_end():
    shares = []
    tirender.render(
        still_life(),
        backend="cpu",
        engine="ray",
        size=(160, 120),
        samples=40,
        progress=shares.append,
    )
    assert len(shares) > 2 and shares == sorted(shares) and shares[-1] == 1


def test_an_interrupted_render_holds_a_whole_picture():
    def interrupt(_):
        raise KeyboardInterrupt

    scene = {"camera": FRONT, "objects": [quad(3, material={"type": "unlit", "color": "#4080c0"})]}
    with pytest.raises(tirender.Interrupted) as caught:
        tirender.render(
            scene, backend="cpu", engine="ray", size=(400, 300), samples=64, progress=interrupt
        )
    assert 0 < caught.value.done < 0.25
    assert (caught.value.frame.rgba == [64, 128, 192, 255]).all()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"sampler": "grid"}, "sampler has no effect"),
        ({"camera": {"aperture": 0.1}}, "leaves out camera.aperture"),
        ({"engine": "ray", "shadow_size": 64}, "shadow_size has no effect"),
    ],
)
def test_what_an_engine_cannot_do_is_a_warning(keys, words):
    with pytest.warns(tirender.InputWarning, match=words):
        tirender.render(still_life(), backend="cpu", size=(8, 8), **keys)
