"""The trackers whose states and pickles are recorded, and the scans that they are given.

Each is the source of the arguments of `Tracker`, which is kept with its pickle so that a later version can
build the same models afresh. Only the recorder reads this file, so a later release may add to it.
"""

import numpy as np

import hlmb

CV = "motion=ConstantVelocity(accel_std=2.0)"
BOX = "region=[(0, 4000), (0, 4000)]"
XY = f"sensor=PositionSensor(noise_std=10.0, {BOX}, false_alarms=1.0)"
POLAR = "range_std=10.0, bearing_std=0.004, false_alarms=1.0"
STEADY = "estimator=Conjugate(drift_db=0.0)"

ARGUMENTS = {
    "constant_velocity": f"{CV}, {XY}",
    "constant_acceleration": f"motion=ConstantAcceleration(jerk_std=0.5, initial_accel_std=3.0), {XY}",
    "turn_estimated": f"motion=CoordinatedTurn(accel_std=2.0, turn_accel_std=0.01, continuous=True), {XY}",
    "turn_known": f"motion=CoordinatedTurn(accel_std=2.0, turn_rate=0.02), {XY}",
    "linear_transition": """motion=LinearMotion(transition=[[1, 1], [0, 1]], noise=[[1, 2], [2, 4]]),
        sensor=PositionSensor(noise_std=10.0, region=[(0, 4000)], false_alarms=1.0)""",
    "linear_dynamics_and_sensor": """motion=LinearMotion(dynamics=[[0, 1], [0, 0]], noise=[[0, 0], [0, 4]]),
        sensor=LinearSensor(matrix=[[1, 0.5]], noise=[[100]], region=[(0, 4000)], false_alarms=1.0),
        birth=MeasurementBirth(covariance=[[1e6, 0], [0, 900]])""",
    "imm": f"""{XY}, pruning=Pruning(components=1), motion=IMM(sojourn=[30, 10, 5], modes=[
        ConstantVelocity(accel_std=1.0), ConstantAcceleration(jerk_std=1.0), CoordinatedTurn(accel_std=1.0)
        ])""",
    "position_3d_with_pose": f"""{CV}, sensor=PositionSensor(noise_std=[10, 12, 14], false_alarms=1.0,
        region=[(0, 4000), (0, 4000), (0, 900)], pose=Pose(position=(50, -80, 5), heading=0.1))""",
    "range_bearing_ekf": f"{CV}, sensor=RangeBearingSensor({POLAR}, region=[(0, 5000), (-3, 3)])",
    "range_bearing_ukf_3d_doppler": f"""{CV}, sensor=RangeBearingSensor({POLAR}, update="ukf",
        elevation_std=0.005, range_rate_std=1.0, region=[(0, 5000), (-3, 3), (0, 1), (-60, 60)],
        pose=Pose(position=(50, -80, 5), heading=0.1, velocity=(1, 2, 0)))""",
    "fading_and_field_of_view": f"""{CV}, sensor=PositionSensor(noise_std=10.0, {BOX}, false_alarms=1.0,
        detection_probability=0.9, field_of_view=[(0, 3000), (0, 3000)],
        fading=Fading(visible=30.0, faded=5.0))""",
    "learnt_false_alarms": f"{CV}, sensor=PositionSensor(noise_std=10.0, {BOX})",
    "several_sensors": f"""motion=ConstantVelocity(accel_std=2.0, continuous=True), sensor=[
        PositionSensor(noise_std=10.0, {BOX}, fading=Fading(visible=30.0, faded=5.0)),
        PositionSensor(noise_std=15.0, {BOX}, false_alarms=1.0, pose=Pose(position=(100, 0))),
        PositionSensor(noise_std=20.0, {BOX}, false_alarms=1.0)],
        amplitude=[Amplitude(threshold=2.0, {STEADY}), None,
            Amplitude(threshold=2.0, estimator=Particles(count=5))]""",
    "birth_velocities": f"""{CV}, {XY}, association=Association(method="belief_propagation", iterations=50),
        birth=MeasurementBirth(rate=0.2, initial=2.0, speed_std=20.0, velocities=[[30, 0], [-30, 0]])""",
    "fixed_birth": f"""{CV}, {XY}, association=Association(method="murty", hypotheses=10), birth=FixedBirth(
        states=[[1000, 30, 2000, 10], [1300, -25, 2050, 5]], existence=0.05,
        covariances=[[2500, 0, 0, 0], [0, 100, 0, 0], [0, 0, 2500, 0], [0, 0, 0, 100]])""",
    "recursion_settings": f"""{CV}, {XY}, survival=0.98, gate=5.0, seed=2**63 + 1, threads=2,
        pruning=Pruning(existence=0.005, weight=1e-4, merge_distance=1.5, components=3),
        association=Association(method="exact", tolerance=1e-6),
        extraction=Extraction(confirm=0.8, drop=0.3, separation=5.0)""",
    "before_the_first_scan": f"{CV}, {XY}, amplitude=Amplitude(threshold=2.0, {STEADY})",
    "between_predict_and_update": f"{CV}, {XY}, amplitude=Amplitude(threshold=2.0, estimator=Particles())",
}
AMPLITUDES = {
    "conjugate": "",
    "conjugate_with_jumps": "estimator=Conjugate(drift_db=1.0, jump_rate=0.02), snr_range_db=(8, 35)",
    "gamma_metropolis": "estimator=GammaMetropolis(samples=200)",
    "gamma_metropolis_swerling3": """swerling=3, clutter=Swerling3Clutter(), estimator=GammaMetropolis(
        transition=NCG(delta=2.0, rho=0.99, scale=0.1), samples=100, proposal_std=20.0)""",
    "particles": "estimator=Particles(transition=NCG(), count=12, resample_below=0.6)",
    "marginalised": "estimator=Marginalised(), clutter=RayleighClutter()",
    "known_snr": """estimator=KnownSnr(snr_db=[18, 24],
        waypoints=[[(0, 1000, 2000), (9, 1270, 2090)], [(0, 1300, 2050)]])""",
    "either_swerling": f"swerling=None, {STEADY}",
    "either_swerling_particles": "swerling=None, estimator=Particles(count=6)",
    "k_clutter": f"clutter=KClutter(shape=1.5), {STEADY}",
    "weibull_clutter": f"clutter=WeibullClutter(shape=1.2), {STEADY}",
}
ARGUMENTS |= {
    name: f"{CV}, {XY}, amplitude=Amplitude(threshold=2.0, {rest})" for name, rest in AMPLITUDES.items()
}

# [x, vx, y, vy, z, vz] at time 0. The two meet at about 5 s, and so compete for detections.
TARGETS = np.array([[1000.0, 30, 2000, 10, 300, 1], [1300, -25, 2050, 5, 320, -1]])
SNR_DB = np.array([18.0, 24.0])


def measure(sensor, time, rng):
    """One noisy measurement of each target."""
    states = TARGETS.copy()
    states[:, 0::2] += states[:, 1::2] * time
    if isinstance(sensor, hlmb.LinearSensor):
        matrix = np.array(sensor.matrix)
        return rng.normal(states[:, : matrix.shape[1]] @ matrix.T, np.sqrt(np.diag(sensor.noise)))
    pose = sensor.pose
    offset = states[:, 0::2] - [*pose.position, 0][:3]
    turned = (offset[:, 0] + 1j * offset[:, 1]) * np.exp(-1j * pose.heading)
    if isinstance(sensor, hlmb.PositionSensor):
        exact = np.column_stack([turned.real, turned.imag, offset[:, 2]])
        return rng.normal(exact[:, : len(sensor.region)], sensor.noise_std)
    offset[:, 2] *= sensor.elevation_std is not None
    distance = np.linalg.norm(offset, axis=1)
    rate = np.sum(offset * (states[:, 1::2] - [*pose.velocity, 0][:3]), axis=1) / distance
    exact = [distance, np.angle(turned), np.arcsin(offset[:, 2] / distance), rate]
    stds = [sensor.range_std, sensor.bearing_std, sensor.elevation_std, sensor.range_rate_std]
    return np.column_stack([rng.normal(each, std) for each, std in zip(exact, stds, strict=True) if std])


def scans(sensors, count):
    """A scan each second, from each sensor in turn. Each has a false alarm; some miss a target."""
    rng = np.random.default_rng(1)
    rows = []
    for time in range(count):
        index = time % len(sensors)
        points = [*measure(sensors[index], time, rng), rng.uniform(*np.transpose(sensors[index].region))]
        amplitudes = np.sqrt(4 + 2 * rng.exponential([*10 ** (SNR_DB / 10), 1]))
        detections = zip(np.round(points, 4), amplitudes.round(2), strict=True)
        rows += [(time, index, *detection) for detection in detections][time % 4 == 3 :]
    size = len(sensors[0].region)
    return np.array(
        rows, [("time", "f8"), ("sensor", "i8"), ("measurement", "f8", (size,)), ("amplitude", "f8")]
    )
