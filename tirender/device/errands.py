"""A thread that lasts as long as the process, on which the CPU's runtime starts and allocates.

Taichi allocates fields only on the thread that called `ti.init`, and any thread may render first.
"""

import functools
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from queue import SimpleQueue
from typing import Any, TypeVar

T = TypeVar("T")
_Errands = SimpleQueue[tuple[Callable[[], Any], Future[Any]]]


def call(work: Callable[[], T]) -> T:
    future: Future[T] = Future()
    _errands().put((work, future))
    try:
        return future.result()
    finally:
        wait([future])  # even after Ctrl-C, since the caller's lock is what guards the work


@functools.cache
def _errands() -> _Errands:
    # An executor would refuse work from threads that outlive the main one.
    errands = _Errands()
    threading.Thread(target=_serve, args=(errands,), name="tirender", daemon=True).start()
    return errands


def _serve(errands: _Errands) -> None:
    while True:
        _run(*errands.get())


def _run(work: Callable[[], T], future: Future[T]) -> None:
    try:
        future.set_result(work())
    except BaseException as error:
        future.set_exception(error)
