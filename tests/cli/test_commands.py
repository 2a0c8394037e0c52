"""Starting the command line, its errors, its suggestions and `hlmb score`."""

import re
import subprocess
import sys

import pytest
from support.sample_log import COLUMNS, TRACK, load, save


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("track -", "must be a file"),
        ("track log.csv -c radar.toml --keep survival=0.9", "--keep applies to a fit"),
        (f"{TRACK} -o no/such/folder.csv", "folder.csv: No such file"),
        (f"{TRACK} -o ./log.csv", "would be overwritten"),
        (f"{TRACK} -o tracks.xlsx", "Name it .csv or .parquet"),
        (f"{TRACK} --labelled out.tsv", "Name it .csv"),
        (f"{TRACK} --plot picture.doc", "must end in .png"),
        (f"{TRACK} --column amplitude=false", "no amplitude column"),
        (f"{TRACK} --set peroid=4", "Did you mean 'period'"),
        ("init log.csv -o radar.toml", "--force"),
        ("simulate log.csv", "--force"),
        ("score log.csv log.csv", "no column named label"),
    ],
)
def test_a_mistake_gets_one_line(run, command, message):
    (line,) = run(command, code=1).err.splitlines()
    assert line.startswith("hlmb: error: ")
    assert message in line


@pytest.mark.parametrize("without", [None, "matplotlib"])
def test_the_command_that_init_suggests_works(run, monkeypatch, without):
    if without:
        monkeypatch.setitem(sys.modules, without, None)
    save(COLUMNS, "my log.csv")
    run(run("init 'my log.csv'").err.partition("then: hlmb")[2])
    assert len(load("tracks.csv")) > 290


def test_score_of_a_known_offset(run):
    truth = {"t": [2, 1, 1], "id": [7, 7, 8], "x [km]": [1, 1, 2], "y [km]": [0, 0, 0]}
    save(truth, "truth.csv")
    save(
        {"time": [1, 1, 2 + 1e-7], "label": [0, 1, 0], "x": [1003, 2003, 1003], "y": [4, 4, 4]}, "tracks.csv"
    )
    scores = dict(re.split("  +", line) for line in run("score tracks.csv truth.csv").out.splitlines())
    assert (scores["Labelled OSPA"], scores["IDF1"], scores["GOSPA"]) == ("5.00 m", "1.000", "7.50 m")


def test_score_interpolates_a_faster_truth_on_one_axis(run):
    tenths = [k / 10 for k in range(191) if not 80 < k < 140]
    save({"time": tenths, "label": [1] * len(tenths), "x": [10 * t for t in tenths]}, "truth.csv")
    save({"time": range(20), "label": [0] * 20, "x": range(3, 200, 10)}, "tracks.csv")
    bridged = run("score tracks.csv truth.csv --max-gap 6")
    scores = dict(re.split("  +", line) for line in bridged.out.splitlines())
    assert (scores["OSPA"], scores["IDF1"], scores["Truth"]) == (
        "3.00 m",
        "1.000",
        "interpolated to 20 scans",
    )
    assert not bridged.err
    usual = run("score tracks.csv truth.csv")
    assert f"{2 * 15 / 35:.3f}" in usual.out
    assert usual.err.count("--max-gap") == 1
    save({"time": [0], "label": [0], "x": [0], "y": [0]}, "plane.csv")
    assert "truth.csv has no column y" in run("score plane.csv truth.csv", code=1).err


def test_it_runs_as_a_module():
    result = subprocess.run([sys.executable, "-m", "hlmb", "--version"], capture_output=True, text=True)
    assert (result.returncode, result.stdout[:5]) == (0, "hlmb ")
