"""A progress bar with the time remaining, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from tirender.app.messages import say

_PATIENCE = 0.5  # seconds before a bar is worth showing
_LOG_EVERY = 10.0  # seconds between plain lines, where there is no terminal to draw on


@contextmanager
def bar(doing: str = "tracing") -> Iterator[Callable[[float], None]]:
    """A function to call with the share that is done. The clock starts at its first call."""
    with ExitStack() as stack:
        show: Callable[[float, float], None] | None = None
        start: tuple[float, float] | None = None

        def report(share: float) -> None:
            nonlocal show, start
            start = start or (time.monotonic(), share)
            elapsed = time.monotonic() - start[0]
            if elapsed > _PATIENCE and share > start[1]:
                show = show or (_drawn(stack, doing) if sys.stderr.isatty() else _logged(doing))
                show(share, elapsed * (1 - share) / (share - start[1]))

        yield report


def _left(seconds: float) -> str:
    return f"{int(seconds) // 60}:{int(seconds) % 60:02} left"


def _drawn(stack: ExitStack, doing: str) -> Callable[[float, float], None]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn

    columns = doing, BarColumn(), TaskProgressColumn(), "{task.description}"
    # Redirected lines come out on standard error, which will do only if both are the terminal.
    display = Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()
    )
    stack.enter_context(display)
    task = display.add_task("", total=1)
    return lambda share, left: display.update(task, completed=share, description=_left(left))


def _logged(doing: str) -> Callable[[float, float], None]:
    last = time.monotonic()

    def show(share: float, left: float) -> None:
        nonlocal last
        if time.monotonic() - last > _LOG_EVERY:
            last = time.monotonic()
            say(f"{doing}, {share:.0%}, {_left(left)}")

    return show
