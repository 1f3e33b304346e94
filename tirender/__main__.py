"""The command's entry point. It imports little until it can answer Ctrl-C."""

import gc
import signal
import sys

from tirender import interrupts


def main() -> None:
    sys.stdout.reconfigure(errors="surrogateescape")  # type: ignore[union-attr]
    gc.set_threshold(50_000)  # starting makes many objects and next to no garbage
    sys.unraisablehook = _report_unless_ctrl_c
    try:
        try:
            status = _run()
        finally:
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # Taichi saves its kernels as we exit
    except KeyboardInterrupt:
        print("tirender: interrupted", file=sys.stderr)
        status = 1
    exec("")  # or `python -m` dies by the signal, if Ctrl-C came in any code run from a string
    sys.exit(status)


def _run() -> int:
    with interrupts.insisting():
        from tirender.app import cli

        return cli.run()


def _report_unless_ctrl_c(lost: "sys.UnraisableHookArgs") -> None:
    if not issubclass(lost.exc_type, KeyboardInterrupt):  # `insisting` raises that again
        sys.__unraisablehook__(lost)


if __name__ == "__main__":
    main()
