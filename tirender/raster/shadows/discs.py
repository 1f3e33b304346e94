"""Poisson discs: points in the unit disc that keep their distance from each other."""

from functools import cache

import numpy as np

POINTS = 128


@cache
def progressive() -> np.ndarray:
    """Points of which any first few are well spread too (Mitchell's best candidate)."""
    random = np.random.default_rng(1)
    candidates = np.sqrt(random.random(4096)) * np.exp(2j * np.pi * random.random(4096))
    room = 3 * (1 - np.abs(candidates))  # the rim repels too, or points would crowd there
    points = []
    for _ in range(POINTS):
        points.append(candidates[room.argmax()])
        room = np.minimum(room, np.abs(candidates - points[-1]))
    return np.column_stack([np.real(points), np.imag(points)])


def in_strata(points: np.ndarray) -> np.ndarray:
    """Ordered so that any run of points lies together."""
    if len(points) == 1:
        return points
    halves = np.array_split(points[np.argsort(points[:, np.ptp(points, axis=0).argmax()])], 2)
    return np.vstack([in_strata(half) for half in halves])


@cache
def packed(taps: int | None) -> np.ndarray:
    """Signed bytes, two points to a word: the first `taps`, balanced, or else all in strata."""
    points = in_strata(progressive()) if taps is None else progressive().copy()
    if taps is not None:  # a lopsided filter would shift the shadow
        points[:taps] -= points[:taps].mean(axis=0)
    return np.clip(np.rint(points * 127), -127, 127).astype(np.int8).ravel().view("<i4")
