"""Make the pictures of the README and the manual again, from scenes/."""

from pathlib import Path

import numpy as np
from PIL import Image

import tirender

ROOT = Path(__file__).resolve().parents[1]
SHEETS = {"raster": [["shapes", "lamps"]]}  # rows of scenes

for name, rows in SHEETS.items():
    frames = [
        [[tirender.render(ROOT / f"scenes/{scene}.toml", size=(640, 360)).rgba] for scene in row]
        for row in rows
    ]
    Image.fromarray(np.block(frames)).save(ROOT / f"docs/pictures/{name}.webp", quality=92)
