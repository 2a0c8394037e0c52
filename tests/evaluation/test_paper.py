"""The paper's study at its full size, held against the published figures; and the command around it."""

import argparse
import subprocess
import sys

import numpy as np
import pytest

from hlmb import simulation
from hlmb.paper import _command, _published, _study, _tables
from hlmb.paper._published import PREDICTIONS
from hlmb.paper._study import CONJUGATE, PAPER_CASES, Case


def describe(value):
    return "-".join(map(str, value)) if isinstance(value, Case) else None


def hlmb_paper(*words):
    parser = argparse.ArgumentParser()
    _command.add_arguments(parser)
    return _command.run(parser.parse_args(words))


@pytest.fixture(scope="module")
def results():
    return _study.run_study(runs=100, seed=0)


@pytest.mark.parametrize("case", PAPER_CASES, ids=describe)
def test_each_filter_is_about_as_good_as_published(results, case):
    ours, published = results[case].errors, _published.ERRORS[case.swerling][case.name]
    assert ours.ospa <= 1.05 * published.ospa
    if published.snr_rmse is not None:
        assert ours.snr_rmse <= 1.10 * published.snr_rmse


@pytest.mark.parametrize("case", PAPER_CASES, ids=describe)
def test_only_the_filters_that_tell_snrs_apart_keep_their_labels(results, case):
    if case.name in ("GM-LMB", "GM-LMB-M"):
        assert results[case].labels_kept <= 0.15
    else:
        assert results[case].labels_kept >= 0.85


@pytest.mark.parametrize(
    ("case", "ospa", "snr_rmse"),
    [(Case(CONJUGATE, 1), 19.2, 1.2), (Case(CONJUGATE, 3), 18.9, 0.9), (Case(CONJUGATE, 1, 2000), 19.8, 1.3)],
    ids=describe,
)
def test_the_conjugate_tracker_meets_its_bounds(results, case, ospa, snr_rmse):
    assert results[case].errors.ospa <= ospa
    assert results[case].errors.snr_rmse <= snr_rmse


@pytest.mark.parametrize("swerling", [1, 3])
def test_the_conjugate_tracker_beats_every_published_row(results, swerling):
    ours = results[Case(CONJUGATE, swerling)].errors
    for published in _published.ERRORS[swerling].values():
        assert ours.ospa < published.ospa
        assert ours.snr_rmse < (published.snr_rmse or np.inf)


def test_the_gamma_prediction_is_as_close_as_published():
    divergences = [prediction.divergence() for row in PREDICTIONS.values() for prediction in row]
    assert 0 < min(divergences) <= max(divergences) < 0.02


def test_labels_count_as_kept_only_when_every_target_keeps_its_track():
    truth = simulation.crossing().truth
    late = truth["time"] > 50

    def relabelled(labels):
        history = truth.copy()
        history["label"][late] = np.tile(labels, 50)
        return history

    assert _study.keeps_labels(relabelled([1, 2, 3]), truth)
    assert not _study.keeps_labels(relabelled([2, 1, 3]), truth)
    assert not _study.keeps_labels(relabelled([1, 2, 4]), truth)
    assert not _study.keeps_labels(truth[truth["label"] != 3], truth)


def test_the_tables_put_the_papers_figures_beside_ours(results):
    lines = _tables.report(results, runs=100, seed=0).splitlines()
    cells = next(line for line in lines if line.startswith("GM/G-HLMB")).split()
    summary = results[Case("GM/G-HLMB", 1)]
    assert [float(cell) for cell in cells[1:11:2]] == pytest.approx(summary.errors, abs=0.005)
    assert cells[2:11:2] == ["(21.78)", "(18.35)", "(1.37)", "(2.06)", "(1.79)"]
    assert cells[11] == f"{summary.labels_kept:.0%}"


def test_the_command_draws_its_figures(tmp_path, capsys):
    image = pytest.importorskip("matplotlib.image")
    folder = tmp_path / "new" / "figures"
    assert hlmb_paper("--runs", "2", "--output", str(folder)) == 0
    assert "Errors under Swerling 3" in capsys.readouterr().out
    pictures = [image.imread(path) for path in folder.glob("*.png")]
    assert len(pictures) == 10
    for picture in pictures:
        coloured = np.ptp(picture[..., :3], axis=-1) > 0.3
        assert coloured.mean() > 0.002


def test_without_matplotlib_the_tables_still_come(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert hlmb_paper("--runs", "1", "--output", str(tmp_path / "figures")) == 0
    printed = capsys.readouterr().out
    assert "CPU time relative to GM-LMB" in printed
    assert "pip install 'hlmb[plot]'" in printed
    assert "nan" not in printed
    assert not list(tmp_path.iterdir())


def test_bad_options_are_refused_by_name(monkeypatch):
    with pytest.raises(ValueError, match="--runs is 0"):
        hlmb_paper("--runs", "0")
    with pytest.raises(ValueError, match="--seed is -1"):
        hlmb_paper("--seed", "-1")
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ValueError, match=r"hlmb\[dask\]"):
        hlmb_paper("--scheduler", "never used")


def test_the_package_and_its_options_are_light_to_import():
    code = "import sys, hlmb.paper._command; print(*{'scipy', 'matplotlib'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
