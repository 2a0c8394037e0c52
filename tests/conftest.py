import shlex

import pytest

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
