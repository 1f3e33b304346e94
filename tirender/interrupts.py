"""Making sure that Ctrl-C is heard."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any


@contextmanager
def insisting() -> Iterator[None]:
    """Ctrl-C reaches our code as KeyboardInterrupt, whichever library it came in.

    trimesh and Taichi swallow it in places, as any finaliser does, and an extension that is being
    imported turns it into another error.
    """
    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not usual or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, _pressed)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _pressed(_: int, frame: FrameType | None) -> None:
    while frame and not _is_ours(frame):
        frame = frame.f_back
    if frame and sys.gettrace() is None:  # a debugger keeps its place
        frame.f_trace = _on_resuming
        sys.settrace(lambda *_: None)  # without one, a frame's own is not called
    raise KeyboardInterrupt


def _is_ours(frame: FrameType) -> bool:
    module = frame.f_globals.get("__name__", "")
    return module != __name__ and module.partition(".")[0] == __package__


def _on_resuming(frame: FrameType, event: str, detail: Any) -> None:
    sys.settrace(None)
    frame.f_trace = None
    if not (event == "exception" and issubclass(detail[0], KeyboardInterrupt)):
        raise KeyboardInterrupt
