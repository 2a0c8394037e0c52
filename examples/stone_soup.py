"""Track a Stone Soup simulation of a radar, then score and plot the tracks with Stone Soup's own tools."""

import datetime

import numpy as np
from stonesoup.measures import Euclidean
from stonesoup.metricgenerator.manager import MultiManager
from stonesoup.metricgenerator.ospametric import OSPAMetric
from stonesoup.models.measurement.nonlinear import CartesianToBearingRange
from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel, ConstantVelocity
from stonesoup.plotter import Plotter
from stonesoup.simulator.simple import MultiTargetGroundTruthSimulator, SimpleDetectionSimulator
from stonesoup.types.state import GaussianState

import hlmb
from hlmb.stonesoup import LMBTracker

motion = CombinedLinearGaussianTransitionModel([ConstantVelocity(1.0), ConstantVelocity(1.0)], seed=1)
radar = CartesianToBearingRange(ndim_state=4, mapping=(0, 2), noise_covar=np.diag([0.004, 10]) ** 2, seed=2)
region = np.array([(-np.pi, np.pi), (0, 5000)])  # bearing and range, in Stone Soup's order

start = GaussianState([0, 0, 0, 0], np.diag([1500, 20, 1500, 20]) ** 2, datetime.datetime(2030, 1, 1))
targets = MultiTargetGroundTruthSimulator(
    motion, start, number_steps=30, initial_number_targets=4, birth_rate=0.05, death_probability=0, seed=3
)
detector = SimpleDetectionSimulator(targets, radar, region, detection_probability=0.9, clutter_rate=5, seed=4)

tracker = LMBTracker(
    transition_model=motion,
    measurement_model=radar,
    region=region,
    detector=detector,
    detection_probability=0.9,
    options={"birth": hlmb.MeasurementBirth(speed_std=20)},
)
tracks, truths = set(), set()
for _, confirmed in tracker:
    tracks |= confirmed
    truths |= targets.groundtruth_paths

manager = MultiManager([OSPAMetric(c=100, p=1, measure=Euclidean(mapping=(0, 2)), generator_name="OSPA")])
manager.add_data({"tracks": tracks, "groundtruth_paths": truths})
distances = [metric.value for metric in manager.generate_metrics()["OSPA"]["OSPA distances"].value]
print(f"{len(tracks)} tracks of {len(truths)} targets, mean OSPA {np.mean(distances):.1f} m")

plotter = Plotter()
plotter.plot_ground_truths(truths, [0, 2])
plotter.plot_tracks(tracks, [0, 2], uncertainty=True)
plotter.fig.savefig("stone_soup.png")
