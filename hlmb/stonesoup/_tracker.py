"""The Stone Soup tracker class."""

import datetime
from collections.abc import Iterable, Iterator
from typing import Any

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
        self._scans: Iterator[tuple[datetime.datetime, set[Detection]]] | None = None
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
        if self._scans is None:
            self._scans = iter(self.detector)
        return self.update_tracker(*next(self._scans))

    def update_tracker(
        self, time: datetime.datetime, detections: Iterable[Detection]
    ) -> tuple[datetime.datetime, set[Track]]:
        """Take one scan, and return its time and the confirmed tracks. A refused scan changes nothing."""
        if not isinstance(time, datetime.datetime):
            raise TypeError(f"time is {time!r}, but it must be a datetime.")
        if self._latest and time < self._latest:
            raise ValueError(
                f"time is {time}, but the tracker already stands at {self._latest}. "
                "Give the scans in order of time."
            )
        start, ordered = self._start or time, _scans.in_order(detections)
        seconds = (time - start).total_seconds()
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
