"""The paper's scene as a log and a configuration, for the tests of the command line."""

import csv

import numpy as np

from hlmb import simulation

CONFIG = """
[motion]
accel_std = 10
[sensor]
noise_std = 20
region = [[0, 12e3], [0, 12e3]]
false_alarms = 20
[amplitude]
threshold = 2
"""
SCENE = simulation.crossing(seed=1)
COLUMNS = {"time": SCENE.times, "x": SCENE.measurements[:, 0], "y": SCENE.measurements[:, 1]}
COLUMNS["amplitude"] = SCENE.amplitudes
TRACK = "track log.csv --config radar.toml"


def save(columns, name="log.csv"):
    with open(name, "w", newline="") as file:
        csv.writer(file).writerows([list(columns), *zip(*columns.values(), strict=True)])


def load(name):
    return np.genfromtxt(name, delimiter=",", names=True)
