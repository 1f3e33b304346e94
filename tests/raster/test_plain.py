"""The short cuts of shading, against the kernel and the taps that they stand in for."""

import numpy as np
import pytest

from tests.support import oracle
from tests.support.scenes import quad, random_scene, still_life
from tirender.raster import plain

SUN = {"type": "directional", "direction": [-1, -2, -0.5]}


@pytest.mark.parametrize("seed", range(4))
def test_plain_scenes_look_the_same_in_the_full_kernel(rasterize, monkeypatch, seed):
    scene, verdicts, suffices = random_scene(seed), [], plain.suffices
    scene["objects"][1]["material"]["shininess"] += 0.5 * (seed % 2)
    options = {"samples": 4, "outputs": "linear", "shadow_filter": ("pcf", "hard")[seed // 2]}
    quick = rasterize(scene, **options).linear
    monkeypatch.setattr(plain, "suffices", lambda *inputs: verdicts.append(suffices(*inputs)))
    np.testing.assert_allclose(rasterize(scene, **options).linear, quick, atol=2e-4)
    assert set(verdicts) == {True}


@pytest.mark.parametrize("shadow_filter", ["pcf", "esm", "rotated"])
@pytest.mark.parametrize("width", [0.01, 0.3])
def test_a_block_is_not_settled_while_a_shadow_crosses_it(preview, shadow_filter, width):
    """A wire's shadow is about two texels wide, and a block of pixels spans several."""
    corners = quad()["vertices"][:, [0, 2, 1]] * [1.5, 1, width] + [1, 2, 0.3]
    wire = {"vertices": corners, "faces": quad()["faces"]}
    scene = still_life(lights=[SUN], ambient=0)
    scene["objects"] = [scene["objects"][0], wire]
    options = {"size": (400, 300), "outputs": "linear"}
    shaded = preview(scene, shadow_filter=shadow_filter, **options).linear[..., 0]
    bare, hit = oracle.picture(scene, options["size"])
    dark = oracle.Tracer(scene["objects"]).blocked(hit, SUN) & (hit.object_id == 0)
    assert dark.sum() > 100
    assert (shaded[dark] < 0.98 * bare[dark, 0]).mean() > 0.99
    lost = (1 - shaded / np.maximum(bare[..., 0], 1e-9))[hit.object_id == 0].sum()
    assert lost == pytest.approx(dark.sum(), rel=0.25)
