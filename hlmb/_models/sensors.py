"""What a sensor measures, where it looks, and how often it errs."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from hlmb._core import MAX_MEASUREMENT, check_sensor, default
from hlmb._models import fields
from hlmb._models.clutter import ClutterMap, SideLobes
from hlmb._models.fields import ANGLE, STATE_SIZES, Matrix, Vector
from hlmb._support import checks


@dataclass(frozen=True, kw_only=True)
class Pose:
    """Where a level sensor stands, and which way it faces.

    Attributes:
        position: (x, y) or (x, y, z), m.
        heading: The direction of its x axis and of its zero bearing, rad anticlockwise from +x.
        velocity: Its own velocity, m/s. Only range rates depend on it.
    """

    position: Vector = (0.0, 0.0)
    heading: float = field(default=default("Pose.heading"), metadata=ANGLE)
    velocity: Vector = (0.0, 0.0)

    def __post_init__(self) -> None:
        for name in ("position", "velocity"):
            fields.store(self, name, fields.shaped(name, getattr(self, name), range(1, 4)))
        fields.numbers(self, "Pose", "heading")

    def _numbers(self) -> list[float]:
        return [*[*self.position, 0.0, 0.0][:3], *[*self.velocity, 0.0, 0.0][:3], self.heading]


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
        if checks.floats("noise_std", self.noise_std).ndim == 0:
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
        range_rate_std: That of the range rate, m/s.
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

    def __post_init__(self) -> None:
        fields.numbers(self, "RangeBearingSensor", "range_std", "bearing_std")
        fields.numbers(self, "RangeBearingSensor", "elevation_std", "range_rate_std", optional=True)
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


Sensor = PositionSensor | RangeBearingSensor | LinearSensor
