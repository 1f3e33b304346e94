"""Make the scenes' texture, and the pictures of the README and the manual, again."""

from pathlib import Path

import numpy as np
from PIL import Image

import tirender

ROOT = Path(__file__).resolve().parents[1]
SHEETS = {  # a size, and rows of scenes
    "showpiece": ((1000, 500), [["showpiece"]]),
    "raster": ((640, 360), [["shapes", "lamps"]]),
    "effects": (
        (640, 360),
        [["glass", "gloss"], ["soft-shadows", "focus"], ["motion", "showpiece"]],
    ),
}


def checker() -> Image.Image:
    squares = (np.indices((2, 2)).sum(axis=0) % 2).repeat(128, axis=0).repeat(128, axis=1)
    return Image.fromarray(np.array([[228, 224, 216], [140, 146, 156]], np.uint8)[squares])


def main() -> None:
    checker().save(ROOT / "scenes/checker.png", optimize=True)
    for name, (size, rows) in SHEETS.items():
        frames = [
            [[tirender.render(ROOT / f"scenes/{scene}.toml", size=size).rgba] for scene in row]
            for row in rows
        ]
        Image.fromarray(np.block(frames)).save(ROOT / f"docs/pictures/{name}.webp", quality=92)


if __name__ == "__main__":
    main()
