"""Are the covariances honest? `python benchmarks/consistency.py [--runs N] [--smooth]`

Simulates one target that obeys the tracker's own models, for each pair of a sensor and a motion model, and
prints the normalised estimation error squared (NEES) per state, averaged over independent runs. An honest
filter gives 1, within a chi-square band. Under IMM the errors are a mixture of Gaussians, whose NEES has the
same mean but scatters more than the band allows for.
"""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, stats

import hlmb

Floats = NDArray[np.float64]

SCANS, PERIOD, SPEED_STD, DETECTION_PROBABILITY = 16, 1.0, 60.0, 0.9
# Runs follow one another through one tracker, so far apart that no track lives from one to the next.
PAUSE = 1e4
# The chance that an honest filter falls outside the band anywhere in the table.
SIGNIFICANCE = 0.01

STRAIGHT = hlmb.ConstantVelocity(accel_std=1, continuous=True)
ACCELERATING = hlmb.ConstantAcceleration(jerk_std=0.5, initial_accel_std=3)
TURNING = hlmb.CoordinatedTurn(accel_std=1, turn_accel_std=0.002, initial_turn_rate_std=0.03)
MOTIONS = {
    "CV": hlmb.ConstantVelocity(accel_std=3),
    "CV white": STRAIGHT,
    "CA": ACCELERATING,
    "known turn": hlmb.CoordinatedTurn(accel_std=1, turn_rate=0.1),
    "free turn": TURNING,
    "IMM": hlmb.IMM(modes=[STRAIGHT, ACCELERATING, TURNING], sojourn=10),
}

POSE = hlmb.Pose(position=(-9e3, 4e3, 100), heading=2.7)
SHARED = {"false_alarms": 0, "detection_probability": DETECTION_PROBABILITY, "pose": POSE}
SPAN, BEARINGS, RATES = (0, 3e4), (-np.pi, np.pi), (-400, 400)
RADAR = hlmb.RangeBearingSensor(range_std=15, bearing_std=0.003, region=[SPAN, BEARINGS], **SHARED)
RADAR_3D = replace(RADAR, elevation_std=0.005, region=[SPAN, BEARINGS, (0, 1)])
SENSORS = {
    "position": hlmb.PositionSensor(noise_std=(10, 25), region=[SPAN] * 2, **SHARED),
    "position 3-D": hlmb.PositionSensor(noise_std=15, region=[SPAN] * 3, **SHARED),
    "radar EKF": RADAR,
    "radar UKF": replace(RADAR, update="ukf"),
    "radar 3-D": RADAR_3D,
    "Doppler EKF": replace(RADAR, range_rate_std=2, region=[*RADAR.region, RATES]),
    "Doppler 3-D UKF": replace(RADAR_3D, range_rate_std=2, region=[*RADAR_3D.region, RATES], update="ukf"),
}
# Coarse bearings strain the linearisations, and errors are no longer Gaussian, so these have a wider band.
COARSE_BAND, COARSE_DEGREES = (0.7, 1.5), (0.1, 1, 2, 4, 8, 15)
COARSE_SENSORS = {
    f"{name}, {degrees}°": replace(SENSORS[name], bearing_std=np.radians(degrees))
    for name in ("radar EKF", "Doppler EKF", "radar 3-D", "Doppler 3-D UKF")
    for degrees in COARSE_DEGREES
}


@dataclass
class Targets:
    """One target for each run. Vectors are runs × axes."""

    position: Floats
    velocity: Floats
    acceleration: Floats
    turn_rate: Floats

    def states(self, size: int) -> Floats:
        runs, axes = self.position.shape
        columns = [np.stack([self.position, self.velocity], axis=2).reshape(runs, -1)]
        columns += [self.acceleration] * (size >= 3 * axes) + [self.turn_rate[:, None]] * (size % axes)
        return np.hstack(columns)


def fresh_manoeuvres(rng: np.random.Generator, runs: int, axes: int) -> tuple[Floats, Floats]:
    acceleration = rng.normal(0, ACCELERATING.initial_accel_std, (runs, axes))
    return acceleration, rng.normal(0, TURNING.initial_turn_rate_std, runs)


def moved(rng: np.random.Generator, now: Targets, mode: object) -> Targets:
    """One period on. Whatever the mode does not carry is drawn afresh, ready for a switch."""
    t, shape = PERIOD, now.position.shape
    then = Targets(now.position + t * now.velocity, now.velocity.copy(), *fresh_manoeuvres(rng, *shape))
    if isinstance(mode, hlmb.ConstantAcceleration):
        jerk = rng.normal(0, mode.jerk_std, shape)
        then.position += now.acceleration * t**2 / 2 + jerk * t**3 / 6
        then.velocity += now.acceleration * t + jerk * t**2 / 2
        then.acceleration = now.acceleration + jerk * t
        return then
    if isinstance(mode, hlmb.CoordinatedTurn):
        rate = now.turn_rate if mode.turn_rate is None else mode.turn_rate
        heading, turn = now.velocity[:, :2] @ [1, 1j], np.exp(1j * rate * t)
        chord = heading * (turn - 1) / (1j * rate)
        then.position[:, :2] = now.position[:, :2] + np.column_stack([chord.real, chord.imag])
        then.velocity[:, :2] = np.column_stack([(heading * turn).real, (heading * turn).imag])
        then.turn_rate = rng.normal(now.turn_rate, mode.turn_accel_std * t)
    # White noise is the limit of many short pushes.
    pushes = 20 if mode.continuous else 1
    h = t / pushes
    kicks = h * rng.normal(0, mode.accel_std / np.sqrt(h if mode.continuous else 1), (*shape, pushes))
    then.position += kicks @ (t - h * (np.arange(pushes) + 0.5))
    then.velocity += kicks.sum(axis=-1)
    return then


def trajectories(rng: np.random.Generator, motion: object, runs: int, axes: int) -> Iterator[Targets]:
    modes = motion.modes if isinstance(motion, hlmb.IMM) else [motion]
    count = len(modes)
    switching = np.ones((1, 1))
    if count > 1:
        switching = linalg.expm((1 - count * np.eye(count)) / (count - 1) * PERIOD / motion.sojourn[0])
    position = rng.normal([0, 0, 3e3][:axes], 500, (runs, axes))
    targets = Targets(position, rng.normal(0, SPEED_STD, (runs, axes)), *fresh_manoeuvres(rng, runs, axes))
    mode = rng.integers(count, size=runs)
    for _ in range(SCANS):
        yield targets
        mode = rng.multinomial(1, switching[mode]).argmax(axis=1)
        options = [vars(moved(rng, targets, each)).values() for each in modes]
        targets = Targets(*(np.array(each)[mode, np.arange(runs)] for each in zip(*options, strict=True)))


def measured(rng: np.random.Generator, sensor: object, targets: Targets) -> Floats:
    offset = targets.position - POSE.position[: targets.position.shape[1]]
    level = offset[:, :2] @ [1, 1j] * np.exp(-1j * POSE.heading)
    if isinstance(sensor, hlmb.PositionSensor):
        return rng.normal(np.column_stack([level.real, level.imag, offset[:, 2:]]), sensor.noise_std)
    distance = np.linalg.norm(offset, axis=1)
    coordinates = [
        (distance, sensor.range_std),
        (np.angle(level), sensor.bearing_std),
        (np.arctan2(offset[:, -1], np.abs(level)), sensor.elevation_std),
        (np.sum(offset * targets.velocity, axis=1) / distance, sensor.range_rate_std),
    ]
    return np.column_stack([rng.normal(value, std) for value, std in coordinates if std is not None])


def nees(
    motion: object, sensor: object, runs: int, *, smooth: bool = False, trim: int = 0
) -> tuple[float, int]:
    """The mean NEES per state and its degrees of freedom, at the last scan or, smoothed, the middle one.

    The `trim` worst runs are left out.
    """
    rng = np.random.default_rng(0)
    solid = len(sensor.region) == 3 if isinstance(sensor, hlmb.PositionSensor) else sensor.elevation_std
    truth = list(trajectories(rng, motion, runs, 3 if solid else 2))
    measurements = np.stack([measured(rng, sensor, targets) for targets in truth], axis=1)
    times = PAUSE * np.arange(runs)[:, None] + PERIOD * np.arange(SCANS)
    seen = rng.random(times.shape) < DETECTION_PROBABILITY
    seen[:, 0] = True  # the birth density describes a target at its first detection

    birth = hlmb.MeasurementBirth(rate=1e-6, initial=1e-4, speed_std=SPEED_STD)
    # These targets never die, so a run of misses must not end a track: its error belongs in the mean.
    keep = {"extraction": hlmb.Extraction(drop=0), "pruning": hlmb.Pruning(existence=1e-6)}
    tracker = hlmb.Tracker(motion=motion, sensor=sensor, birth=birth, **keep)
    history = tracker.run(times[seen], measurements[seen], scan_times=times.ravel(), smooth=smooth)

    scan = SCANS // 2 if smooth else SCANS - 1
    tracks = history[history["time"] % PAUSE == scan * PERIOD]
    errors = (
        tracks["state"] - truth[scan].states(tracks["state"].shape[1])[(tracks["time"] // PAUSE).astype(int)]
    )
    if len(tracks) < 0.99 * runs:
        raise RuntimeError(f"only {len(tracks)} of {runs} runs kept their track.")
    each = np.mean(errors * np.linalg.solve(tracks["covariance"], errors[..., None])[..., 0], axis=1)
    return np.sort(each)[: len(each) - trim].mean(), errors.size


def band(freedom: int) -> tuple[float, float]:
    return stats.chi2(freedom, scale=1 / freedom).interval(1 - SIGNIFICANCE / (len(MOTIONS) * len(SENSORS)))


def main(runs: int, *, smooth: bool = False) -> list[tuple[str, str]]:
    """Prints the table, and returns the (sensor, motion) pairs that lie outside their bands."""
    outside, sizes = [], set()
    print(f"{'':16}" + "".join(f"{name:>11} " for name in MOTIONS))
    for sensor_name, sensor in SENSORS.items():
        print(f"{sensor_name:16}", end="")
        for motion_name, motion in MOTIONS.items():
            value, freedom = nees(motion, sensor, runs, smooth=smooth)
            low, high = band(freedom)
            sizes.add(round(freedom / runs))
            outside += [] if low <= value <= high else [(sensor_name, motion_name)]
            print(f"{value:11.3f}{' ' if low <= value <= high else '*'}", end="")
        print()
    for size in (min(sizes), max(sizes)):
        print("Band for {} runs of {} states: {:.3f} to {:.3f}".format(runs, size, *band(runs * size)))
    print(f"{len(outside)} outside their bands (*)")
    return outside


def show_coarse(runs: int, *, smooth: bool = False, trim: int = 0) -> list[tuple[str, str]]:
    """The same for coarse bearings."""
    outside = []
    for name, sensor in COARSE_SENSORS.items():
        values = {
            key: nees(motion, sensor, runs, smooth=smooth, trim=trim)[0] for key, motion in MOTIONS.items()
        }
        print(f"{name:22}" + "".join(f"{value:11.2f} " for value in values.values()))
        outside += [
            (name, key) for key, value in values.items() if not COARSE_BAND[0] <= value <= COARSE_BAND[1]
        ]
    return outside


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="NEES for each sensor and motion model.")
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--smooth", action="store_true", help="judge the smoothed trajectories")
    arguments = parser.parse_args()
    failures = main(arguments.runs, smooth=arguments.smooth)
    failures += show_coarse(arguments.runs, smooth=arguments.smooth)
    sys.exit(bool(failures))
