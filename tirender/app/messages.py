"""Lines for the user."""

import sys
from collections.abc import Callable

Say = Callable[[str], None]


def one_line(text: object) -> str:
    """Names from files may hold line breaks or terminal escapes."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def say(text: object) -> None:
    """On standard error, which leaves standard output to the paths that are written."""
    print(f"tirender: {one_line(text)}", file=sys.stderr, flush=True)
