"""The examples run as they stand, and do what they say."""

import re
import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def run_example(tmp_path, monkeypatch, capsys):
    def run(name):
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    return run


def test_embedded(run_example):
    output = run_example("embedded.py")
    assert "3 confirmed at 30 s" in output
    chances = re.findall(r"the cued track caused .* probability (.*)", output)
    assert sum(map(float, chances)) == pytest.approx(1, abs=0.01)
    assert "2 tracks are left" in output


def test_saved_state(run_example):
    output = run_example("saved_state.py")
    assert "resumed at 50 s" in output
    assert "the same bit for bit: True" in output


def test_stone_soup(run_example, tmp_path):
    pytest.importorskip("stonesoup")
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    output = run_example("stone_soup.py")
    pyplot.close("all")
    tracks, targets, ospa = map(float, re.findall(r"\d+\.?\d*", output))
    assert tracks == targets
    assert ospa < 25  # a quarter of the cut-off, which is what one target without a track would cost
    assert pyplot.imread(tmp_path / "stone_soup.png").std() > 0
