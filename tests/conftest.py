import shlex
from pathlib import Path

import pytest
from support.sample_log import COLUMNS, CONFIG, save

from hlmb.cli import main


@pytest.fixture
def command_line(tmp_path, monkeypatch, capsys):
    """Runs `hlmb` in an empty folder, checks its exit code, and returns what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(command, code=0):
        result = main(shlex.split(command))
        output = capsys.readouterr()
        assert result == code, output.err
        return output

    return run


@pytest.fixture
def run(command_line):
    """As `command_line`, in a folder that holds log.csv and radar.toml."""
    save(COLUMNS)
    Path("radar.toml").write_text(CONFIG)
    return command_line
