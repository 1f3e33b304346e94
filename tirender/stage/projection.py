"""Any projective map from render space to a rectangle of pixels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class Projection:
    size: tuple[int, int]
    to_clip: np.ndarray  # to (x w, y w, nearness w, w), with x and y in pixels
    far_nearness: float = 0.0

    @cached_property
    def planes(self) -> np.ndarray:
        """The six planes that bound what is seen. Inside, plane @ (point, 1) >= 0."""
        x, y, z, w = self.to_clip
        width, height = self.size
        return np.array([x, width * w - x, y, height * w - y, w - z, z - self.far_nearness * w])

    @property
    def handedness(self) -> float:
        """1 if a back face runs clockwise on the screen, and -1 if the view is mirrored."""
        return -np.linalg.slogdet(self.to_clip).sign

    def cropped(self, left: int, top: int, width: int, height: int) -> "Projection":
        size = min(width, self.size[0] - left), min(height, self.size[1] - top)
        shift = np.outer([left, top, 0, 0], self.to_clip[3])
        return Projection(size, self.to_clip - shift, self.far_nearness)
