"""Random trackers of every kind, and scans to suit them."""

import numpy as np

import hlmb

SIDE = 3000.0


def pick(rng, *options):
    return options[rng.integers(len(options))]


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_mode(rng):
    noise, continuous = pick(rng, 0.0, *[log_uniform(rng, 0.01, 50)] * 4), pick(rng, False, True)
    return pick(
        rng,
        hlmb.ConstantVelocity(accel_std=noise, continuous=continuous),
        hlmb.ConstantAcceleration(jerk_std=noise / 10, continuous=continuous),
        hlmb.CoordinatedTurn(accel_std=noise, turn_rate=pick(rng, None, 0.0, -0.1), continuous=continuous),
    )


def random_motion(rng, axes):
    drag = np.kron(np.eye(axes), [[0, 1], [0, -0.05]])
    return pick(
        rng,
        hlmb.ConstantVelocity(accel_std=5.0),
        random_mode(rng),
        hlmb.IMM(
            modes=[random_mode(rng) for _ in range(rng.integers(2, 4))], sojourn=log_uniform(rng, 1, 99)
        ),
        hlmb.LinearMotion(dynamics=drag, noise=np.kron(np.eye(axes), [[0, 0], [0, 25]])),
    )


def random_clutter(rng, region):
    """The arguments of a sensor that say what its false alarms and its split echoes are like."""
    frame, size, sides = pick(rng, "sensor", "ground"), len(region), np.diff(region).ravel()
    cells = rng.integers(1, 6, size)
    covered = [(-SIDE, SIDE)] * 2 + region[2:] if frame == "ground" else region
    clutter_map = pick(
        rng,
        hlmb.ClutterMap(frame=frame),
        hlmb.ClutterMap(frame=frame, cells=cells, memory=pick(rng, 1, 10)),
        hlmb.ClutterMap(frame=frame, region=covered, false_alarms=rng.integers(3, size=cells)),
    )
    return pick(rng, {"false_alarms": pick(rng, None, 0, 3, 1000)}, {"clutter_map": clutter_map}) | {
        "merge_distance": pick(rng, None, None, sides * log_uniform(rng, 1e-3, 0.1)),
        "side_lobes": pick(rng, None, None, hlmb.SideLobes(distance=sides / 20)),
    }


def random_pose(rng):
    pitch, roll = rng.normal(0, pick(rng, 0, 0.2), 2)
    motion = {"velocity": rng.normal(0, pick(rng, 0, 30), 3), "turn_rate": pick(rng, 0, 0.05, -9)}
    return hlmb.Pose(position=rng.normal(0, 5, 3), pitch=pitch, roll=roll, **motion)


def random_camera(rng, axes):
    region = [(-np.pi, np.pi), (-1.6, 1.6)][: axes - 1]
    return hlmb.BearingSensor(
        bearing_std=log_uniform(rng, 1e-3, 0.05),
        elevation_std=0.02 if axes == 3 else None,
        region=region,
        field_of_view=pick(rng, None, [(-1, 2), *region[1:]]),
        merge_distance=pick(rng, None, [0.05] * len(region)),
        pose=random_pose(rng),
    )


def random_sensor(rng, axes):
    noise = log_uniform(rng, 0.1, 100)
    common = {
        "detection_probability": pick(rng, 0.5, 0.95, 1.0),
        "fading": pick(rng, None, None, hlmb.Fading(visible=20, faded=3)),
    }
    common["pose"] = pick(rng, hlmb.Pose(), hlmb.Pose(), random_pose(rng))
    if rng.random() < 0.5:
        region = [(-SIDE, SIDE)] * axes
        view = pick(rng, None, [(0, SIDE)] * axes)
        common |= random_clutter(rng, region)
        return hlmb.PositionSensor(noise_std=noise, region=region, field_of_view=view, **common)
    doppler = rng.random() < 0.3
    region = [(0, 2 * SIDE), (-np.pi, np.pi)] + [(-1.6, 1.6)] * (axes == 3) + [(-200, 200)] * doppler
    return hlmb.RangeBearingSensor(
        range_std=noise,
        bearing_std=log_uniform(rng, 1e-3, 0.05),
        elevation_std=0.02 if axes == 3 else None,
        range_rate_std=2.0 if doppler else None,
        unambiguous_range_rate=pick(rng, None, 3, 40) if doppler else None,
        height=pick(rng, None, None, -20, 500) if axes == 2 else None,
        update=pick(rng, "ekf", "ukf"),
        region=region,
        field_of_view=pick(rng, None, [region[0], (-1, 2), *region[2:]]),
        **common | random_clutter(rng, region),
    )


def random_amplitude(rng):
    amplitude = hlmb.Amplitude(
        threshold=pick(rng, 0.0, 1.0, 2.0),
        swerling=pick(rng, 1, 3, None),
        estimator=pick(
            rng,
            hlmb.Conjugate(drift_db=pick(rng, 0, 0.5, 5), jump_rate=pick(rng, 0, 0.1)),
            hlmb.GammaMetropolis(samples=pick(rng, 2, 50), proposal_std=pick(rng, None, 4.0)),
            hlmb.Particles(count=pick(rng, 2, 31), resample_below=pick(rng, 0, 0.1, 1)),
            hlmb.Marginalised(),
            hlmb.KnownSnr(snr_db=rng.uniform(3, 40)),
        ),
        clutter=pick(rng, hlmb.RayleighClutter(), hlmb.KClutter(shape=0.7), hlmb.WeibullClutter(shape=1.2)),
    )
    shape = pick(rng, None, log_uniform(rng, 0.1, 1000), [1, 4.5, 40])
    scaled = hlmb.Amplitude(
        threshold=amplitude.threshold,
        swerling=1 if shape else amplitude.swerling,
        estimator=hlmb.Conjugate(shape=shape, range_exponent=pick(rng, 0, 4), jump_rate=pick(rng, 0, 0.1)),
        clutter=pick(rng, amplitude.clutter, hlmb.LearntClutter(), hlmb.LearntClutter()),
    )
    return pick(rng, None, amplitude, amplitude, amplitude, scaled, scaled)


def random_settings(rng):
    """The arguments of a tracker, with `sensor` always a list."""
    axes, count = pick(rng, 2, 2, 3), pick(rng, 1, 1, 2)
    settings = {
        "motion": random_motion(rng, axes),
        "sensor": [random_sensor(rng, axes) for _ in range(count)],
        "amplitude": [random_amplitude(rng) for _ in range(count)],
        "survival": pick(rng, 0.5, 0.99, 1.0),
        "gate": pick(rng, 2.0, 6.0, 30.0),
        "pruning": hlmb.Pruning(merge_distance=pick(rng, 0, 2, 9), components=pick(rng, 1, 3, 8)),
        "association": hlmb.Association(
            method=pick(rng, "automatic", "exact", "belief_propagation", "murty")
        ),
        "extraction": hlmb.Extraction(confirm=pick(rng, 0.05, 0.5, 0.99), separation=pick(rng, 0, 0, 100)),
        "seed": int(rng.integers(2**63)),
    }
    if rng.random() < 0.2:
        settings["sensor"].append(random_camera(rng, axes))
        settings["amplitude"].append(pick(rng, None, hlmb.Amplitude(threshold=2.0)))
    size = state_size(hlmb.Tracker(**settings))
    settings["birth"] = pick(
        rng,
        hlmb.MeasurementBirth(exclusion_zones=rng.normal(0, SIDE / 2, (pick(rng, 0, 2), 5, 2))),
        hlmb.MeasurementBirth(rate=pick(rng, 0, 10), initial=5, velocities=rng.normal(0, 30, (3, axes))),
        hlmb.FixedBirth(states=np.zeros((1, size)), covariances=np.diag(state_scales(size, axes) ** 2)),
    )
    return settings


def state_size(tracker):
    return tracker.table.tracks["state"].shape[1]


def state_scales(size, axes):
    return np.array([SIDE / 5, 30] * axes + [0.05] * (size - 2 * axes))


class World:
    """A few targets that wander near the sensors, so that their gates often overlap."""

    def __init__(self, rng, sensors):
        self.rng, self.sensors = rng, sensors
        first = sensors[0]
        self.axes = len(first.region) - (getattr(first, "range_rate_std", None) is not None)
        self.starts = rng.normal(0, pick(rng, 30, SIDE / 5), (rng.integers(1, 6), self.axes))
        self.velocities = rng.normal(0, 30, self.starts.shape)

    def detections(self, time, sensor):
        """Measurements and amplitudes: echoes, false alarms, and now and then a repeated row."""
        rng, model = self.rng, self.sensors[sensor]
        seen = rng.random(len(self.starts)) < pick(rng, 0, 0.8, 0.8, 1, 1)
        echoes = self._measure(model, (self.starts + time * self.velocities)[seen], self.velocities[seen])
        low, high = np.transpose(model.region)
        clutter = rng.uniform(low, high, (pick(rng, 0, 2, 6), len(low)))
        rows = np.vstack([echoes, clutter, echoes[: pick(rng, 0, 0, 0, 1)]])
        if getattr(model, "range_rate_std", None) and model.clutter_map is None:
            rows[rng.random(len(rows)) < 0.2, -1] = np.nan
        strength = np.where(np.arange(len(rows)) < len(echoes), pick(rng, 9, 9, 9, 1e3, 1e100), 1)
        return rows, 2 + strength * rng.rayleigh(size=len(rows))

    def _measure(self, model, positions, velocities):
        if isinstance(model, hlmb.PositionSensor):
            return self.rng.normal(positions, model.noise_std)
        ranges = np.hypot(np.linalg.norm(positions, axis=1), getattr(model, "height", None) or 0)
        columns = [(ranges, model.range_std)] if isinstance(model, hlmb.RangeBearingSensor) else []
        columns.append((np.arctan2(positions[:, 1], positions[:, 0]), model.bearing_std))
        if model.elevation_std:
            columns.append((np.arcsin(positions[:, 2] / ranges), model.elevation_std))
        if getattr(model, "range_rate_std", None):
            columns.append(((positions * velocities).sum(axis=1) / ranges, model.range_rate_std))
        return np.column_stack([self.rng.normal(*column) for column in columns])
