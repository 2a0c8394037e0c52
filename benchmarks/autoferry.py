"""Radar and lidar fused, against Stone Soup's GNN: `python benchmarks/autoferry.py DETECTIONS TRUTH`

The two JSON files are a scenario of the Autoferry sensor fusion dataset. Both trackers get the same
detections and noise. Stone Soup also gets the best of a grid of settings, judged against the
truth; hlmb has one set. Further rows add the bearings of the two cameras. Axes are x east and y north.
"""

import argparse
import dataclasses
import itertools
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import peers

import hlmb
from hlmb import metrics

LIDAR, RADAR, CAMERA_3, CAMERA_4 = range(4)
SENSOR_IDS = {1: LIDAR, 2: RADAR, 3: CAMERA_3, 4: CAMERA_4}
CAMERAS = (CAMERA_3, CAMERA_4)

# An echo comes from anywhere on a hull of 10 to 30 m, and that outweighs either sensor's own error.
NOISE_STD = {LIDAR: 5.0, RADAR: 8.0}  # m
REACH = {LIDAR: 130.0, RADAR: 500.0}  # m
ACCEL_STD = 0.2  # m/s², a turn of 4°/s at 3 m/s
SPEED_STD = 5.0  # m/s
LONGEST_HULL = 30.0  # m; the lidar splits it into pieces

# False alarms bunch, so each rate is what would fill the sensor's disc at the density inside a bunch. The
# radar's four a scan lie in a sector of some 15°, and the lidar's one in four scans within a hull of a boat.
FALSE_ALARMS = {LIDAR: 5.0, RADAR: 100.0}

# Against the truth, the cameras' bearings err by 4° and 5°, and an error takes two to four seconds to halve.
# The filter takes errors to be independent, so it gets one frame in two seconds, of their 17 and 10.
BEARING_STD = {CAMERA_3: np.radians(4.0), CAMERA_4: np.radians(5.0)}
FRAME_INTERVAL = 2.0  # s
# A frame has 0.4 and 1.7 bearings of no boat, all within two thirds of the circle. These rates fill it.
CAMERA_FALSE_ALARMS = {CAMERA_3: 0.6, CAMERA_4: 2.6}
# A camera sees a boat in about two frames of three, and loses it for up to half a minute at a time.
CAMERA_FADING = hlmb.Fading(visible=60.0, faded=30.0)

# Four lidar scans may pass between two of the radar, and each is a miss for a boat beyond the lidar's reach.
GNN_GRID = {"accel_std": (ACCEL_STD, 0.5), "gate": (2, 3), "points": (8, 12), "misses": (10, 20)}
TENTATIVE_MISSES = 5


class Scan(NamedTuple):
    time: float  # s since the recording began
    sensor: int
    vessel: np.ndarray  # the position of the sensors
    offsets: np.ndarray  # of the detections from it; for a camera, a bearing and NaN


def read(detections_path, truth_path, *, cameras=(), frame_interval=FRAME_INTERVAL):
    """Return the scans, and the boats' true positions at the times of the lidar's and the radar's."""
    entries, boats = (json.loads(Path(path).read_bytes()) for path in (detections_path, truth_path))
    scans, truth, due = [], [], dict.fromkeys(cameras, -np.inf)
    for entry, present in sorted(zip(entries, boats, strict=True), key=lambda pair: pair[0]["time"]):
        kind, time = SENSOR_IDS[entry["sensorID"]], entry["time"] - entries[0]["time"]
        if kind not in CAMERAS:
            offsets = np.reshape(entry["measurement"], (2, -1))[::-1].T
            truth += [(time, b["targetID"], [b["position"][1], 0, b["position"][0], 0]) for b in present]
        elif kind in cameras and time >= due[kind]:
            bearings = np.pi / 2 - np.ravel(entry["measurement"])  # recorded clockwise from north
            offsets, due[kind] = np.column_stack([bearings, np.nan * bearings]), time + frame_interval
        else:
            continue
        scans.append(Scan(time, kind, np.flip(entry["ownshipPosition"]), offsets))
    return scans, peers.history(truth)


def square(half_side):
    return [(-half_side, half_side)] * 2


# Buoys stand on the ground, and ghosts come in bursts of ten or twenty scans.
MAP = hlmb.ClutterMap(frame="ground", memory=20)

# Ghosts recur, so a few hits prove less than they seem to. Only the stated rates allow for that.
CONFIRM, CONFIRM_IF_LEARNT = 0.99, 0.9999


def sensor(kind, *, learn, clutter_map, merge_distance):
    return hlmb.PositionSensor(
        noise_std=NOISE_STD[kind],
        region=square(REACH[kind] * np.sqrt(np.pi) / 2),  # as large as the disc that it covers
        # Wholly inside the lidar's disc. A boat that the radar no longer sees has left.
        field_of_view=square(REACH[kind] / np.sqrt(2)) if kind == LIDAR else None,
        false_alarms=None if learn else FALSE_ALARMS[kind],
        clutter_map=clutter_map if learn else None,
        merge_distance=merge_distance,
        detection_probability=0.9,
        # One boat hides another from the lidar.
        fading=hlmb.Fading(visible=100.0, faded=10.0) if kind == LIDAR else None,
    )


def camera(kind, *, learn):
    return hlmb.BearingSensor(
        bearing_std=BEARING_STD[kind],
        region=[(-np.pi, np.pi)],
        false_alarms=None if learn else CAMERA_FALSE_ALARMS[kind],
        detection_probability=0.9,
        fading=CAMERA_FADING,
    )


def build(
    scans,
    *,
    learn=False,
    separation=LONGEST_HULL,
    clutter_map=MAP,
    merge_distance=None,
    confirm=None,
):
    confirm = confirm or (CONFIRM_IF_LEARNT if learn else CONFIRM)
    has_cameras = any(scan.sensor in CAMERAS for scan in scans)
    cameras = [camera(kind, learn=learn) for kind in CAMERAS] if has_cameras else []
    return hlmb.Tracker(
        motion=hlmb.ConstantVelocity(accel_std=ACCEL_STD, continuous=True),
        sensor=[
            sensor(kind, learn=learn, clutter_map=clutter_map, merge_distance=merge_distance)
            for kind in (LIDAR, RADAR)
        ]
        + cameras,
        birth=hlmb.MeasurementBirth(rate=0.005, speed_std=SPEED_STD),  # a boat comes every few minutes...
        survival=0.995,  # ...and stays about as long
        extraction=hlmb.Extraction(confirm=confirm, separation=separation),
    )


def run(tracker, scans, **options):
    times, sensors, vessel, offsets = zip(*scans, strict=True)
    counts = [len(each) for each in offsets]
    history = tracker.run(
        np.repeat(times, counts),
        np.concatenate(offsets),
        sensors=np.repeat(sensors, counts),
        scan_times=times,
        scan_sensors=sensors,
        poses=[hlmb.Pose(position=each) for each in vessel],
        **options,
    )
    # With or without the cameras, the tracks are scored at the same times.
    return history[np.isin(history["time"], [scan.time for scan in scans if scan.sensor not in CAMERAS])]


def track(scans, *, smooth=False, **settings):
    return run(build(scans, **settings), scans, smooth=smooth)


def track_with_gnn(scans, *, accel_std, **settings):
    from stonesoup.models.transition import linear

    axis = linear.ConstantVelocity(accel_std**2)
    motion = linear.CombinedLinearGaussianTransitionModel([axis, axis])
    tracker = peers.stone_soup_tracker(
        motion, np.diag([0, SPEED_STD**2] * 2), tentative_misses=TENTATIVE_MISSES, **settings
    )
    detections = [
        peers.stone_soup_scan(scan.time, scan.vessel + scan.offsets, np.eye(2) * NOISE_STD[scan.sensor] ** 2)
        for scan in scans
    ]
    return peers.history(peers.run_stone_soup(tracker, [scan.time for scan in scans], detections))


def ospa(history, truth):
    return metrics.ospa(history, truth)["total"].mean()


def best_gnn(scans, truth):
    """Return the settings with the least OSPA, and their history."""
    grid = [dict(zip(GNN_GRID, values, strict=True)) for values in itertools.product(*GNN_GRID.values())]
    runs = ((settings, track_with_gnn(scans, **settings)) for settings in grid)
    return min(runs, key=lambda pair: ospa(pair[1], truth))


def report(name, history, truth):
    parts = metrics.ospa(history, truth)
    errors = "".join(f"{parts[part].mean():14.2f}" for part in ("total", "localisation", "cardinality"))
    labels = len(np.unique(history["label"]))
    print(f"{name:24}{errors}{metrics.idf1(history, truth):7.3f}{labels:8}", flush=True)


LEARNT_VARIANTS = {
    "without the map": {"clutter_map": None},
    "fixed to the sensor": {"clutter_map": dataclasses.replace(MAP, frame="sensor")},
    **{f"memory={scans}": {"clutter_map": dataclasses.replace(MAP, memory=scans)} for scans in (10, 30, 50)},
    "confirm=0.99": {"confirm": CONFIRM},
    "merging within 15 m": {"merge_distance": 15},
}


CAMERA_VARIANTS = {
    "hlmb, with cameras": {"cameras": CAMERAS},
    "  camera 3 alone": {"cameras": [CAMERA_3]},
    "  camera 4 alone": {"cameras": [CAMERA_4]},
    "  a frame in 5 s": {"cameras": CAMERAS, "frame_interval": 5},
    "  a frame a second": {"cameras": CAMERAS, "frame_interval": 1},
    "  every frame": {"cameras": CAMERAS, "frame_interval": 0},
}


def main():
    parser = argparse.ArgumentParser(description="OSPA on a recording of the Autoferry dataset.")
    parser.add_argument("detections", type=Path)
    parser.add_argument("truth", type=Path)
    arguments = parser.parse_args()
    scans, truth = read(arguments.detections, arguments.truth)
    print(f"{'':24}{'OSPA, m':>14}{'localisation':>14}{'cardinality':>14}{'IDF1':>7}{'labels':>8}")
    report("hlmb", track(scans), truth)
    report("hlmb, smoothed", track(scans, smooth=True), truth)
    report("hlmb, no separation", track(scans, separation=0), truth)
    report("hlmb, clutter learnt", track(scans, learn=True), truth)
    for name, changes in LEARNT_VARIANTS.items():
        report(f"  {name}", track(scans, learn=True, **changes), truth)
    for name, choice in CAMERA_VARIANTS.items():
        report(name, track(read(arguments.detections, arguments.truth, **choice)[0]), truth)
    with_cameras, _ = read(arguments.detections, arguments.truth, cameras=CAMERAS)
    report("  smoothed", track(with_cameras, smooth=True), truth)
    report("  clutter learnt", track(with_cameras, learn=True), truth)
    settings, history = best_gnn(scans, truth)
    report("Stone Soup GNN", history, truth)
    print(f"at its best with {settings}")


if __name__ == "__main__":
    main()
