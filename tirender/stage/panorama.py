"""An environment's picture, prepared for lighting.

The rasterizer looks reflections up in copies that are blurred by ever rougher GGX lobes (Karis
2013). The roughest is the light on a matte surface. The ray tracer samples the picture in two
pieces: a dome, with its brightest places cut off, and glints, which carry what was cut.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from tirender.errors import located
from tirender.io import images
from tirender.scene.scene import Scene
from tirender.stage.looks import Wardrobe
from tirender.stage.transforms import unit

HEIGHTS = (8192, 2048, 512, 128, 64, 32, 32, 32, 32)  # of each level, at most
ROUGHEST = len(HEIGHTS) - 1  # level k has the roughness (k / ROUGHEST)^2
GLINTS = 1024
_FIRST_BLURRED = 3  # finer lobes are no wider than a texel
_SAMPLED_HEIGHT = 256
_DOME_CEILING = 2  # times the mean


@dataclass(eq=False)
class Panorama:
    levels: list[np.ndarray]  # each (height, width, 3), with the zenith on top
    dome: np.ndarray
    glints: np.ndarray  # rows of a direction, and the light that all would bring if like it
    excess: np.ndarray  # the power of what was cut from each texel

    @cached_property
    def ceiling(self) -> float:
        """A power of two that no texel reaches."""
        return 2.0 ** int(np.frexp(self.levels[0].max())[1])

    @property
    def overhead(self) -> np.ndarray:
        """The light on a white floor."""
        return self.levels[ROUGHEST][0].mean(axis=0)


def of(scene: Scene, wardrobe: Wardrobe) -> Panorama | None:
    if scene.environment is None:
        return _studio() if scene._in_studio else None
    if scene.environment.image is None:
        white = np.ones((1, 1, 3), np.float32)
        return Panorama([white] * len(HEIGHTS), white, np.zeros((0, 6)), np.zeros((1, 1)))
    with located("environment.image"):
        pixels = wardrobe.image(scene.environment.image).pixels
    return prepare(
        np.dstack([np.clip(images.plane(pixels, name, True), 0, 1e20) for name in "rgb"])
    )


def prepare(light: np.ndarray) -> Panorama:
    levels = [light]
    for level, height in enumerate(HEIGHTS[1:], 1):
        if level < _FIRST_BLURRED:
            levels.append(_resized(light, height) if height < len(light) else light)
        else:
            source = _resized(levels[_FIRST_BLURRED - 1], min(height, max(len(light), 64)))
            levels.append(_blurred(source, (level / ROUGHEST) ** 4))
    sampled = _resized(levels[_FIRST_BLURRED - 1], _SAMPLED_HEIGHT if len(light) > 64 else 64)
    brightness, areas = sampled.mean(axis=2, keepdims=True), _areas(len(sampled))[:, None, None]
    ceiling = _DOME_CEILING * (brightness * areas).sum() / (4 * np.pi)
    dome = sampled * np.minimum(ceiling / np.maximum(brightness, 1e-30), 1).astype(np.float32)
    cut = (sampled - dome) * areas
    return Panorama(levels, _resized(dome, 32), _glints(cut), cut.sum(axis=2))


def directions(height: int) -> np.ndarray:
    """Through each texel's centre. The middle one is -Z, and +X is to its right."""
    down, around = np.mgrid[:height, : 2 * height] * (np.pi / height) + np.pi / (2 * height)
    return np.dstack([-np.sin(down) * np.sin(around), np.cos(down), np.sin(down) * np.cos(around)])


def _areas(height: int) -> np.ndarray:
    """The solid angle of a texel in each row."""
    return -np.diff(np.cos(np.linspace(0, np.pi, height + 1))) * (np.pi / height)


def _resized(light: np.ndarray, height: int) -> np.ndarray:
    """Each new texel is the mean, by solid angle, of the old ones that it covers."""
    for axis, count in ((0, height), (1, 2 * height)):
        old, new = (np.linspace(0, 1, n + 1) for n in (light.shape[axis], count))
        if axis == 0:
            old, new = -np.cos(old * np.pi), -np.cos(new * np.pi)
        cuts = np.union1d(old, new)
        source, target = (np.searchsorted(edges, cuts[:-1], "right") - 1 for edges in (old, new))
        shares = (np.diff(cuts) / np.diff(new)[target]).astype(np.float32)
        pieces = light.take(source, axis) * shares.reshape(-1, *[1] * (2 - axis))
        light = np.add.reduceat(pieces, np.searchsorted(target, np.arange(count)), axis)
    return light


def _blurred(light: np.ndarray, width: float) -> np.ndarray:
    """By a GGX lobe seen head on. Along a row that is a convolution, so it is done by FFT."""
    ways = directions(len(light))
    cosines = np.einsum("oi,rci->orc", ways[:, 0], ways)
    lobes = np.maximum(cosines, 0) / ((1 + cosines) / 2 * (width**2 - 1) + 1) ** 2
    lobes *= _areas(len(light))[:, None]
    spectra = np.fft.rfft(lobes / lobes.sum(axis=(1, 2), keepdims=True)).real
    blurred = np.einsum("orf,rfk->ofk", spectra, np.fft.rfft(light.astype(float), axis=1))
    return np.maximum(np.fft.irfft(blurred, axis=1), 0).astype(np.float32)


def _glints(power: np.ndarray) -> np.ndarray:
    """Directions that share the power equally, in an order that keeps neighbours together."""
    if not power.any():
        return np.zeros((0, 6))
    rows, columns = np.indices(power.shape[:2]).reshape(2, -1)
    z_curve = sum((rows >> k & 1) << 2 * k | (columns >> k & 1) << 2 * k + 1 for k in range(10))
    order = np.argsort(z_curve)
    ways, power = directions(len(power)).reshape(-1, 3)[order], power.reshape(-1, 3)[order]
    running = np.vstack([np.zeros(3), np.cumsum(power, axis=0)])
    total = running.sum(axis=1)
    cuts = np.linspace(0, total[-1], 2 * GLINTS + 1)
    colors = np.diff([np.interp(cuts[::2], total, channel) for channel in running.T]).T
    return np.hstack([ways[np.searchsorted(total, cuts[1::2]) - 1], colors * (GLINTS / np.pi)])


@cache
def _studio() -> Panorama:
    """A grey room that is lighter above, with soft panels about where the rig's lights are."""
    ways = directions(64)
    rise = ways[..., 1:2]
    light = 0.2 + 0.08 * np.tanh(12 * rise) + 0.04 * rise
    for toward, radius, color in [
        ((-0.64, 0.62, 0.45), 19, (2.2, 2.1, 1.95)),
        ((0.75, 0.05, 0.65), 18, (0.55, 0.6, 0.68)),
        ((0.55, 0.45, -0.7), 20, (1.0, 1.05, 1.15)),
    ]:
        away = np.degrees(np.arccos(np.clip(ways @ unit(toward), -1, 1)))[..., None]
        light = light + np.multiply(color, 0.5 - 0.5 * np.tanh((away - radius) / 4))
    return prepare(light.astype(np.float32))
