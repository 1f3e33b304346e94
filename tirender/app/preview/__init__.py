"""`tirender preview`. Only `window` touches ti.GUI, so the rest runs with no display."""

import contextlib
from functools import partial
from pathlib import Path
from typing import Any

from tirender.app.messages import Say
from tirender.app.preview import display
from tirender.app.preview.subject import Subject
from tirender.app.preview.viewer import Viewer


def show(
    source: Path,
    backend: str | None,
    confine: Path | None,
    settings: dict[str, Any],
    say: Say,
) -> None:
    """Preview a file until the window is closed."""
    screen = display.screen_size()
    with contextlib.suppress(KeyboardInterrupt):
        viewer = Viewer(source, partial(Subject, source, backend, confine, settings), say)

        from tirender.app.preview.window import Window  # Taichi, now that the input is good

        with contextlib.closing(Window(f"{source.name} - tirender", screen)) as window:
            viewer.run(window)
