"""What the stage plays: how a rig moves one object, camera or light."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from tirender.io.gltf import deform
from tirender.io.gltf.deform import Attributes
from tirender.io.gltf.nodes import Placed
from tirender.io.gltf.recent import Recent
from tirender.io.gltf.rig import Rig
from tirender.io.gltf.skins import Skeleton
from tirender.scene.tracks import ClipChoice
from tirender.scene.values import LARGEST

Arrays = dict[str, np.ndarray]  # under our keys
DEFORMED = {"vertices": "POSITION", "normals": "NORMAL", "tangents": "TANGENT"}


@dataclass(eq=False)
class Deformer:
    """Morphs and skins one piece of a mesh."""

    rest: Attributes
    still: Arrays  # the piece's own, which stand in for numbers that are not finite
    rows: np.ndarray | slice  # those of `rest` that the piece has kept
    node: int | None  # whose animated weights morph it
    weights: Sequence[float]  # in clips that leave them alone
    targets: list[Attributes]
    binding: tuple[Skeleton, np.ndarray, np.ndarray] | None  # with each vertex's joints and weights
    _recent: Recent[Arrays] = field(default_factory=Recent)

    def arrays(self, rig: Rig, clip: ClipChoice, time: float) -> Arrays:
        """Repeats of the piece get the same arrays, and so stay one mesh."""
        return self._recent.get((clip, time), lambda: self._posed(rig, clip, time))

    @np.errstate(all="ignore")
    def _posed(self, rig: Rig, clip: ClipChoice, time: float) -> Arrays:
        played = None if self.node is None else rig.weights(self.node, clip, time)
        pairs = zip(self.weights if played is None else played.tolist(), self.targets, strict=False)
        posed = deform.morph(self.rest, (pair for pair in pairs if pair[0]))
        if self.binding:
            skeleton, joints, weights = self.binding
            posed = deform.skin(posed, joints, weights, skeleton.at(rig, clip, time))
        kept = {key: posed[DEFORMED[key]][self.rows] for key in self.still}
        return {k: np.where(np.abs(new) <= LARGEST, new, self.still[k]) for k, new in kept.items()}


@dataclass(frozen=True, eq=False)
class RigTrack:
    rig: Rig
    deformer: Deformer | None = None
    place: Callable[[np.ndarray], Arrays] | None = None  # from world matrices to placement keys
    node: int = 0
    way: int = 0

    @property
    def deforms(self) -> bool:
        return self.deformer is not None

    @property
    def seconds(self) -> float:
        return self.rig.seconds

    def values(self, clip: ClipChoice, times: np.ndarray) -> Arrays:
        if self.place is None:
            return {}
        return self.place(self.rig.matrices(self.node, self.way, clip, times))

    def arrays(self, clip: ClipChoice, time: float) -> Arrays:
        return self.deformer.arrays(self.rig, clip, time) if self.deformer else {}


def following(rig: Rig, placed: Placed, place: Callable[[np.ndarray], Arrays]) -> RigTrack | None:
    """None if no clip moves the node."""
    node = placed.node.index
    return RigTrack(rig, None, place, node, placed.way) if rig.moves(node) else None
