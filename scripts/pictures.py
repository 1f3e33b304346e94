"""Make the scenes' images again, and the manual's pictures: all, or those that are named."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import tirender

ROOT = Path(__file__).resolve().parents[1]
SHEETS = {  # a size, and rows of scenes
    "showpiece": ((1000, 500), [["showpiece"]]),
    "raster": ((640, 360), [["shapes", "lamps"]]),
    "materials": ((640, 360), [["materials", "materials by ray"]]),
    "paths": ((400, 400), [["cornell", "cornell by bake", "wax"]]),
    "effects": (
        (640, 360),
        [["glass", "gloss"], ["soft-shadows", "focus"], ["motion", "showpiece"]],
    ),
}


def checker() -> Image.Image:
    squares = (np.indices((2, 2)).sum(axis=0) % 2).repeat(128, axis=0).repeat(128, axis=1)
    return Image.fromarray(np.array([[228, 224, 216], [140, 146, 156]], np.uint8)[squares])


def bumps() -> tuple[Image.Image, Image.Image]:
    """One round bump that tiles, as heights and as normals."""
    v, u = (np.indices((64, 64)) + 0.5) * (np.pi / 64)
    heights = (np.sin(u) * np.sin(v)) ** 2
    down, across = np.gradient(heights * 12)
    normals = np.dstack([-across, down, np.ones_like(u)])
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    return (
        Image.fromarray(np.rint(heights * 65535).astype(np.uint16)),
        Image.fromarray(np.rint(normals * 127.5 + 127.5).astype(np.uint8)),
    )


def sky() -> tirender.Frame:
    """A blue sky with a few clouds, over dark hills."""
    down, around = (np.indices((128, 256)) + 0.5) * (np.pi / 128)
    rise = np.cos(down)[..., None]
    blue = [0.12, 0.26, 0.62] + np.exp(-4 * np.abs(rise)) * [0.66, 0.55, 0.25]
    waves = (
        np.sin(around + 5 * down + np.sin(3 * around))
        * np.sin(2 * around - 3 * down)
        * np.sin(down)
    )
    clouds = np.clip(waves * 2.2 - 0.7, 0, 1)[..., None] ** 2
    hills = 0.02 * (np.sin(4 * around) + np.sin(7 * around + 2))[..., None]
    land = 0.5 - 0.5 * np.tanh(60 * (rise - hills))
    light = (blue + clouds * (1.5 - blue)) * (1 - land) + land * [0.24, 0.22, 0.19]
    return tirender.Frame(linear=light.astype(np.float16))


def main() -> None:
    checker().save(ROOT / "scenes/checker.png", optimize=True)
    for name, image in zip(("heights", "normals"), bumps(), strict=True):
        image.save(ROOT / f"scenes/bump-{name}.png", optimize=True)
    sky().save(ROOT / "scenes/sky.exr")
    for name in sys.argv[1:] or SHEETS:
        size, rows = SHEETS[name]
        frames = [[[_render(cell, size)] for cell in row] for row in rows]
        Image.fromarray(np.block(frames)).save(ROOT / f"docs/pictures/{name}.webp", quality=92)


def _render(cell: str, size: tuple[int, int]) -> np.ndarray:
    scene, _, engine = cell.partition(" by ")
    path = ROOT / f"scenes/{scene}.toml"
    if engine == "bake":
        with tempfile.TemporaryDirectory() as folder:
            baked, _ = tirender.bake(path, Path(folder, "baked.toml"), samples=64, denoise=True)
            return tirender.render(baked, size=size).rgba
    settings = {"engine": engine, "samples": 64} if engine else {}
    denoise = tirender.load(path).render.engine == "path"
    return tirender.render(path, size=size, denoise=denoise, **settings).rgba


if __name__ == "__main__":
    main()
