"""Set up .venv if need be, then do one job in it. Needs nothing but Python.

python scripts/dev.py demo     render a bundled scene
python scripts/dev.py test     run the tests; further arguments go to pytest
python scripts/dev.py lint     run ruff and mypy
python scripts/dev.py bench    run the benchmark; further arguments go to it
"""

import ctypes
import hashlib
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

JOBS = {  # the extra that each needs, and Python's arguments for each of its steps
    "demo": ("", [["-m", "tirender", "render", "scenes/shapes.toml"]]),
    "test": ("[test]", [["-m", "pytest", "--numprocesses=2", "--dist=loadgroup"]]),
    "lint": (
        "[lint]",
        [["-m", "ruff", "check"], ["-m", "ruff", "format", "--check"], ["-m", "mypy"]],
    ),
    "bench": ("[bench]", [["scripts/benchmark.py"]]),
}


def run(*command: str | Path) -> None:
    if status := subprocess.run(command, cwd=ROOT).returncode:
        sys.exit(status)


def install_libx11() -> None:
    """Taichi links against it on Linux, though nothing here opens a display."""
    try:
        ctypes.CDLL("libX11.so.6")
    except OSError:
        root = [] if os.geteuid() == 0 else ["sudo"]
        if shutil.which("apt-get") and (not root or shutil.which("sudo")):
            print("Installing libx11-6, which Taichi needs", file=sys.stderr)
            run(*root, "apt-get", "update", "-qq")
            run(*root, "apt-get", "install", "-y", "-qq", "libx11-6")


def install(extra: str) -> None:
    version = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamp = VENV / f"installed{extra}"
    if stamp.exists() and stamp.read_text() == version:
        return
    print(f"Installing tirender{extra} into {VENV}", file=sys.stderr)
    if not PYTHON.exists():
        try:
            venv.create(VENV, with_pip=True)
        except (subprocess.CalledProcessError, SystemExit):
            shutil.rmtree(VENV, ignore_errors=True)  # or the next run would take it for whole
            sys.exit("Python could not put pip in .venv; on Debian or Ubuntu, install python3-venv")
    run(PYTHON, "-m", "pip", "install", "--quiet", "--editable", f".{extra}")
    stamp.write_text(version)


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1] not in JOBS:
        sys.exit(__doc__)
    if not (3, 11) <= sys.version_info[:2] <= (3, 13):
        sys.exit("tirender needs Python 3.11, 3.12 or 3.13")
    extra, steps = JOBS[sys.argv[1]]
    if sys.platform == "linux":
        install_libx11()
    install(extra)
    for step in steps:
        run(PYTHON, *step, *sys.argv[2:])


if __name__ == "__main__":
    main()
