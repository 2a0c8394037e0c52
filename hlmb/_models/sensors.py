"""What a sensor measures, where it looks, and how often it errs."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from hlmb._core import MAX_MEASUREMENT, check_sensor, default
from hlmb._models import fields
from hlmb._models.clutter import ClutterMap, SideLobes
from hlmb._models.fields import ANGLE, STATE_SIZES, Matrix, Vector
from hlmb._support import checks
from hlmb._support.types import Floats


@dataclass(frozen=True, kw_only=True)
class Pose:
    """Where a sensor is at the time of a scan, how it moves, and which way it faces.

    Its own axes are x forward, y left and z up. It is turned by the heading, then the pitch, then the roll. A
    detection with an earlier time of its own is taken from the pose that the sensor had then.

    Attributes:
        position: (x, y) or (x, y, z), m.
        heading: The direction of its x axis and of its zero bearing, rad anticlockwise from +x.
        velocity: Its own velocity, m/s.
        turn_rate: The rate at which the heading and the velocity both turn, rad/s anticlockwise.
        pitch: How far its nose is raised, rad.
        roll: How far its right side is lowered, rad.
    """

    position: Vector = (0.0, 0.0)
    heading: float = field(default=default("Pose.heading"), metadata=ANGLE)
    velocity: Vector = (0.0, 0.0)
    turn_rate: float = field(default=default("Pose.turn_rate"), metadata=ANGLE)
    pitch: float = field(default=default("Pose.pitch"), metadata=ANGLE)
    roll: float = field(default=default("Pose.roll"), metadata=ANGLE)

    def __post_init__(self) -> None:
        for name in ("position", "velocity"):
            fields.store(self, name, fields.shaped(name, getattr(self, name), range(1, 4)))
        fields.numbers(self, "Pose", "heading", "turn_rate", "pitch", "roll")

    def _numbers(self) -> list[float]:
        angles = self.heading, self.turn_rate, self.pitch, self.roll
        return [*[*self.position, 0.0, 0.0][:3], *[*self.velocity, 0.0, 0.0][:3], *angles]


@dataclass(frozen=True, kw_only=True)
class Fading:
    """Misses in bursts: each target switches at random between visible and faded, when it gives no echo.

    Attributes:
        visible: Mean length of a visible spell, s.
        faded: Mean length of a fade, s.
    """

    visible: float
    faded: float

    def __post_init__(self) -> None:
        fields.numbers(self, "Fading", "visible", "faded")


@dataclass(frozen=True, kw_only=True)
class _Sensor:
    region: Matrix
    false_alarms: float | None = None
    detection_probability: float = default("Sensor.detection_probability")
    field_of_view: Matrix | None = None
    fading: Fading | None = None
    clutter_map: ClutterMap | None = None
    merge_distance: float | Vector | None = None
    side_lobes: SideLobes | None = None

    def _check(self, size: int | range) -> None:
        fields.store(self, "region", fields.intervals("region", self.region, size))
        fields.numbers(self, "Sensor", "false_alarms", optional=True)
        fields.numbers(self, "Sensor", "detection_probability")
        if self.field_of_view is not None:
            view = fields.intervals("field_of_view", self.field_of_view, len(self.region))
            fields.store(self, "field_of_view", view)
        for name, kind in (("fading", Fading), ("clutter_map", ClutterMap), ("side_lobes", SideLobes)):
            if getattr(self, name) is not None:
                fields.instance(name, getattr(self, name), kind)
        if self.merge_distance is not None:
            given = checks.floats("merge_distance", self.merge_distance)
            if given.ndim == 0 and isinstance(self, PositionSensor):
                given = np.full(len(self.region), given)
            given = fields.shaped("merge_distance", given, len(self.region), meaning=", as region is")
            fields.vector(self, "Sensor", "merge_distance", given)


@dataclass(frozen=True, kw_only=True)
class PositionSensor(_Sensor):
    """Measures [x], [x, y] or [x, y, z] in metres, as `region` has one, two or three intervals.

    Attributes:
        noise_std: Standard deviation of the error, m: one for all axes, or one for each.
        region: (low, high) of each measured coordinate. New targets are uniform over it, and so are false
            alarms without a map. It sets only their density: detections outside it are tracked too.
        false_alarms: Mean number a scan in the region. If None, it is learnt from the scans.
        detection_probability: P_D. With amplitudes it is the ceiling on P_D: the chance that an echo above
            the threshold is reported.
        field_of_view: Intervals like those of `region`. Outside them, no miss counts against a track.
        fading: Lets misses come in bursts.
        clutter_map: Lets the density of false alarms differ from place to place, in place of `false_alarms`.
        merge_distance: Detections that are linked by steps shorter than this, m, become one plot with their
            summed power: one distance for all axes, or the half-axes of an ellipsoid. See `Tracker.merged`.
        side_lobes: Keeps the weak echoes beside a strong one from starting tracks.
        pose: The frame of the measurements, unless a scan brings its own.

    >>> lidar = hlmb.PositionSensor(noise_std=0.5, region=[(-100, 100), (0, 150)], false_alarms=3)
    """

    noise_std: float | Vector
    pose: Pose = Pose()

    def __post_init__(self) -> None:
        self._check(range(1, 4))
        if isinstance(self.noise_std, float) or checks.floats("noise_std", self.noise_std).ndim == 0:
            fields.numbers(self, "PositionSensor", "noise_std")
        else:
            noise = fields.shaped("noise_std", self.noise_std, len(self.region), meaning=", as region is")
            fields.vector(self, "PositionSensor", "noise_std", noise)
        fields.instance("pose", self.pose, Pose)
        check_sensor(self)

    def _noise_stds(self) -> Vector:
        return [self.noise_std] * len(self.region) if isinstance(self.noise_std, float) else self.noise_std


@dataclass(frozen=True, kw_only=True)
class RangeBearingSensor(_Sensor):
    """Measures [range, bearing], then elevation and range rate if their noise is given.

    Range is in m, bearing in rad anticlockwise from the heading, elevation in rad above the x-y plane, and
    range rate in m/s away from the sensor. The arguments not listed here are as in `PositionSensor`, with
    intervals and distances in these coordinates.

    Attributes:
        range_std: Standard deviation of the error in range, m.
        bearing_std: That of the bearing, rad.
        elevation_std: That of the elevation, rad. It makes the state three-dimensional.
        range_rate_std: That of the range rate, m/s. A detection's range rate may be NaN, for not measured.
        unambiguous_range_rate: Range rates fold into ± this, m/s.
        height: Without elevation, the z of a target, m, so that range is slant range. If None, it is the
            sensor's own. A scan's `heights` take its place.
        update: The extended or the unscented Kalman filter. Close to the sensor, where both fail, the update
            is linearised about the detection.

    >>> radar = hlmb.RangeBearingSensor(range_std=30, bearing_std=2e-3, region=[(0, 1e5), (-np.pi, np.pi)])
    """

    range_std: float
    bearing_std: float = field(metadata=ANGLE)
    elevation_std: float | None = field(default=None, metadata=ANGLE)
    range_rate_std: float | None = None
    update: Literal["ekf", "ukf"] = "ekf"
    pose: Pose = Pose()
    unambiguous_range_rate: float | None = None
    height: float | None = None

    def __post_init__(self) -> None:
        fields.numbers(self, "RangeBearingSensor", "range_std", "bearing_std")
        fields.numbers(self, "RangeBearingSensor", "elevation_std", "range_rate_std", optional=True)
        fields.numbers(self, "RangeBearingSensor", "unambiguous_range_rate", "height", optional=True)
        checks.choice("update", self.update, ("ekf", "ukf"))
        fields.instance("pose", self.pose, Pose)
        self._check(len(self._noise_stds()))
        check_sensor(self)

    def _noise_stds(self) -> Vector:
        stds = (self.range_std, self.bearing_std, self.elevation_std, self.range_rate_std)
        return [std for std in stds if std is not None]


@dataclass(frozen=True, kw_only=True)
class LinearSensor(_Sensor):
    """Measures z = H x + N(0, R), of up to 8 coordinates.

    The arguments not listed here are as in `PositionSensor`.

    Attributes:
        matrix: H, with independent rows and a column for each state.
        noise: R.
    """

    matrix: Matrix
    noise: Matrix

    def __post_init__(self) -> None:
        matrix = fields.shaped("matrix", self.matrix, range(1, MAX_MEASUREMENT + 1), STATE_SIZES)
        fields.store(self, "matrix", matrix)
        fields.store(self, "noise", fields.covariance("noise", self.noise, len(matrix)))
        self._check(len(matrix))
        check_sensor(self)


@dataclass(frozen=True, kw_only=True)
class BearingSensor(_Sensor):
    """Measures [bearing], then elevation if its noise is given, as a camera or a passive sonar does.

    It updates the tracks that another sensor started, and starts none. The arguments are as in
    `RangeBearingSensor`.

    >>> camera = hlmb.BearingSensor(bearing_std=0.01, region=[(-0.5, 0.5)], field_of_view=[(-0.5, 0.5)])
    """

    bearing_std: float = field(metadata=ANGLE)
    elevation_std: float | None = field(default=None, metadata=ANGLE)
    pose: Pose = Pose()

    def __post_init__(self) -> None:
        fields.numbers(self, "RangeBearingSensor", "bearing_std")
        fields.numbers(self, "RangeBearingSensor", "elevation_std", optional=True)
        fields.instance("pose", self.pose, Pose)
        self._check(len(self._noise_stds()))
        check_sensor(self)

    def _noise_stds(self) -> Vector:
        return [std for std in (self.bearing_std, self.elevation_std) if std is not None]


class _Running(threading.local):
    """The sensors whose functions this thread is inside."""

    sensors: tuple["FunctionSensor", ...] = ()


running = _Running()


@dataclass(frozen=True, kw_only=True)
class FunctionSensor(_Sensor):
    """Measures z = function(x) + N(0, R), of up to 8 coordinates. No Jacobian is needed.

    An exception in either function leaves the tracker as it was, and neither may call that tracker. The
    arguments not listed here are as in `PositionSensor`.

    Attributes:
        function: Takes states, one to a row, and returns their measurements, one to a row.
        noise: R.
        start: Takes measurements, one to a row, and returns the means of the tracks that they would start,
            and one covariance for all or one for each. If None, the sensor starts no tracks.
        axes: How many axes a built-in motion model is to have.
        angles: The coordinates, counted from 0, that come round after 2π.

    >>> beacon = hlmb.FunctionSensor(
    ...     function=lambda x: np.hypot(x[:, 0], x[:, 2]), noise=[[25]], region=[(0, 1e4)]
    ... )
    """

    function: Callable[[Floats], ArrayLike]
    noise: Matrix
    start: Callable[[Floats], tuple[ArrayLike, ArrayLike]] | None = None
    axes: int = int(default("FunctionSensor.axes"))
    angles: Sequence[int] = ()

    def __post_init__(self) -> None:
        for name, value in (("function", self.function), ("start", self.start)):
            if not callable(value) and (name == "function" or value is not None):
                raise TypeError(f"{name} is {value!r:.80}, but it must be a Python function.")
        fields.store(self, "noise", fields.covariance("noise", self.noise, range(1, MAX_MEASUREMENT + 1)))
        fields.integers(self, "FunctionSensor", "axes")
        last = len(self.noise) - 1
        if not isinstance(self.angles, (list, tuple, np.ndarray)) or getattr(self.angles, "ndim", 1) != 1:
            raise TypeError(
                f"angles is {self.angles!r:.80}, but it must be a list of coordinates, such as [1]."
            )
        angles = [checks.integer("angles", each, at_least=0, at_most=last) for each in self.angles]
        fields.store(self, "angles", angles)
        self._check(len(self.noise))
        check_sensor(self)

    def _call(self, function: Any, rows: Floats) -> Any:
        outer, running.sensors = running.sensors, (*running.sensors, self)
        try:
            return function(rows)
        finally:
            running.sensors = outer

    def _measure(self, states: Floats) -> Floats:
        wanted = (len(states), len(self.noise))
        values = checks.floats("the result of function", self._call(self.function, states))
        if values.shape != wanted and (wanted[1] > 1 or values.shape != wanted[:1]):
            raise ValueError(
                f"function gave the shape {values.shape}, but it must give {wanted}: a row for each state."
            )
        return values

    def _start(self, measurements: Floats, size: int) -> tuple[Floats, Floats]:
        count, started = len(measurements), self._call(self.start, measurements)
        if not isinstance(started, (tuple, list)) or len(started) != 2:
            raise TypeError(f"start gave {started!r:.80}, but it must give (means, covariances).")
        means = fields.shaped("the array of means that start gave", started[0], count, size)
        spreads = checks.floats("the array of covariances that start gave", started[1])
        spreads = np.broadcast_to(spreads, (count, *spreads.shape)) if spreads.ndim == 2 else spreads
        return means, fields.shaped("the array of covariances that start gave", spreads, count, size, size)


Sensor = PositionSensor | RangeBearingSensor | LinearSensor | BearingSensor | FunctionSensor
Placed = PositionSensor | RangeBearingSensor | BearingSensor  # those that have a pose


def dimensions(sensors: Sequence[Sensor]) -> int:
    """How many pairs of position and velocity start the state; 0 if only the user knows."""
    return max(map(axes_of, sensors)) if all(isinstance(sensor, Placed) for sensor in sensors) else 0


def axes_of(sensor: Sensor) -> int:
    if isinstance(sensor, (RangeBearingSensor, BearingSensor)):
        return 2 if sensor.elevation_std is None else 3
    return len(sensor.region)
