"""The bounds on recorded radar, by the scripts in benchmarks/."""

import autoferry
import barcelona
import labelling
import numpy as np
import person
import pytest
import solent
from scipy import special, stats
from support.paths import recording


@pytest.mark.parametrize(
    ("name", "least"),
    [("as recorded", 0.94), ("500 Rayleigh false alarms", 0.93), ("500 K-distributed", 0.96)],
)
def test_aircraft_keep_their_labels(name, least):
    case = barcelona.CASES[name]
    plots = barcelona.with_false_alarms(barcelona.read_plots(recording("barcelona_plots.csv")), case, seed=0)
    assert labelling.score(plots["aircraft"], barcelona.track(plots, case.config)).idf1 >= least


def test_the_score_of_a_worked_example():
    false, unknown = labelling.FALSE_ALARM, labelling.UNIDENTIFIED
    aircraft = np.array([1, 1, 1, 1, 2, 2, false, false, unknown])
    labels = np.array([7, 7, 8, -1, 9, 7, 9, -1, 7])
    # Three plots are right, of six that are real and six that have a label.
    assert labelling.score(aircraft, labels) == (0.5, 1, 2, 1)


@pytest.mark.parametrize(
    ("k_shape", "tail"),
    [(None, lambda x: np.exp(-x)), (1.0, lambda x: np.sqrt(x) * special.k1(2 * np.sqrt(x)))],
)
def test_synthetic_false_alarms_have_their_distribution(k_shape, tail):
    powers = barcelona.clutter_power(20_000, k_shape, np.random.default_rng(0))
    assert stats.kstest(powers, lambda x: 1 - tail(x) / tail(10**0.3)).pvalue > 1e-3


def test_fusion_of_radar_and_lidar_is_no_worse_than_stone_soup():
    pytest.importorskip("stonesoup")
    scans, truth = autoferry.read(recording("autoferry_detections.json"), recording("autoferry_truth.json"))
    # The best of the benchmark's grid, which takes minutes to search.
    peer = autoferry.track_with_gnn(scans, accel_std=0.5, gate=3, points=12, misses=10)
    assert autoferry.ospa(autoferry.track(scans), truth) <= autoferry.ospa(peer, truth)


def test_boats_are_followed_as_well_with_their_clutter_learnt():
    scans, truth = autoferry.read(recording("autoferry_detections.json"), recording("autoferry_truth.json"))
    assert autoferry.ospa(autoferry.track(scans, learn=True), truth) <= 7.4


def test_the_cameras_do_the_boats_no_harm():
    files = recording("autoferry_detections.json"), recording("autoferry_truth.json")
    (without, truth), (scans, _) = autoferry.read(*files), autoferry.read(*files, cameras=autoferry.CAMERAS)
    assert len(scans) > len(without) + 100
    assert autoferry.ospa(autoferry.track(scans), truth) <= autoferry.ospa(autoferry.track(without), truth)


def test_amplitude_pays_among_real_sea_clutter():
    plots = solent.read_plots(recording("recordings/solent.csv"))
    used, ignored = (
        solent.spun_idf1(plots, labelling.example("marine.toml", without=tables), 8).mean()
        for tables in ([], ["amplitude"])
    )
    assert used >= 0.88
    assert used > ignored


def test_ships_keep_their_labels_as_recorded():
    plots = solent.read_plots(recording("recordings/solent.csv"))
    own, labels = solent.as_recorded(plots, labelling.example("marine.toml"))
    assert own >= 0.85
    assert labels <= 200


def test_a_point_cloud_is_one_person():
    labels, frames, points = person.follow(recording("recordings/person.csv"))
    assert labels <= 2
    assert min(frames, points) >= 0.95
