"""Make the scenes' images again, and the manual's pictures: all, or those that are named.

The pages say how. A `sh` block whose last command ends in `-o docs/pictures/NAME.EXT` makes NAME.
"""

import re
import shlex
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

import tirender
from tirender.app import cli

ROOT = Path(__file__).resolve().parents[1]
PICTURES = Path("docs/pictures")


class Recipe(NamedTuple):
    page: Path
    picture: Path  # from the top of the checkout
    commands: list[list[str]]  # the arguments after `tirender`


def recipes() -> Iterator[Recipe]:
    for page in sorted((ROOT / "docs").rglob("*.md")):
        for block in re.findall(r"^```sh\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
            if f"{PICTURES.as_posix()}/" not in block:
                continue
            lines = [shlex.split(line) for line in block.replace("\\\n", " ").strip().splitlines()]
            picture = Path(lines[-1][-1])
            if picture.parent != PICTURES or any(line[:1] != ["tirender"] for line in lines):
                raise ValueError(f"{page}: use only tirender, and end with the picture:\n{block}")
            yield Recipe(page, picture, [line[1:] for line in lines])


@contextmanager
def workshop() -> Iterator[None]:
    """Work in a copy of what commands need, so that files made on the way are not left behind."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        shutil.copytree(ROOT / "scenes", "scenes")
        PICTURES.mkdir(parents=True)
        yield


def make(recipe: Recipe) -> None:
    with workshop():
        for command in recipe.commands:
            if cli.run(command):
                sys.exit(f"{recipe.page}: failed: tirender {shlex.join(command)}")
        shutil.copyfile(recipe.picture, ROOT / recipe.picture)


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
    known = {recipe.picture.stem: recipe for recipe in recipes()}
    if unknown := [name for name in sys.argv[1:] if name not in known]:
        sys.exit(f"no page makes {', '.join(unknown)}; choose from {', '.join(sorted(known))}")
    checker().save(ROOT / "scenes/checker.png", optimize=True)
    for name, image in zip(("heights", "normals"), bumps(), strict=True):
        image.save(ROOT / f"scenes/bump-{name}.png", optimize=True)
    sky().save(ROOT / "scenes/sky.exr")
    for name in sys.argv[1:] or known:
        make(known[name])


if __name__ == "__main__":
    main()
