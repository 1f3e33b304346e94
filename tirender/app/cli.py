"""The `tirender` command."""

import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import tirender
from tirender.app import flags, info, progress
from tirender.device import backends, cache
from tirender.errors import BackendError, Error, InputError
from tirender.io import models, pictures
from tirender.scene.settings import Settings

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
    files = _files_to_write(source, output, settings)
    for path in files:
        pictures.check(path, renderer._files(settings))

    shot = renderer._shot(None, settings)  # the last thing that can be wrong with the input
    if files[0].suffix.lower() == ".exr" and "color" in settings.outputs:
        settings = settings._with({"outputs": (*settings.outputs, "linear")})
    stop = None
    with cache.announcing(backends.choose(renderer._backend), settings.engine, _say):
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


def _files_to_write(source: Path, output: Path | None, settings: Settings) -> list[Path]:
    """The file that was asked for, and a .npz beside it for outputs that it cannot hold."""
    colored = "color" in settings.outputs
    output = output or Path(f"{source.stem}.render.{'png' if colored else 'npz'}")
    if output.suffix.lower() not in pictures.PICTURES:
        return [output]
    if not colored:
        raise InputError(f"{output}: needs the color output; add it to --outputs, or write a .npz")
    return [output, output.with_suffix(".npz")] if len(settings.outputs) > 1 else [output]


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


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    _say(f"warning: {message}")


def run(arguments: list[str] | None = None) -> int:
    """Run a command line and return its exit status."""
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            status = app(arguments, prog_name="tirender", standalone_mode=False) or 0
            if status == _CTRL_C:
                _say("interrupted")
            return min(status, 1)
        except typer.TyperException as error:
            _say(f"error: {error.format_message()} See tirender --help.")
            return 2
        except Error as error:
            _say(f"error: {error}")
            return 2 if isinstance(error, InputError | BackendError) else 1
        except MemoryError:
            _say("error: out of memory; use a smaller size, fewer outputs or less geometry")
            return 1


def main() -> None:
    sys.stdout.reconfigure(errors="surrogateescape")  # type: ignore[union-attr]
    sys.exit(run())
