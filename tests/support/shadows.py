"""Measuring shadows against Embree's shadow rays."""

import numpy as np

from tests.support import oracle

LIGHTS = {
    "directional": {"type": "directional", "direction": [1, -1.2, -0.3]},
    "point": {"type": "point", "position": [-2, 3.5, 1], "intensity": 12},
    "near point": {"type": "point", "position": [-0.7, 0.9, 0.6]},
    "spot": {"type": "spot", "position": [-2, 3.5, 1], "direction": [2, -3.5, -1]},
    "wide spot": {
        "type": "spot",
        "position": [-1, 2, 0],
        "direction": [1, -1, 0],
        "outer_angle": 80,
    },
}


def visibility(render, scene, **settings):
    """The share of the light that arrives, and where any could."""
    scene = scene | {"ambient": 0}
    lit = render(scene, outputs="linear", **settings).linear[..., 0]
    plain = {
        key: value for key, value in settings.items() if not key.startswith(("shadow", "volume"))
    }
    bare = render(scene, outputs="linear", shadows="none", **plain).linear[..., 0]
    reached = bare > 1e-4 * bare.max()
    return np.divide(lit, bare, out=np.ones_like(lit), where=reached), reached


def error(render, scene, size=(128, 96), **settings):
    """Wrong pixels, as a share of the shadowed ones."""
    visible, reached = visibility(render, scene, size=size, **settings)
    hit = oracle.trace(scene, size)
    blocked = oracle.Tracer(scene["objects"]).blocked(hit, scene["lights"][0])
    facing = oracle.dot(hit.face_normal, oracle.toward_light(scene["lights"][0], hit.position)[0])
    reached &= facing[..., 0] > 0.1
    assert (blocked & reached).sum() > 100
    return (((visible < 0.5) != blocked) & reached).sum() / (blocked & reached).sum()
