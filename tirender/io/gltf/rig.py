"""The node hierarchy in motion. It holds only arrays, and nothing of the document."""

from collections.abc import Sequence

import numpy as np

from tirender.io.gltf.clips import Animation, Channels
from tirender.io.gltf.nodes import STEPS, Tree, compose, local_matrix, steps
from tirender.io.gltf.recent import Recent
from tirender.scene.tracks import ClipChoice
from tirender.scene.values import LARGEST

_Worlds = dict[int, np.ndarray]  # by node: (ways down to it, times, 4, 4)


class Rig:
    def __init__(
        self, tree: Tree, worlds: Sequence[np.ndarray], animations: list[Animation]
    ) -> None:
        usual = [animation for animation in animations if animation.clip.usual]
        self.seconds = max((clip.seconds for clip, _ in usual), default=0.0)
        self._choices: dict[ClipChoice, Channels] = {
            None: {node: curves for _, channels in usual for node, curves in channels.items()}
        }
        for index, (clip, channels) in enumerate(animations):
            self._choices[index] = channels
            self._choices.setdefault(clip.name, channels)

        played = [pair for _, channels in animations for pair in channels.items()]
        self.morphing = {node for node, curves in played if "weights" in curves}
        driven = {node for node, curves in played if curves.keys() & STEPS}
        self._steps = {node: steps(tree.nodes[node]) for node in driven}
        self._parents: dict[int, list[int]] = {}  # of the nodes that can move, from the top down
        for node in tree.order if driven else ():
            if node in driven or any(map(self.moves, tree.parents[node])):
                self._parents[node] = tree.parents[node]
        self._locals = {node: local_matrix(tree.nodes[node]) for node in self._parents}
        self._still = worlds
        self._recent: Recent[_Worlds] = Recent(4)

    def moves(self, node: int) -> bool:
        return node in self._parents

    def matrices(self, node: int, way: int, clip: ClipChoice, times: np.ndarray) -> np.ndarray:
        """A node's world matrix at each time. They are shared, so they must not be changed."""
        times = np.asarray(times, float)
        worlds = self._recent.get((clip, times.tobytes()), lambda: self._worlds(clip, times))
        return self._world(node, worlds, len(times))[way]

    def weights(self, node: int, clip: ClipChoice, time: float) -> np.ndarray | None:
        """None if the clip leaves them alone."""
        curve = self._channels(clip).get(node, {}).get("weights")
        return None if curve is None else curve.at(np.array([time], float))[0]

    def _channels(self, clip: ClipChoice) -> Channels:
        return self._choices.get(clip, self._choices[None])

    @np.errstate(all="ignore")
    def _worlds(self, clip: ClipChoice, times: np.ndarray) -> _Worlds:
        """Those of the nodes that the clip moves."""
        channels = self._channels(clip)
        worlds: _Worlds = {}
        for node, parents in self._parents.items():
            if curves := {path: c for path, c in channels.get(node, {}).items() if path in STEPS}:
                held = {path: [value] * len(times) for path, value in self._steps[node].items()}
                world = compose(**held | {path: c.at(times) for path, c in curves.items()})[None]
            elif any(parent in worlds for parent in parents):
                world = self._locals[node]
            else:
                continue
            if parents:
                above = [self._world(parent, worlds, len(times)) for parent in parents]
                world = np.concatenate(above) @ world
            usable = (np.abs(world) <= LARGEST).all(axis=(2, 3), keepdims=True)
            worlds[node] = np.where(usable, world, self._still[node][:, None])
        return worlds

    def _world(self, node: int, worlds: _Worlds, count: int) -> np.ndarray:
        return worlds[node] if node in worlds else self._still[node][:, None].repeat(count, axis=1)
