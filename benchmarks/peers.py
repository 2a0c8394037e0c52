"""Rival trackers, set up for a simulated scene with the paper's models, or for the recorded radar.

Each function converts the scene to the rival's input beforehand. It returns a call that tracks the whole
scene, which is all that is timed, and a function that turns the call's result into a history for
hlmb.metrics.
"""

import datetime

import numpy as np
import trackers

F = np.kron(np.eye(2), [[1.0, 1.0], [0.0, 1.0]])
Q = np.kron(np.eye(2), [[0.25, 0.5], [0.5, 1.0]]) * 100
H, R = np.eye(4)[::2].copy(), np.eye(2) * 400
BIRTH_COVARIANCE = np.diag(np.square([20.0, 100.0, 20.0, 100.0]))
DETECTION_PROBABILITY, SURVIVAL = 0.95, 0.98
EPOCH = datetime.datetime(2000, 1, 1)


def history(rows):
    """From rows of (time, any hashable label, state)."""
    numbers = {}
    table = [(time, numbers.setdefault(label, len(numbers)), np.ravel(state)) for time, label, state in rows]
    return np.array(table, dtype=[("time", "f8"), ("label", "i8"), ("state", "f8", (4,))])


def area(scene):
    return float(np.prod(np.diff(scene.region)))


def lmb_rs(scene, *, told, existence, weight, components, iterations, birth_existence=0.03):
    """With a fixed birth at each start position in every scan or, if `told`, one track there at the start."""
    import multisensor_lmb_filters_rs as rs

    starts = scene.truth["state"][scene.truth["time"] == scene.scan_times[0]] * [1, 0, 1, 0]
    motion = rs.MotionModel(F, Q, np.zeros(4), SURVIVAL)
    sensor = rs.SensorModel(H, R, DETECTION_PROBABILITY, scene.false_alarms, area(scene))
    places = [rs.BirthLocation(index, start, BIRTH_COVARIANCE) for index, start in enumerate(starts)]
    birth = rs.BirthModel([] if told else places, birth_existence, birth_existence)
    thresholds = rs.FilterThresholds(existence=existence, gm_weight=weight, max_components=components)
    scans = [list(np.array(measurements)) for _, measurements, _ in scene.scans()]
    first = [
        rs._multisensor_lmb_filters_rs._TrackData(
            (0, index), 0.99, [start.tolist()], [BIRTH_COVARIANCE.tolist()], [1.0]
        )
        for index, start in enumerate(starts if told else [])
    ]

    def track():
        tracker = rs.FilterLmb(motion, sensor, birth, rs.AssociatorConfig.lbp(iterations), thresholds)
        if told:
            tracker.set_tracks(first)
        return [tracker.step(scan, index + 1) for index, scan in enumerate(scans)]

    def read(estimates):
        return history(
            (time, (each.label.birth_time, each.label.birth_location), each.mean)
            for time, estimate in zip(scene.scan_times, estimates, strict=True)
            for each in estimate.tracks
        )

    return track, read


def stone_soup_tracker(
    transition,
    prior_covariance,
    *,
    jpda_clutter=None,
    gate=4,
    misses=3,
    points=3,
    tentative_misses=1,
    search=(),
    linear=True,
):
    """GNN over a k-d tree or, given a clutter density, JPDA.

    A track is confirmed by `points` hits. It ends after `misses` in a row, or `tentative_misses` before that.
    `search` holds any arguments for the tree.
    """
    from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
    from stonesoup.dataassociator.probability import JPDAwithEHM2
    from stonesoup.dataassociator.tree import DetectionKDTreeMixIn
    from stonesoup.deleter.time import UpdateTimeStepsDeleter
    from stonesoup.hypothesiser.distance import DistanceHypothesiser
    from stonesoup.hypothesiser.probability import PDAHypothesiser
    from stonesoup.initiator.simple import MultiMeasurementInitiator
    from stonesoup.measures import Mahalanobis
    from stonesoup.predictor.kalman import KalmanPredictor
    from stonesoup.tracker.simple import MultiTargetMixtureTracker, MultiTargetTracker
    from stonesoup.types.state import GaussianState
    from stonesoup.updater.kalman import ExtendedKalmanUpdater, KalmanUpdater

    class Neighbours(DetectionKDTreeMixIn, GNNWith2DAssignment):
        pass

    class Joint(DetectionKDTreeMixIn, JPDAwithEHM2):
        pass

    predictor, updater = (
        KalmanPredictor(transition),
        (KalmanUpdater if linear else ExtendedKalmanUpdater)(None),
    )
    tree = {"predictor": predictor, "updater": updater, "max_distance_covariance_multiplier": gate} | dict(
        search
    )
    nearest = Neighbours(hypothesiser=DistanceHypothesiser(predictor, updater, Mahalanobis(), gate), **tree)
    initiator = MultiMeasurementInitiator(
        prior_state=GaussianState(np.zeros(4), prior_covariance),
        deleter=UpdateTimeStepsDeleter(tentative_misses),
        data_associator=nearest,
        updater=updater,
        min_points=points,
    )
    parts = {
        "initiator": initiator,
        "deleter": UpdateTimeStepsDeleter(misses),
        "detector": None,
        "updater": updater,
    }
    if jpda_clutter is None:
        return MultiTargetTracker(data_associator=nearest, **parts)
    weigher = PDAHypothesiser(predictor, updater, jpda_clutter, DETECTION_PROBABILITY, prob_gate=0.9997)
    return MultiTargetMixtureTracker(data_associator=Joint(hypothesiser=weigher, **tree), **parts)


def stone_soup_scan(time, positions, noise):
    from stonesoup.models.measurement.linear import LinearGaussian
    from stonesoup.types.detection import Detection

    model, stamp = LinearGaussian(4, (0, 2), noise), EPOCH + datetime.timedelta(seconds=time)
    return stamp, {Detection(position, timestamp=stamp, measurement_model=model) for position in positions}


def run_stone_soup(tracker, times, scans):
    """Return the rows for `history`."""
    return [
        (time, each.id, each.state_vector)
        for time, scan in zip(times, scans, strict=True)
        for each in tracker.update_tracker(*scan)[1]
    ]


def stone_soup(scene, *, jpda, radius, multiplier, neighbours, **settings):
    """The tree returns at most `neighbours`, within both `radius` and `multiplier` × a track's variance."""
    from stonesoup.models.transition.linear import LinearGaussianTimeInvariantTransitionModel

    transition = LinearGaussianTimeInvariantTransitionModel(transition_matrix=F, covariance_matrix=Q)
    scans = [stone_soup_scan(time, measurements, R) for time, measurements, _ in scene.scans()]
    clutter = scene.false_alarms / area(scene) if jpda else None
    search = {
        "max_distance": radius,
        "max_distance_covariance_multiplier": multiplier,
        "number_of_neighbours": neighbours,
    }

    def track():
        tracker = stone_soup_tracker(
            transition, BIRTH_COVARIANCE, jpda_clutter=clutter, search=search, **settings
        )
        return run_stone_soup(tracker, scene.scan_times, scans)

    return track, history


def stone_soup_radar(log, *, accel_std, radius, timed, **settings):
    """GNN with an extended Kalman filter. Unless `timed`, every plot is taken at the time of its scan.

    The tree holds bearings and ranges, so in effect `radius` bounds the difference in range. The history has
    only the fields `label` and `detection`.
    """
    from stonesoup.models.measurement.nonlinear import CartesianToBearingRange
    from stonesoup.models.transition import linear
    from stonesoup.types.angle import Bearing
    from stonesoup.types.detection import Detection

    transition = linear.CombinedLinearGaussianTransitionModel([linear.ConstantVelocity(accel_std**2)] * 2)
    model = CartesianToBearingRange(4, (0, 2), np.diag([trackers.BEARING_STD, trackers.RANGE_STD]) ** 2)
    scans, plot_times = {}, log["detection_times" if timed else "times"]
    for row, (distance, bearing) in enumerate(log["measurements"]):
        end, stamp = (EPOCH + datetime.timedelta(seconds=times[row]) for times in (log["times"], plot_times))
        plot = Detection([Bearing(bearing), distance], stamp, model, metadata={"row": row})
        scans.setdefault(end, set()).add(plot)
    prior, search = (
        np.diag([0, 150.0**2] * 2),
        {"max_distance": radius, "max_distance_covariance_multiplier": None},
    )

    def track():
        tracker = stone_soup_tracker(transition, prior, search=search, linear=False, **settings)
        return [
            (each.id, each.metadata["row"])
            for scan in scans.items()
            for each in tracker.update_tracker(*scan)[1]
        ]

    def read(rows):
        names, detections = zip(*rows, strict=True)
        return np.rec.fromarrays(
            [np.unique(names, return_inverse=True)[1], detections], names="label,detection"
        )

    return track, read
