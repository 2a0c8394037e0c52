"""The Stone Soup tracker class."""

import copy
import datetime
import itertools
from collections.abc import Iterable, Iterator
from typing import Any, Self

import numpy as np
from stonesoup.base import Property
from stonesoup.models.measurement.base import MeasurementModel
from stonesoup.reader.base import DetectionReader
from stonesoup.tracker.base import Tracker as StoneSoupTracker
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.prediction import GaussianStatePrediction
from stonesoup.types.track import Track
from stonesoup.types.update import GaussianStateUpdate

from hlmb._core import default
from hlmb._models.amplitude import Amplitude
from hlmb._tracking.tracker import Tracker
from hlmb.stonesoup import _models, _scans

Scan = tuple[datetime.datetime, set[Detection]]
_METADATA = ("label", "existence", "snr_db", "snr_std_db", "shape")


class LMBTracker(StoneSoupTracker):  # type: ignore[misc]
    """`hlmb.Tracker` in the place of Stone Soup's predictor, updater, associator, initiator and deleter.

    Iterate over it, or call `update_tracker`. A track gains a `GaussianStateUpdate` when a detection feeds it
    and a `GaussianStatePrediction` when it coasts. Its metadata holds `label`, `existence`, `snr_db`,
    `snr_std_db` and, if the estimator was given one, `shape`, beside that of its detections.
    """

    transition_model: object = Property(
        readonly=True, doc="A linear transition model of Stone Soup's, or any motion model of hlmb's."
    )
    measurement_model: MeasurementModel = Property(
        readonly=True,
        doc="A linear or a bearing-range model. A detection's own may differ in noise and place.",
    )
    region: object = Property(
        readonly=True, doc="(low, high) of each measured coordinate, over which false alarms are uniform."
    )
    detector: DetectionReader = Property(default=None, doc="The source of scans. Only iteration needs it.")
    false_alarms: float | None = Property(
        default=None, readonly=True, doc="Mean number a scan in the region. If None, it is learnt."
    )
    detection_probability: float = Property(
        default=default("Sensor.detection_probability"), readonly=True, doc="As in `hlmb.PositionSensor`."
    )
    amplitude: Amplitude | None = Property(
        default=None, readonly=True, doc="What amplitudes mean. With None they are not used."
    )
    amplitude_key: str = Property(
        default="amplitude", doc="Where a detection's metadata holds its amplitude."
    )
    options: dict[str, Any] | None = Property(
        default=None,
        readonly=True,
        doc="Any other arguments of `hlmb.Tracker`, such as `birth` or `survival`.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._layout = layout = _models.layout_of(self.measurement_model)
        options = dict(self.options or {})
        if "birth" in options:
            options["birth"] = _models.birth_of(options["birth"], layout)
        self._filter = Tracker(
            motion=_models.motion_of(self.transition_model, layout),
            sensor=_models.sensor_of(
                self.measurement_model,
                layout,
                self.region,
                false_alarms=self.false_alarms,
                detection_probability=self.detection_probability,
            ),
            amplitude=self.amplitude,
            **options,
        )
        _models.require_same_state(self._filter.table.tracks["state"].shape[1], layout)
        self._scans: Iterator[Scan] | None = None
        self._source: object = None  # the detector from which `_scans` comes
        self._taken = 0  # how many scans it has given
        self._first_taken: datetime.datetime | None = None
        # Seconds count from the first scan, since a double that counted from 1970 would blur microseconds.
        self._start: datetime.datetime | None = None
        self._latest: datetime.datetime | None = None
        self._by_label: dict[int, Track] = {}
        self._confirmed: set[Track] = set()

    @property
    def tracks(self) -> set[Track]:
        """The confirmed tracks of the last scan."""
        return set(self._confirmed)

    def __next__(self) -> tuple[datetime.datetime, set[Track]]:
        if self.detector is None:
            raise ValueError(
                "detector is None, so there is nothing to iterate over. Call update_tracker instead."
            )
        if self._source is not self.detector:
            self._source, self._scans, self._taken = self.detector, None, 0
        if self._scans is None:
            self._scans = self._remaining_scans()
        time, detections = next(self._scans)
        self._first_taken = self._first_taken if self._taken else time
        self._taken += 1
        return self.update_tracker(time, detections)

    def _remaining_scans(self) -> Iterator[Scan]:
        """A copy reads its detector afresh. A file then starts again, whereas a live source carries on."""
        scans: Iterator[Scan] = iter(self.detector)
        if not self._taken:
            return scans
        head = list(itertools.islice(scans, 1))
        repeats = head and head[0][0] == self._first_taken
        return itertools.islice(itertools.chain(head, scans), self._taken if repeats else 0, None)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what is half read and cannot be copied, as the generator behind every reader is."""
        state = dict(vars(self))
        for name, value in vars(self).items():
            if isinstance(value, Iterator) and not self._can_copy(value):
                state[name] = None
        return state

    def _can_copy(self, scans: Iterator[Any]) -> bool:
        if isinstance(scans, itertools.islice):  # whether these can be copied depends on Python's version
            return False
        try:
            copy.deepcopy(scans, {id(self): self})
        except TypeError:
            return False
        return True

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({"_taken": 0, "_first_taken": None} | state)
        # The first release's pickles do not name the source.
        self._source = state.get("_source", self.detector)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(vars(self))
        return twin

    def update_tracker(
        self, time: datetime.datetime, detections: Iterable[Detection]
    ) -> tuple[datetime.datetime, set[Track]]:
        """Take one scan, and return its time and the confirmed tracks. A refused scan changes nothing."""
        if not isinstance(time, datetime.datetime):
            raise TypeError(f"time is {time!r}, but it must be a datetime.")
        if self._latest and _scans.elapsed(self._latest, time) < 0:
            raise ValueError(
                f"time is {time}, but the tracker already stands at {self._latest}. "
                "Give the scans in order of time."
            )
        start, ordered = self._start or time, _scans.in_order(detections)
        seconds = _scans.elapsed(start, time)
        scan = _scans.arguments(ordered, time, self.measurement_model, self._layout, scan_seconds=seconds)
        if self.amplitude is not None:
            scan["amplitudes"] = _scans.amplitudes(ordered, self.amplitude_key)
        reports = self._filter.step(seconds, **scan)
        self._start, self._latest = start, time

        # A track that is no longer reported may yet recover, so it is kept for as long as the filter has it.
        living = set(self._filter.associations["label"].tolist())
        self._by_label = {label: track for label, track in self._by_label.items() if label in living}
        self._confirmed = {self._extend(report, time, ordered) for report in reports}
        return time, self.tracks

    def _extend(self, report: np.void, time: datetime.datetime, detections: list[Detection]) -> Track:
        back = np.argsort(self._layout.states)
        gaussian = {
            "state_vector": report["state"][back],
            "covar": report["covariance"][np.ix_(back, back)],
            "timestamp": time,
        }
        if report["detection"] < 0:
            state = GaussianStatePrediction(**gaussian)
        else:
            hypothesis = SingleHypothesis(prediction=None, measurement=detections[report["detection"]])
            state = GaussianStateUpdate(**gaussian, hypothesis=hypothesis)
        label = int(report["label"])
        if label not in self._by_label:
            self._by_label[label] = Track()
        track = self._by_label[label]
        track.append(state)
        fields = report.dtype.names or ()
        track.metadata.update({name: report[name].item() for name in _METADATA if name in fields})
        return track
