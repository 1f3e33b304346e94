"""Measure the tables of docs/shadows.md again, between its markers.

Each technique is compared with the ray tracer, and timed against a frame with no shadows.
"""

import re
import statistics
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import tirender

ROOT = Path(__file__).resolve().parents[1]
SIZE = (1280, 720)


class Table(NamedTuple):
    scene: str
    sun_angle: float
    shared: dict[str, Any]
    rows: list[tuple[dict[str, Any], str]]


TABLES = {
    "methods": Table(
        "shapes",
        0,
        {},
        [
            ({"shadows": "map"}, "The default: quick, and follows alpha masks"),
            ({"shadows": "volume"}, "Exact hard shadows at any distance"),
            ({"shadows": "volume", "volume_method": "zpass"}, "To compare with z-fail"),
            ({"shadows": "ray"}, "Exact, and soft for a light with a size"),
        ],
    ),
    "filters": Table(
        "shapes",
        8,
        {"shadow_size": 512},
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
    "fits": Table(
        "avenue",
        0,
        {"shadow_size": 1024},
        [
            ({"shadow_fit": "scene"}, "A map that survives every camera move"),
            ({"shadow_fit": "view"}, "The default: objects on a floor, and rooms"),
            ({"shadow_fit": "cascades"}, "Landscapes, and moving cameras"),
            ({"shadow_fit": "lispsm"}, "Landscapes in one map, lit from above or aside"),
        ],
    ),
    "biases": Table(
        "shapes",
        0,
        {"shadow_size": 512, "shadow_fit": "scene"},
        [
            ({"shadow_bias": "none"}, "To see acne"),
            ({"shadow_bias": "constant"}, "To see shadows detach"),
            ({"shadow_bias": "slope"}, "The usual cure in OpenGL"),
            ({"shadow_bias": "backface"}, "Thick, closed meshes only"),
            ({"shadow_bias": "auto"}, "The default"),
        ],
    ),
}


def make(name: str, table: Table) -> str:
    scene = tirender.load(ROOT / f"scenes/{table.scene}.toml")
    scene.lights[0].angle = table.sun_angle
    if name == "biases":  # a floor that one map can cover
        scene.objects[0].scale = 4.5
    renderer = tirender.Renderer(scene, backend="cpu", size=SIZE)
    truth = light(renderer, engine="ray", samples=32) - light(
        renderer, engine="ray", samples=32, shadows="none"
    )
    bare = light(renderer, shadows="none")
    lines = ["| Settings | Error | Cost | Choose it for |", "|---|---|---|---|"]
    for settings, advice in table.rows:
        chosen = table.shared | settings
        error = np.abs(light(renderer, **chosen) - bare - truth).sum() / np.abs(truth).sum()
        label = ", ".join(f"{key} = {value}" for key, value in settings.items())
        lines.append(f"| `{label}` | {error:.1%} | {cost(renderer, chosen):.1f}x | {advice} |")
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


def main() -> None:
    page = ROOT / "docs/shadows.md"
    text = page.read_text()
    for name, table in TABLES.items():
        section = f"<!-- {name} -->\n{make(name, table)}\n<!-- end -->"
        text = re.sub(f"<!-- {name} -->.*?<!-- end -->", section, text, flags=re.DOTALL)
    page.write_text(text)


if __name__ == "__main__":
    main()
