"""The arguments and options that commands share. Those for settings are made in `flags`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from tirender.device import backends
from tirender.io import models

SOURCE = typer.Argument(
    help=f"A model ({' '.join(models.SUFFIXES)}) or a scene (.toml .json).", readable=False
)
Source = Annotated[Path, SOURCE]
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


def output_option(summary: str, usual: str | None = None, metavar: str | None = None) -> Any:
    """`usual` is what the help gives as the default."""
    return typer.Option(
        "--output", "-o", help=summary, show_default=usual or True, metavar=metavar, readable=False
    )
