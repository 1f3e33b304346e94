"""A floor under the scene that shows only the shadows that it catches."""

import numpy as np

from tirender.scene.material import Material
from tirender.stage import mesh, shapes
from tirender.stage.looks import Look
from tirender.stage.parts import GROUND_ID, Part
from tirender.stage.stage import Stage
from tirender.stage.transforms import affine

_REACH = 12  # in widths of the scene
_GAP = 1e-4  # likewise; it keeps the ground clear of a flat base
_MATTE = Look(Material(), (1, 1, 1))


def under(stage: Stage, upright: np.ndarray) -> Part:
    """A ground at the stage's lowest point. `upright` turns +Y into the upward axis."""
    up, lowest = upright[:, 1], np.inf
    for part in stage.parts:
        for matrix in stage.from_world @ part.to_world_at_keys():
            lowest = min(
                lowest, (part.mesh.positions @ (up @ matrix[:3, :3])).min() + up @ matrix[:3, 3]
            )
    middle = stage.bounds.mean(axis=0)
    to_render = affine(upright * _REACH, middle + up * (lowest - _GAP - middle @ up))
    square = mesh.gather(shapes.shape("plane"), np.zeros(3))
    to_world = np.linalg.inv(stage.from_world) @ to_render @ square.to_object
    return Part(square, to_world, _MATTE, False, GROUND_ID, 0, ())


def is_seen(stage: Stage, eye: np.ndarray, upright: np.ndarray) -> bool:
    """From below, a ground would hide the scene."""
    return bool((eye - stage.corners[-1, 0]) @ upright[:, 1] > 0)
