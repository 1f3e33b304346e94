"""The commands. Each imports what only it needs as it starts, so that none waits for the others."""

from pathlib import Path
from typing import Annotated, Any

import typer

import tirender
from tirender.app import flags, progress
from tirender.app.messages import one_line, say
from tirender.app.options import SOURCE, Backend, Confine, Scheduler, Source, Workers, output_option
from tirender.errors import InputError

app = typer.Typer(
    help="Pictures, depth and masks of 3D models, with no display and no OpenGL.",
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


@app.callback(invoke_without_command=True)
def _start(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    if version or context.invoked_subcommand is None:
        print(f"tirender {tirender.__version__}" if version else context.get_help())
        raise typer.Exit


@app.command()
@flags.with_settings
def render(
    source: Source,
    output: Annotated[
        Path | None, output_option("A .png, .jpg, .webp, .exr or .npz file.", "NAME.render.png")
    ] = None,
    backend: Backend = None,
    confine: Confine = None,
    **given: str | None,
) -> None:
    """Render one picture. A flag overrides the scene file."""
    from tirender.io import pictures

    changes = flags.settings_from(given)
    if output is not None:
        pictures.check(output)
    renderer = tirender.Renderer(source, backend=backend, confine=confine, **changes)
    settings = renderer._settings
    usual = Path(f"{source.stem}.render.{'png' if 'color' in settings.outputs else 'npz'}")
    files = pictures.files_for(output or usual, settings.outputs)
    for path in files:
        pictures.check(path, renderer._files(settings))

    shot = renderer._shot(None, settings)  # the last thing that can be wrong with the input
    settings = settings._with({"outputs": pictures.outputs_for(files[0], settings.outputs)})
    stop = None
    try:
        with progress.bar() as report:
            frame = renderer._frame(shot, settings, report)
    except tirender.Interrupted as interruption:
        frame, stop = interruption.frame, interruption
    for path in files:
        print(frame.save(path))
    if stop:
        say(f"{stop}; the picture so far is saved")
        raise typer.Exit(1)


@app.command()
@flags.with_settings
def compare(
    source: Source,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=A,B,C",
            help="A setting, or a path such as camera.fov, and its values. A second makes rows.",
        ),
    ],
    output: Annotated[
        Path | None, output_option("A .png, .jpg or .webp file.", "NAME.compare.png")
    ] = None,
    crop: Annotated[
        str | None, typer.Option(metavar="X,Y,W,H", help="Magnify these pixels under each cell.")
    ] = None,
    difference: Annotated[
        str | None,
        typer.Option(metavar="N", help="Show how each cell differs from this one: 1, or a value."),
    ] = None,
    columns: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Wrap the cells of a single --vary.")
    ] = None,
    backend: Backend = None,
    confine: Confine = None,
    **given: str | None,
) -> None:
    """Render with each of some values, side by side on one labelled sheet."""
    from tirender.io import pictures
    from tirender.sheets.comparison import Comparison

    changes, pairs = flags.settings_from(given), [flags.varied(text) for text in vary]
    path = output or Path(f"{source.stem}.compare.png")
    if path.suffix.lower() not in pictures.PICTURES:
        raise InputError(f"{path}: a sheet is a picture; use one of {' '.join(pictures.PICTURES)}")
    pictures.check(path)
    scene = tirender.load(source, confine=confine)
    sheet = Comparison(scene, pairs, changes, backend, crop, difference, columns)
    pictures.check(path, sheet.files)

    with progress.bar("rendering") as report:
        frame = sheet.render(report)
    print(frame.save(path))


def _movie_command(name: str, summary: str) -> None:
    kinds = "A .mp4, .webm, .gif or .webp file, or frames such as frames/%04d.png."

    @app.command(name, help=summary)
    @flags.with_settings
    def command(
        source: Source,
        output: Annotated[Path | None, output_option(kinds, "NAME.COMMAND.mp4")] = None,
        frames: Annotated[
            int | None, typer.Option(min=1, metavar="N", help="How many frames.")
        ] = None,
        fps: Annotated[
            float | None, typer.Option(metavar="N", help="Frames a second.", show_default="30")
        ] = None,
        workers: Workers = None,
        scheduler: Scheduler = None,
        backend: Backend = None,
        confine: Confine = None,
        **given: str | None,
    ) -> None:
        from tirender.app import movie
        from tirender.app.crew import Setup

        setup = Setup(flags.settings_from(given), backend, confine, workers, scheduler)
        path = output or Path(f"{source.stem}.{name}.mp4")
        for written in movie.make(name, source, path, frames, fps, setup, say):
            print(written)


_movie_command("turntable", "Orbit a model or scene once, in a video that loops.")
_movie_command("animate", "Play a scene's keys and its models' animations, in a video.")


@app.command("batch")
@flags.with_settings
def render_batch(
    sources: Annotated[
        list[str], typer.Argument(help="Files, folders, or patterns such as 'a/**/*.glb'.")
    ],
    output: Annotated[Path, output_option("Gets a folder for each model.", metavar="DIR")],
    views: Annotated[
        int, typer.Option(min=1, max=100_000, metavar="N", help="Views around each model.")
    ] = 1,
    workers: Workers = None,
    scheduler: Scheduler = None,
    backend: Backend = None,
    confine: Confine = None,
    **given: str | None,
) -> None:
    """Render many models, and write down each view's camera."""
    from tirender.app.batch import Batch
    from tirender.app.crew import Setup

    setup = Setup(flags.settings_from(given), backend, confine, workers, scheduler)
    raise typer.Exit(Batch(output, views, setup, say).run(sources))


@app.command()
@flags.with_settings
def bake(
    source: Source,
    output: Annotated[Path, output_option("A .toml or .json scene.")],
    resolution: Annotated[int, typer.Option(metavar="N", help="About N x N texels in all.")] = 256,
    backend: Backend = None,
    confine: Confine = None,
    **given: str | None,
) -> None:
    """Trace the light on all that is still, and write a scene that the rasterizer shows it in."""
    options: dict[str, Any] = {"resolution": resolution, "backend": backend, "confine": confine}
    with progress.bar() as report:
        written = tirender.bake(
            source, output, progress=report, **options | flags.settings_from(given)
        )
    print(*written, sep="\n")


@app.command()
@flags.with_settings
def preview(
    source: Source,
    backend: Backend = None,
    confine: Confine = None,
    **given: str | None,
) -> None:
    """Look around in a window, which follows the file as it is saved."""
    from tirender.app.preview import show

    show(source, backend, confine, flags.settings_from(given), say)


@app.command("info")
def show_info(
    source: Annotated[Path | None, SOURCE] = None,
    confine: Confine = None,
) -> None:
    """List the usable backends, or what a file holds."""
    from tirender.app import info

    for line in info.machine() if source is None else info.contents(source, confine):
        print(one_line(line))
