"""Time tirender against other renderers, in alternating runs, and print the ratios.

A second table has how its time and memory grow, and what it takes to start.

python scripts/benchmark.py [--model bunny.obj] [--only TEXT] [--pictures FOLDER]
"""

import statistics
import time
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from benchmarks import bulk, path, processes, raster, ray, scaling
from benchmarks.workload import Contest, load_model
from PIL import Image

from tirender import srgb


def race(contest: Contest, rounds: int) -> tuple[list[list[float]], list[np.ndarray]]:
    """Each side's seconds for each round, and its picture. Round 0 warms up."""
    seconds: list[list[float]] = [[], []]
    pictures: list[list[np.ndarray]] = [[], []]
    for frame in range(rounds + 1):
        for times, kept, draw in zip(
            seconds, pictures, (contest.ours, contest.theirs), strict=True
        ):
            start = time.perf_counter()
            picture = draw(frame)
            times.append(time.perf_counter() - start)
            kept[:] = [*kept, picture] if contest.noisy else [picture]
    if not contest.noisy:
        return [times[1:] for times in seconds], [kept[0] for kept in pictures]
    # Squared error falls as 1 over the time, which gives the peer's time to reach our error.
    means = [np.mean(kept, axis=0) for kept in pictures]
    scale = np.mean(means, axis=0) ** 2 + 0.01
    ours, theirs = (np.mean(np.var(kept, axis=0) / scale) for kept in pictures)
    equal = [time * float(theirs / ours) for time in seconds[1][1:]]
    return [seconds[0][1:], equal], [srgb.to_bytes(mean) for mean in means]


def alike(images: list[np.ndarray], tolerance: int) -> str:
    if images[0] is None:
        return ""
    gap = np.abs(images[0][..., :3].astype(int) - images[1][..., :3]).max(axis=2)
    return f"{(gap <= tolerance).mean():.1%}"


def print_costs(options: processes.Options, only: str) -> None:
    rows = {name: row for name, row in (scaling.COSTS | processes.COSTS).items() if only in name}
    if rows:
        print(
            "\n| Work | Time | Base | Multiple | Range | Peak | Base's peak |\n" + "|---" * 7 + "|"
        )
    for name, measure in rows.items():
        ours, base = measure(options)
        cells = [f"{statistics.median(ours.seconds):.2f} s", "", "", "", megabytes(ours.peak), ""]
        if base:
            low, ratio, high = np.percentile(np.divide(ours.seconds, base.seconds), [0, 50, 100])
            cells[1:4] = (
                f"{statistics.median(base.seconds):.2f} s",
                f"{ratio:.1f}x",
                f"{low:.1f} to {high:.1f}",
            )
            cells[5] = megabytes(base.peak)
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def megabytes(size: int) -> str:
    return f"{size / 1e6:,.0f} MB"


def main(
    model: Annotated[Path | None, typer.Option(help="By default, a generated one.")] = None,
    small_model: Annotated[Path | None, typer.Option(help="The same, to time starting.")] = None,
    backend: str = "cpu",
    rounds: int = 21,
    only: Annotated[str, typer.Option(help="Run the rows whose name holds this.")] = "",
    pictures: Annotated[Path | None, typer.Option(help="Save each side's picture here.")] = None,
) -> None:
    mesh = load_model(model)
    print("| Work | tirender | Peer | Speed | Quartiles | Pixels alike |\n" + "|---" * 6 + "|")
    for name, prepare in (raster.CONTESTS | bulk.CONTESTS | ray.CONTESTS | path.CONTESTS).items():
        if only not in name:
            continue
        with prepare(mesh, backend) as contest:
            (ours, theirs), images = race(contest, rounds)
        low, ratio, high = np.percentile(np.divide(theirs, ours), [25, 50, 75])
        print(
            f"| {name}, {contest.triangles:,} triangles | {statistics.median(ours) * 1e3:.0f} ms "
            f"| {contest.peer} {statistics.median(theirs) * 1e3:.0f} ms | {ratio:.2f}x "
            f"| {low:.2f} to {high:.2f} | {alike(images, contest.tolerance)} |",
            flush=True,
        )
        for side, image in zip(("tirender", "peer"), images, strict=True) if pictures else ():
            if image is None:
                continue
            pictures.mkdir(parents=True, exist_ok=True)
            Image.fromarray(image).save(pictures / f"{name} {side}.png")
    print_costs(processes.Options(small_model, backend, rounds), only)


if __name__ == "__main__":
    typer.run(main)
