"""The tracker."""

import warnings
from collections.abc import Iterator, Sequence, Set
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from hlmb import _core
from hlmb._models import fields
from hlmb._models.amplitude import Amplitude
from hlmb._models.birth import Birth, MeasurementBirth
from hlmb._models.motion import Motion
from hlmb._models.recursion import Association, Extraction, Pruning
from hlmb._models.sensors import FunctionSensor, Pose, Sensor, dimensions
from hlmb._models.settings import Settings
from hlmb._support import checks
from hlmb._support.types import Floats, Records
from hlmb._tracking import misfit, saved_state
from hlmb._tracking.detections import Detections, Time, as_detections, instant, pose_numbers
from hlmb._tracking.schedule import make_schedule
from hlmb._tracking.table import (
    JOIN,
    MERGED,
    Table,
    read_associations,
    read_clutter_map,
    read_table,
    track_dtype,
)
from hlmb._tracking.turns import make_lock, turn_if_free


class Tracker:
    """A hybrid labeled multi-Bernoulli filter.

    A refused call leaves the tracker as it was. Calls from several threads take turns, and each releases the
    GIL.

    Args:
        motion: How targets move.
        sensor: One sensor, or a list of them. Scans name a sensor by its place in the list.
        amplitude: What amplitudes mean, for all sensors or for each. With None they are not used.
        birth: Where tracks start.
        survival: The chance that a target lasts one more second.
        gate: How far a detection may lie from a prediction, in standard deviations.
        pruning: What is forgotten after each scan.
        association: How competing tracks and detections are resolved.
        extraction: When a track is reported.
        seed: For the estimators that draw random numbers.
        threads: How many may share a large scan. Results do not depend on it.
        max_delay: How long before the tracker's time a scan given to `step` may have been made, s. The
            tracker keeps a copy of its state for each scan of that span.
        reassociation_lag: How far back the tracker looks after each scan to mend its labels, s. See `joins`.

    >>> sensor = hlmb.PositionSensor(noise_std=20, region=[(0, 12e3), (0, 12e3)], false_alarms=20)
    >>> tracker = hlmb.Tracker(motion=hlmb.ConstantVelocity(accel_std=10), sensor=sensor)
    """

    def __init__(
        self,
        *,
        motion: Motion,
        sensor: Sensor | Sequence[Sensor],
        amplitude: Amplitude | Sequence[Amplitude | None] | None = None,
        birth: Birth = MeasurementBirth(),
        survival: float = _core.default("Tracker.survival"),
        gate: float = _core.default("Tracker.gate"),
        pruning: Pruning = Pruning(),
        association: Association = Association(),
        extraction: Extraction = Extraction(),
        seed: int = 0,
        threads: int = int(_core.default("Tracker.threads")),
        max_delay: float = _core.default("Tracker.max_delay"),
        reassociation_lag: float = _core.default("Tracker.reassociation_lag"),
    ) -> None:
        recursion = survival, gate, pruning, association, extraction
        running = seed, threads, max_delay, reassociation_lag
        self._settings = Settings(motion, sensor, amplitude, birth, *recursion, *running)
        self._core = _core.Tracker(self._settings)
        self._sizes = [len(each.region) for each in self._settings.sensors]
        self._dtype = track_dtype(self._core, timed=False)
        functions = self._settings.function_sensors
        self._lock = make_lock(functions)
        self._plain = len(self._sizes) == 1 and not functions  # plain_step needs one sensor and a bare RLock

    def step(
        self,
        time: Time,
        measurements: ArrayLike,
        amplitudes: ArrayLike | None = None,
        *,
        sensor: int | None = None,
        pose: Pose | None = None,
        detection_times: ArrayLike | None = None,
        noise_covariances: ArrayLike | None = None,
        noise_floors: ArrayLike | None = None,
        log_likelihood_ratios: ArrayLike | None = None,
        heights: ArrayLike | None = None,
    ) -> Records:
        """Take one scan, and return the confirmed tracks at its time.

        Args:
            time: In seconds, or a date. A repeated time is a second look. An earlier one, within
                `max_delay`, is put in its place, and the tracks are returned at the tracker's own time.
            measurements: One row for each detection, in the sensor's coordinates.
            amplitudes: One for each detection, scaled so that noise has a mean a² / 2 of 1 (see `from_db`).
                Any below the threshold are ignored, with a warning.
            sensor: Which sensor made the scan, if there are several.
            pose: Where that sensor stood, if not at its own `pose`.
            detection_times: When each detection was made, as under a turning antenna. `time` should be no
                earlier than these.
            noise_covariances: The error covariance of each detection, in place of the sensor's.
            noise_floors: The noise amplitude around each detection relative to the nominal one. It divides
                the amplitude, so the threshold and the SNR are measured against the local noise.
            log_likelihood_ratios: Other evidence on each detection, such as a classifier's:
                log p(· | target) − log p(· | clutter).
            heights: The z of each target, m, for a `RangeBearingSensor` without elevation. NaN takes the
                sensor's `height`.

        Returns:
            A structured array in order of label: `label`, `existence`, `state`, `covariance`, `snr_db`,
            `snr_std_db` and `swerling3` (as this sensor sees the track; NaN without amplitudes), `detection`
            (the row that fed the track, or −1), under `IMM` also `modes`, and also `shape` if
            `Conjugate` is given one.

        >>> tracker = hlmb.paper.tracker("GM-LMB-M")
        >>> tracker.step(0.0, [[500, 800], [3000, 4000]], [2.1, 12.0])[["label", "detection"]].tolist()
        [(0, 1)]
        """
        bare = (
            detection_times is noise_covariances is noise_floors is log_likelihood_ratios is heights is None
        )
        if bare and sensor is None and pose is None and self._plain:
            tracks = self._core.plain_step(self._lock, self._dtype, time, measurements, amplitudes)
            if tracks is not None:
                return tracks
        extras = (detection_times, noise_covariances, noise_floors, log_likelihood_ratios, heights)
        scan = self._scan(sensor, pose, measurements, amplitudes, *extras)
        with self._lock:
            return self._core.step(self._dtype, instant(time), *scan)

    def predict(self, time: Time) -> Records:
        """Move every track on to `time`, and return the confirmed ones. With `update`, this is a `step`.

        Several predictions in a row give what the last alone would. To look ahead without moving the
        tracker's time, use `forecast`.
        """
        with self._lock:
            return self._core.predict(self._dtype, instant(time))

    def forecast(self, time: Time) -> Records:
        """Return the confirmed tracks as they will be at a later time. The tracker does not change.

        >>> tracker = hlmb.paper.tracker("GM-LMB")
        >>> tracks = tracker.predict(0.0)
        >>> label = tracker.add_track([0, 50, 0, 0], 400 * np.eye(4))
        >>> round(tracker.forecast(2.0)["state"][0, 0]), tracker.time
        (100, 0.0)
        """
        with self._lock:
            return self._core.forecast(self._dtype, instant(time))

    def update(
        self,
        measurements: ArrayLike,
        amplitudes: ArrayLike | None = None,
        *,
        sensor: int | None = None,
        pose: Pose | None = None,
        detection_times: ArrayLike | None = None,
        noise_covariances: ArrayLike | None = None,
        noise_floors: ArrayLike | None = None,
        log_likelihood_ratios: ArrayLike | None = None,
        heights: ArrayLike | None = None,
    ) -> Records:
        """Take a scan made at the time of the last `predict`. Arguments and result are as in `step`.

        The tracks have already passed any earlier `detection_times`, so going back to them adds process noise
        that `step` avoids.

        >>> tracker = hlmb.paper.tracker("GM-LMB")
        >>> tracks = tracker.predict(0.0)
        >>> label = tracker.add_track([0, 50, 0, 0], 400 * np.eye(4))
        >>> round(tracker.predict(1.0)["state"][0, 0]), round(tracker.update([[60, 0]])["state"][0, 0])
        (50, 57)
        """
        extras = (detection_times, noise_covariances, noise_floors, log_likelihood_ratios, heights)
        scan = self._scan(sensor, pose, measurements, amplitudes, *extras)
        with self._lock:
            return self._core.step(self._dtype, None, *scan)

    def _scan(
        self, sensor: int | None, pose: Pose | None, measurements: ArrayLike, *rest: ArrayLike | None
    ) -> tuple[int, list[float] | None, Detections]:
        last = len(self._sizes) - 1
        if sensor is None and last:
            raise ValueError(f"sensor is missing. Say which made this scan, 0 to {last}.")
        sensor = 0 if sensor is None else checks.integer("sensor", sensor, at_least=0, at_most=last)
        detections = as_detections(self._sizes[sensor], measurements, *rest)
        place = None if pose is None else pose_numbers("pose", pose)
        return sensor, place, detections

    def run(
        self,
        times: ArrayLike,
        measurements: ArrayLike,
        amplitudes: ArrayLike | None = None,
        *,
        scan_times: ArrayLike | None = None,
        smooth: bool = False,
        reassociate: bool = False,
        min_detections: int = 1,
        evidence: bool = False,
        sensors: ArrayLike | None = None,
        scan_sensors: ArrayLike | None = None,
        poses: Sequence[Pose] | ArrayLike | None = None,
        detection_times: ArrayLike | None = None,
        noise_covariances: ArrayLike | None = None,
        noise_floors: ArrayLike | None = None,
        log_likelihood_ratios: ArrayLike | None = None,
        heights: ArrayLike | None = None,
    ) -> Records:
        """Take a whole log, one row for each detection, in one call into the core.

        Rows with the same time and sensor form a scan. Arguments not listed here are as in `step`.

        Args:
            times: The time of each row's scan, never decreasing.
            scan_times: Scans that had no detections. It may list the others too.
            smooth: Return whole trajectories in place of what `step` would: each track that was ever
                confirmed, from its first detection to its last, with states and covariances that use the
                whole log.
            reassociate: Also decide identities with the whole log in view, which undoes swaps and bridges
                gaps. States and SNRs are then smoothed, and `joins` says how sure each decision was.
            min_detections: With either of those, leave out the tracks that have fewer detections.
            evidence: Also find `log_evidence`. The settings are then on trial, so there is no warning if they
                plainly do not fit the log.
            sensors: The sensor of each row, if there are several. One that measures fewer coordinates than
                another leaves the last columns unread.
            scan_sensors: The sensor of each of `scan_times`.
            poses: The sensor's pose at each of `scan_times`, which must then list every scan. It may be an
                array with the columns x, y, z, vx, vy, vz and heading, and optionally turn_rate, pitch and
                roll.

        Returns:
            What `step` returns for each scan in turn, with a `time` field. `detection` is a row of the log.
            With several sensors, `sensor` says which made the scan.

        >>> history = hlmb.paper.tracker("GM-LMB").run([0, 1, 2], [[0, 0], [50, 0], [100, 0]])
        >>> history[["time", "label"]].tolist()
        [(1.0, 0), (2.0, 0)]
        """
        whole = checks.flag("smooth", smooth), checks.flag("reassociate", reassociate)
        least = checks.integer("min_detections", min_detections, at_least=1, at_most=2**31 - 1)
        extras = (detection_times, noise_covariances, noise_floors, log_likelihood_ratios, heights)
        detections = as_detections(max(self._sizes), measurements, amplitudes, *extras)
        count = len(detections.measurements)
        schedule = make_schedule(count, len(self._sizes), times, sensors, scan_times, scan_sensors, poses)
        if schedule.poses is not None:
            own = np.array([getattr(each, "pose", Pose())._numbers() for each in self._settings.sensors])
            np.copyto(schedule.poses, own[schedule.sensors], where=np.isnan(schedule.poses))
        if schedule.rows is not None:
            detections = detections.in_order(schedule.rows)
        dtype = track_dtype(self._core, timed=True)
        with self._lock:
            history = self._core.run(
                dtype, schedule, detections, *whole, least, checks.flag("evidence", evidence)
            )
            if not evidence:
                for message in self._misfits(history):
                    warnings.warn(message, stacklevel=2)
        return history

    def _misfits(self, history: Records) -> Iterator[str]:
        sensors = self._settings.sensors
        if self._core.innovation_count >= misfit.FEWEST_INNOVATIONS:
            yield from misfit.innovation_misfits(self._core.innovations(), sensors)
        if misfit.may_have_many_tracks(history):
            yield from misfit.track_misfits(history, dimensions(sensors))

    @property
    def time(self) -> float | None:
        """The time at which the tracks stand, s. None before the first scan."""
        with self._lock:
            return self._core.time

    @property
    def false_alarms(self) -> tuple[float, ...]:
        """The false alarms a scan that each sensor was told of, or has learnt."""
        with self._lock:
            return tuple(self._core.false_alarms)

    @property
    def table(self) -> Table:
        """A copy of the whole LMB density, tentative tracks and mixture components included."""
        with self._lock:
            return read_table(self._core, len(self._sizes))

    @property
    def associations(self) -> Records:
        """The last scan's association probabilities: `label`, `detection` and `probability`.

        Each track that went into the scan has a row for each detection that it may have caused, and one with
        `detection` −1 for none. Its rows sum to 1.
        """
        with self._lock:
            return read_associations(self._core)

    @property
    def merged(self) -> Records:
        """The rows of the last `step`, `update` or `run` that a sensor's `merge_distance` joined to others.

        Each has its `detection`, and the row that it went `into`, which is the one that tracks report.
        """
        with self._lock:
            return self._core.merged(MERGED)

    @property
    def joins(self) -> Records:
        """What reassociation decided in the last `step`, `update` or `run`.

        After `run(reassociate=True)` there is a row for each cut that was joined: the trajectory's `label`,
        the filter's `label_before` and `label_after` the cut, the scans' `time_before` and `time_after` it,
        and the `probability` that the join is right.

        Under `reassociation_lag` there is a row for each track whose label has changed, from `label_after` to
        `label`. If nothing went before the track, `label_before` is −1 and `time_before` is NaN.
        """
        with self._lock:
            return self._core.joins(JOIN)

    @property
    def log_evidence(self) -> Floats:
        """After `run(evidence=True)`, the log density of each scan given the scans before it.

        The sum says how well the settings predict the log, and needs no truth. It is a density over the
        measured coordinates and the power a² / 2 of each detection that is not ignored, after any merging.
        A sensor's first scan is not truly predicted, since its clutter is first judged from that scan.
        """
        with self._lock:
            return self._core.log_evidence

    def clutter_map(self, sensor: int = 0) -> Records:
        """Return a sensor's clutter map as it stands: an array of cells, with an axis for each coordinate.

        A cell has its `low` and `high` corners, its `false_alarms` a scan and their `density`. Under
        `LearntClutter` it also has the `level_db` of their power and their `tail`, which is 0 for Rayleigh
        clutter and rises towards 1 as it grows spikier; otherwise those two are NaN.
        """
        sensor = checks.integer("sensor", sensor, at_least=0, at_most=len(self._sizes) - 1)
        with self._lock:
            return read_clutter_map(self._core, sensor)

    def add_track(self, state: ArrayLike, covariance: ArrayLike, *, existence: float = 1.0) -> int:
        """Add a track at the tracker's time, with a new target's unknown SNR, and return its label."""
        size = self._core.state_size
        mean = fields.shaped("state", state, size)
        spread = fields.covariance("covariance", covariance, size)
        chance = checks.number("existence", existence, above=0, at_most=1)
        with self._lock:
            return self._core.add_track(chance, mean, spread)

    def remove_tracks(self, labels: ArrayLike | Set[int] | Iterator[int]) -> None:
        """Remove the tracks with these labels, which are not used again."""
        listed = list(labels) if isinstance(labels, (Set, Iterator)) else labels
        array = checks.floats("labels", listed).ravel()
        whole = (np.abs(array) < 2**53) & (array == np.floor(array))
        checks.require("labels", array, whole, "a label is a whole number.")
        with self._lock:
            self._core.remove_tracks(array.astype(np.int64).tolist())

    def save(self, path: saved_state.PathLike) -> None:
        """Write the settings and all that the tracker has learnt. The file is replaced whole or not at all.

        A tracker that is loaded, unpickled or copied continues bit for bit. Only `associations`, `merged`
        and `joins` are not kept: they are empty until the next scan.

        >>> hlmb.paper.tracker("GM-LMB").save("tracker.hlmb")
        >>> hlmb.Tracker.load("tracker.hlmb").false_alarms
        (20.0,)
        """
        saved_state.write(path, Tracker._encode(self))

    @classmethod
    def load(cls, path: saved_state.PathLike, *, sensors: Sequence[FunctionSensor] = ()) -> Self:
        """Read a tracker that `save` wrote. No code is run from the file, and a faulty one is refused.

        A file holds no functions, so `sensors` must list each `FunctionSensor` of the tracker in order.
        """
        listed: Sequence[Any] = sensors if isinstance(sensors, (list, tuple)) else [sensors]
        given = [fields.instance("sensors", each, FunctionSensor) for each in listed]
        tracker = cls.__new__(cls)
        tracker._restore(saved_state.read(path), given, source=str(path))
        return tracker

    def __repr__(self) -> str:
        if not hasattr(self, "_lock"):  # as in the traceback of a refused setting
            return object.__repr__(self)
        # A debugger or a log may ask at any moment, and must not be kept waiting for a run to end.
        with turn_if_free(self._lock) as free:
            if not free:
                state = "busy"
            else:
                (confirmed, total), time = self._core.counts, self._core.time
                when = "before the first scan" if time is None else f"at {time:.15g} s"
                state = f"{confirmed} confirmed and {total - confirmed} tentative tracks {when}"
        return f"<{type(self).__name__} of {self._settings.summary()}: {state}>"

    def __getstate__(self) -> bytes | tuple[bytes, Sequence[FunctionSensor]]:
        sensors = self._settings.function_sensors
        return (Tracker._encode(self), sensors) if sensors else Tracker._encode(self)

    def __setstate__(self, state: bytes | tuple[bytes, Sequence[FunctionSensor]]) -> None:
        data, sensors = state if isinstance(state, tuple) else (state, ())
        self._restore(data, sensors, source="the pickled tracker")

    def _encode(self) -> bytes:
        with self._lock:
            snapshot = self._core.snapshot() | {
                "journal": self._core.journal(),
                "echoes": self._core.echoes(),
            }
        return saved_state.encode(self._settings, snapshot)

    def _restore(self, data: bytes, sensors: Sequence[FunctionSensor], *, source: str) -> None:
        with saved_state.refusing(source):
            arguments, snapshot = saved_state.decode(data, sensors)
            Tracker.__init__(self, **arguments)
            self._core.restore(snapshot)
