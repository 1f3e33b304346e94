from pathlib import Path

import pytest

from tests.support.commands import TRIANGLE
from tirender.app import cli


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("model.obj").write_text(TRIANGLE)

    def run(*arguments):
        status = cli.run(list(arguments))
        out, err = capsys.readouterr()
        return status, out, [line for line in err.splitlines() if "compiling" not in line]

    return run
