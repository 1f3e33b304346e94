"""Make the pictures and tables of docs/shadows.md again, between its markers.

Each technique is compared with the ray tracer, and timed against a frame with no shadows.
"""

import re
import statistics
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import tirender

ROOT = Path(__file__).resolve().parents[1]
SIZE, TILE, COLUMNS = (1280, 720), (400, 225), 4


class Sheet(NamedTuple):
    scene: str
    sun_angle: float
    shared: dict[str, Any]
    crop: tuple[int, int, int, int]
    rows: list[tuple[dict[str, Any], str]]


SHEETS = {
    "methods": Sheet(
        "shapes",
        0,
        {},
        (640, 330, 1200, 645),
        [
            ({"shadows": "map"}, "The default: quick, and follows alpha masks"),
            ({"shadows": "volume"}, "Exact hard shadows at any distance"),
            ({"shadows": "volume", "volume_method": "zpass"}, "To compare with z-fail"),
            ({"shadows": "ray"}, "Exact, and soft for a light with a size"),
        ],
    ),
    "filters": Sheet(
        "shapes",
        8,
        {"shadow_size": 512},
        (840, 330, 1240, 555),
        [
            ({"shadow_filter": "hard"}, "To see the texels"),
            ({"shadow_filter": "pcf"}, "The default: smooth, with no noise"),
            (
                {"shadow_filter": "poisson", "shadow_radius": 5},
                "A wide blur from few taps; it bands",
            ),
            ({"shadow_filter": "stratified", "shadow_radius": 5}, "Noise in place of bands"),
            ({"shadow_filter": "rotated", "shadow_radius": 5}, "Finer noise in place of bands"),
            ({"shadow_filter": "esm"}, "Hides acne, but leaks light at contacts"),
            ({"shadow_filter": "pcss"}, "Penumbrae that follow the light's size"),
        ],
    ),
    "fits": Sheet(
        "avenue",
        0,
        {"shadow_size": 1024},
        (0, 0, 1280, 720),
        [
            ({"shadow_fit": "scene"}, "A map that survives every camera move"),
            ({"shadow_fit": "view"}, "The default: objects on a floor, and rooms"),
            ({"shadow_fit": "cascades"}, "Landscapes, and moving cameras"),
            ({"shadow_fit": "lispsm"}, "Landscapes in one map, lit from above or aside"),
        ],
    ),
    "biases": Sheet(
        "shapes",
        0,
        {"shadow_size": 512, "shadow_fit": "scene"},
        (160, 150, 800, 510),
        [
            ({"shadow_bias": "none"}, "To see acne"),
            ({"shadow_bias": "constant"}, "To see shadows detach"),
            ({"shadow_bias": "slope"}, "The usual cure in OpenGL"),
            ({"shadow_bias": "backface"}, "Thick, closed meshes only"),
            ({"shadow_bias": "auto"}, "The default"),
        ],
    ),
}


def make(name: str, sheet: Sheet) -> str:
    scene = tirender.load(ROOT / f"scenes/{sheet.scene}.toml")
    scene.lights[0].angle = sheet.sun_angle
    if name == "biases":  # a floor that one map can cover
        scene.objects[0].scale = 4.5
    renderer = tirender.Renderer(scene, backend="cpu", size=SIZE)
    truth = light(renderer, engine="ray", samples=32) - light(
        renderer, engine="ray", samples=32, shadows="none"
    )
    bare = light(renderer, shadows="none")
    lines = [f"![Each of the {name}](pictures/shadow-{name}.webp)", ""]
    lines += ["| Settings | Error | Cost | Choose it for |", "|---|---|---|---|"]
    tiles = []
    for settings, advice in sheet.rows:
        chosen = sheet.shared | settings
        error = np.abs(light(renderer, **chosen) - bare - truth).sum() / np.abs(truth).sum()
        label = ", ".join(f"{key} = {value}" for key, value in settings.items())
        lines.append(f"| `{label}` | {error:.1%} | {cost(renderer, chosen):.1f}x | {advice} |")
        caption = ", ".join(str(value) for value in settings.values() if isinstance(value, str))
        tiles.append(tile(renderer.render(**chosen), sheet, caption))
    if len(tiles) % COLUMNS:
        tiles.append(tile(renderer.render(engine="ray", samples=32), sheet, "ray tracer"))
    columns = COLUMNS if len(tiles) % COLUMNS == 0 else 3
    rows = [np.hstack(tiles[k : k + columns]) for k in range(0, len(tiles), columns)]
    Image.fromarray(np.vstack(rows)).save(ROOT / f"docs/pictures/shadow-{name}.webp", quality=92)
    return "\n".join(lines)


def light(renderer: tirender.Renderer, **settings: Any) -> np.ndarray:
    return renderer.render(outputs="linear", **settings).linear


def cost(renderer: tirender.Renderer, settings: dict[str, Any]) -> float:
    ratios = []
    for _ in range(5):
        renderer.render(size=(8, 8), shadow_size=16)  # so that no map is reused
        clock = [time.perf_counter()]
        for chosen in (settings, {"shadows": "none"}):
            renderer.render(**chosen)
            clock.append(time.perf_counter())
        ratios.append((clock[1] - clock[0]) / (clock[2] - clock[1]))
    return statistics.median(ratios)


def tile(frame: tirender.Frame, sheet: Sheet, caption: str) -> np.ndarray:
    image = (
        Image.fromarray(frame.rgba[..., :3]).crop(sheet.crop).resize(TILE, Image.Resampling.LANCZOS)
    )
    pen = ImageDraw.Draw(image)
    pen.text(
        (8, 5), caption, "black", ImageFont.load_default(18), stroke_width=2, stroke_fill="white"
    )
    pen.rectangle((0, 0, *TILE), outline="white")
    return np.asarray(image)


def main() -> None:
    page = ROOT / "docs/shadows.md"
    text = page.read_text()
    for name, sheet in SHEETS.items():
        section = f"<!-- {name} -->\n{make(name, sheet)}\n<!-- end -->"
        text = re.sub(f"<!-- {name} -->.*?<!-- end -->", section, text, flags=re.DOTALL)
    page.write_text(text)


if __name__ == "__main__":
    main()
