"""Values between a sampler's keys, as appendix C of the specification gives them."""

from typing import NamedTuple

import numpy as np


class Curve(NamedTuple):
    """Its arrays are the accessors' own, which many curves may share."""

    times: np.ndarray  # a column of increasing 32-bit floats
    output: np.ndarray
    interpolation: str
    turns: bool  # whether its values are quaternions

    def at(self, times: np.ndarray) -> np.ndarray:
        """A row for each time, held beyond the ends. Quaternions are left at any length."""
        keys = self.times[:, 0]
        times = np.clip(times, float(keys[0]), float(keys[-1]))
        # Rounded as the keys were, a frame that is meant to be on a key has reached it.
        before = np.searchsorted(keys, times.astype(keys.dtype), "right") - 1
        after = np.minimum(before + 1, len(keys) - 1)
        span = (keys[after].astype(float) - keys[before])[:, None]
        share = np.maximum(times - keys[before], 0)[:, None] / np.where(span > 0, span, 1)
        rows = self.output.reshape(len(keys), -1)
        start, end = rows[before].astype(float), rows[after].astype(float)
        if self.interpolation == "STEP":
            return start
        if self.interpolation == "CUBICSPLINE":
            return _spline(start, end, share, span)
        return _slerp(start, end, share) if self.turns else start * (1 - share) + end * share


def _spline(start: np.ndarray, end: np.ndarray, t: np.ndarray, span: np.ndarray) -> np.ndarray:
    """Each row holds a tangent in, a value and a tangent out."""
    (_, first, leaving), (arriving, second, _) = np.hsplit(start, 3), np.hsplit(end, 3)
    eased = t**2 * (3 - 2 * t)
    bend = t * (1 - t) * ((1 - t) * leaving - t * arriving)
    return first * (1 - eased) + second * eased + span * bend


def _slerp(start: np.ndarray, end: np.ndarray, share: np.ndarray) -> np.ndarray:
    start, end = _unit(start), _unit(end)  # whole numbers only come near to length 1
    cosine = (start * end).sum(axis=1, keepdims=True)
    end = np.where(cosine < 0, -end, end)  # the shorter way
    angle = np.maximum(np.arccos(np.minimum(np.abs(cosine), 1)), 1e-9)
    return (start * np.sin(angle * (1 - share)) + end * np.sin(angle * share)) / np.sin(angle)


def _unit(quaternions: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(quaternions, axis=1, keepdims=True)
    return np.where(lengths > 0, quaternions, [0, 0, 0, 1]) / np.where(lengths > 0, lengths, 1)
