"""The seven primitive modes, as points, lines or triangles."""

from enum import IntEnum
from typing import Literal

import numpy as np
from trimesh.util import triangle_strips_to_faces

from tirender.io.gltf.entry import Entry


class Mode(IntEnum):
    POINTS = 0
    LINES = 1
    LINE_LOOP = 2
    LINE_STRIP = 3
    TRIANGLES = 4
    TRIANGLE_STRIP = 5
    TRIANGLE_FAN = 6

    @classmethod
    def of(cls, primitive: Entry) -> "Mode":
        return primitive.choice("mode", {mode.value: mode for mode in cls}, cls.TRIANGLES.value)

    @property
    def primitive(self) -> Literal["points", "lines", "triangles"]:
        if self is Mode.POINTS:
            return "points"
        return "lines" if self < Mode.TRIANGLES else "triangles"

    def count(self, indices: int) -> int:
        """How many points, lines or triangles so many indices make."""
        match self:
            case Mode.POINTS:
                return indices
            case Mode.LINES:
                return indices // 2
            case Mode.LINE_LOOP:
                return indices if indices > 1 else 0
            case Mode.LINE_STRIP:
                return max(indices - 1, 0)
            case Mode.TRIANGLES:
                return indices // 3
        return max(indices - 2, 0)

    def rows(self, indices: np.ndarray) -> np.ndarray:
        """The corners of each. Indices that are left over at the end make nothing."""
        match self:
            case Mode.POINTS:
                return indices[:, None]
            case Mode.LINES:
                return indices[: len(indices) // 2 * 2].reshape(-1, 2)
            case Mode.LINE_LOOP:
                return np.column_stack([indices, np.roll(indices, -1)])
            case Mode.LINE_STRIP:
                return np.column_stack([indices[:-1], indices[1:]])
            case Mode.TRIANGLES:
                return indices[: len(indices) // 3 * 3].reshape(-1, 3)
            case Mode.TRIANGLE_STRIP:
                return triangle_strips_to_faces([indices]).astype(indices.dtype, order="C")
        return np.column_stack([indices[1:-1], indices[2:], np.full_like(indices[2:], indices[0])])
