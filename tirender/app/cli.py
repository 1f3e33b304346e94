"""Running a command line, with each way that it can fail as one line and an exit status."""

import functools
import warnings

import typer

from tirender import interrupts
from tirender.app.commands import app
from tirender.app.messages import say
from tirender.device import notice
from tirender.errors import BackendError, Error, InputError

_CTRL_C = 130  # typer's status for it


def run(arguments: list[str] | None = None) -> int:
    """Run a command line and return its exit status."""
    say_once = functools.lru_cache(maxsize=256)(say)  # every frame may warn of the same thing
    with interrupts.insisting(), notice.announcing(say), warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say_once(f"warning: {message}")
        try:
            status = app(arguments, prog_name="tirender", standalone_mode=False) or 0
            if status == _CTRL_C:
                say("interrupted")
            return 1 if status == _CTRL_C else status
        except typer.TyperException as error:
            say(f"error: {error.format_message()} See tirender --help.")
            return 2
        except Error as error:
            say(f"error: {error}")
            return 2 if isinstance(error, InputError | BackendError) else 1
        except MemoryError:
            say("error: out of memory; use a smaller size, fewer outputs or less geometry")
            return 1
