import json
import shlex
from pathlib import Path

import pytest

from lifecens._present.command import main

DATA = Path(__file__).parents[3] / "examples" / "data"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run the command in an empty folder, on an example or on a file with the given content."""
    monkeypatch.chdir(tmp_path)

    def command(source, options=""):
        if "\n" in source:
            Path("data.csv").write_text(source)
        file = "data.csv" if "\n" in source else str(DATA / source)
        try:
            status = main(["fit", file, *shlex.split(options)])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return command


@pytest.fixture
def result(run):
    def parsed(source, options=""):
        status, out, err = run(source, f"--json {options}")
        assert status == 0, err
        return json.loads(out, parse_constant=pytest.fail)

    return parsed
