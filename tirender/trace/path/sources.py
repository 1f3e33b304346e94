"""All that gives light, laid out in one array of words: lamps, glowing triangles and the sky."""

from typing import Any

import numpy as np

from tirender.device import records
from tirender.device.taichi import f32, i32, ti, tm
from tirender.shading import lights
from tirender.shading.geometry import STILL, Geometry
from tirender.stage.panorama import Panorama
from tirender.stage.shot import Shot
from tirender.stage.transforms import apply


@ti.dataclass
class Glow:
    a: tm.vec3
    b: tm.vec3
    c: tm.vec3
    part: i32
    face: i32


@ti.dataclass
class Index:
    """The words at which things start, and how many there are."""

    lamps: i32
    glows: i32
    glow_count: i32
    glow_sums: i32  # running, from 0 to 1
    sky_rows: i32  # 0 if no part of the sky stands out
    sky_sums: i32  # running, down the rows and then along each
    sky_mean: f32  # the luminance that lights a floor, less what stands out


def pack(geometry: Geometry, shot: Shot, paths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The words and their index. They start with each part's density of samples per area."""
    densities, glows, powers = _glows(geometry, paths)
    sky, panorama = shot.lighting.sky, shot.stage.panorama
    lit = sky is not None and panorama is not None and sky.lights_matte
    rows, sky_sums = _sky_sums(panorama) if panorama and lit else (0, np.zeros(0))
    around = np.add(shot.lighting.ambient, shot.lighting.fill)
    if sky and panorama and lit:
        around = around + sky.gain * panorama.dome[: -(-len(panorama.dome) // 2)].mean(axis=(0, 1))
    runs = [densities, lights.table(shot.lighting.lamps), glows, _running(powers), sky_sums]
    words = [run.astype("f4").view("i4") if run.dtype.kind == "f" else run for run in runs]
    starts = np.cumsum([run.size for run in words])
    places = dict(zip(("lamps", "glows", "glow_sums", "sky_sums"), starts, strict=False))
    index = records.one(
        Index, **places, glow_count=len(powers), sky_rows=rows, sky_mean=around.mean()
    )
    return np.concatenate([run.ravel() for run in words]), index


def _running(weights: np.ndarray) -> np.ndarray:
    """Sums along the last axis, from 0 up to 1."""
    sums = np.cumsum(np.insert(weights.astype(float), 0, 0, axis=-1), axis=-1)
    return sums / np.maximum(sums[..., -1:], 1e-300)


def _glows(geometry: Geometry, paths: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What moves while the shutter is open, or is not solid, is left for paths to come upon."""
    stage = geometry.stage
    brightness, tables, powers = np.zeros(len(stage.parts)), [], [np.zeros(0)]
    for row, part in enumerate(stage.parts):
        glow = np.mean(part.material.emission) + (part.material.type == "unlit") * np.mean(
            part.look.color
        )
        if glow and paths[row] == STILL and part.casts_shadows:
            a, b, c = apply(stage.to_render[row], part.mesh.positions)[part.mesh.faces.T]
            columns: dict[str, Any] = {
                "a": a,
                "b": b,
                "c": c,
                "part": row,
                "face": np.arange(len(a)),
            }
            tables.append(records.table(Glow, len(a), columns))
            powers.append(glow * np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2)
            brightness[row] = glow
    power = np.concatenate(powers)
    if not power.any():
        return np.zeros(len(brightness)), np.zeros(0, np.int32), np.zeros(0)
    return brightness / power.sum(), np.concatenate(tables), power


def _sky_sums(panorama: Panorama) -> tuple[int, np.ndarray]:
    """Only what is brighter than usual is sampled; paths find the rest (Karlik et al. 2019)."""
    if not (excess := panorama.excess).any():
        return 0, np.zeros(0)
    # A lookup blends texels, so a sun reaches a little into its neighbours.
    for axis in (0, 1):
        excess = excess + (np.roll(excess, 1, axis) + np.roll(excess, -1, axis)) / 2
    return len(excess), np.concatenate([_running(excess.sum(axis=1)), _running(excess).ravel()])
