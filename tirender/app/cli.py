"""The `tirender` command."""

import functools
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import tirender
from tirender import interrupts
from tirender.app import batch, flags, info, movie, progress
from tirender.app.crew import Setup
from tirender.device import backends, notice
from tirender.errors import BackendError, Error, InputError
from tirender.io import models, pictures
from tirender.sheets.comparison import Comparison

app = typer.Typer(
    help="Pictures, depth and masks of 3D models, with no display and no OpenGL.",
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_CTRL_C = 130  # typer's status for it
_SOURCE_HELP = f"A model ({' '.join(models.SUFFIXES)}) or a scene (.toml .json)."
Confine = Annotated[
    Path | None,
    typer.Option(help="The only folder whose files the source may refer to.", readable=False),
]
Backend = Annotated[
    str | None,
    typer.Option(
        metavar="|".join(backends.NAMES),
        help="What runs the kernels.",
        show_default="TIRENDER_BACKEND, or auto",
    ),
]
Workers = Annotated[
    int | None,
    typer.Option(min=1, max=256, metavar="N", help="Render in this many local processes."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Render on a running Dask cluster.")
]
_MOVIE_OUTPUT = typer.Option(
    "--output",
    "-o",
    help="A .mp4, .webm, .gif or .webp file, or frames such as frames/%04d.png.",
    show_default="NAME.COMMAND.mp4",
    readable=False,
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
    source: Annotated[Path, typer.Argument(help=_SOURCE_HELP, readable=False)],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            help="A .png, .jpg, .webp, .exr or .npz file.",
            show_default="NAME.render.png",
            readable=False,
        ),
    ] = None,
    backend: Backend = None,
    confine: Confine = None,
    **given: str | None,
) -> None:
    """Render one picture. A flag overrides the scene file."""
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
        _say(f"{stop}; the picture so far is saved")
        raise typer.Exit(1)


@app.command()
@flags.with_settings
def compare(
    source: Annotated[Path, typer.Argument(help=_SOURCE_HELP, readable=False)],
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=A,B,C",
            help="A setting, or a path such as camera.fov, and its values. A second makes rows.",
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            help="A .png, .jpg or .webp file.",
            show_default="NAME.compare.png",
            readable=False,
        ),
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
    @app.command(name, help=summary)
    @flags.with_settings
    def command(
        source: Annotated[Path, typer.Argument(help=_SOURCE_HELP, readable=False)],
        output: Annotated[Path | None, _MOVIE_OUTPUT] = None,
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
        setup = Setup(flags.settings_from(given), backend, confine, workers, scheduler)
        path = output or Path(f"{source.stem}.{name}.mp4")
        for written in movie.make(name, source, path, frames, fps, setup, _say):
            print(written)


_movie_command("turntable", "Orbit a model or scene once, in a video that loops.")
_movie_command("animate", "Play a scene's keys and its models' animations, in a video.")


@app.command("batch")
@flags.with_settings
def render_batch(
    sources: Annotated[
        list[str], typer.Argument(help="Files, folders, or patterns such as 'a/**/*.glb'.")
    ],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="DIR", help="Gets a folder for each model.", readable=False
        ),
    ],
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
    setup = Setup(flags.settings_from(given), backend, confine, workers, scheduler)
    raise typer.Exit(batch.Batch(output, views, setup, _say).run(sources))


@app.command()
@flags.with_settings
def bake(
    source: Annotated[Path, typer.Argument(help=_SOURCE_HELP, readable=False)],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="A .toml or .json scene.", readable=False)
    ],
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
    source: Annotated[Path, typer.Argument(help=_SOURCE_HELP, readable=False)],
    backend: Backend = None,
    confine: Confine = None,
    **given: str | None,
) -> None:
    """Look around in a window, which follows the file as it is saved."""
    from tirender.app.preview import show

    show(source, backend, confine, flags.settings_from(given), _say)


@app.command("info")
def show_info(
    source: Annotated[Path | None, typer.Argument(help=_SOURCE_HELP, readable=False)] = None,
    confine: Confine = None,
) -> None:
    """List the usable backends, or what a file holds."""
    for line in info.machine() if source is None else info.contents(source, confine):
        print(_one_line(line))


def _one_line(text: object) -> str:
    """Names from files may hold line breaks or terminal escapes."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def _say(text: object) -> None:
    print(f"tirender: {_one_line(text)}", file=sys.stderr, flush=True)


def run(arguments: list[str] | None = None) -> int:
    """Run a command line and return its exit status."""
    say_once = functools.lru_cache(maxsize=256)(_say)  # every frame may warn of the same thing
    with interrupts.insisting(), notice.announcing(_say), warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say_once(f"warning: {message}")
        try:
            status = app(arguments, prog_name="tirender", standalone_mode=False) or 0
            if status == _CTRL_C:
                _say("interrupted")
            return 1 if status == _CTRL_C else status
        except typer.TyperException as error:
            _say(f"error: {error.format_message()} See tirender --help.")
            return 2
        except Error as error:
            _say(f"error: {error}")
            return 2 if isinstance(error, InputError | BackendError) else 1
        except MemoryError:
            _say("error: out of memory; use a smaller size, fewer outputs or less geometry")
            return 1
