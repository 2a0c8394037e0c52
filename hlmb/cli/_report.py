"""The summary of a run, and the signs that its settings do not suit its log."""

import math
import time
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from hlmb._files.config import Config
from hlmb._files.log import Log, of_sensor
from hlmb._models.amplitude import Amplitude, LearntClutter
from hlmb._models.sensors import Placed, Sensor, dimensions
from hlmb._support.types import Floats, Integers, Records
from hlmb._tracking.misfit import innovation_misfits, track_misfits
from hlmb.cli._options import counted

AMPLITUDES_JUDGED = ROWS_JUDGED = 100_000
DOUBTFUL_BELOW = 0.9  # the probability of a join


class Report:
    def __init__(self, config: Config, names: Sequence[str | int] | None, started: float) -> None:
        self._started = started
        self._histories: list[Records] = []
        self._innovations: list[Floats] = []
        self._names = names
        self._tallies = [_Tally(*models) for models in zip(config.sensors, config.amplitudes, strict=True)]
        self._labels = np.empty(0, np.int64)
        self._config = config
        self._changes = self._doubtful = self._short_tracks = self._short_detections = 0

    def add(self, log: Log, history: Records, *, on_track: NDArray[np.bool_], merged: Integers) -> None:
        """`merged` lists the detections that went into another."""
        self._labels = np.union1d(self._labels, history["label"])
        if sum(map(len, self._histories)) < ROWS_JUDGED:
            self._histories.append(history[:ROWS_JUDGED].copy())
            self._innovations.append(self._config.tracker._core.innovations())
        spare = ~on_track
        spare[merged] = False
        for at, tally in enumerate(self._tallies):
            own = slice(None) if log.sensors is None else log.sensors == at
            tally.add(of_sensor(log, at), claimed=int(on_track[own].sum()), spare=int(spare[own].sum()))

    def add_hindsight(self, joins: Records, *, short_tracks: int, their_detections: int) -> None:
        """The short tracks were left out of the history, but their detections were counted as on a track."""
        # A whole log's joins include those that the filter had made too. Live, only the changes are listed.
        changes = joins[joins["label_before"] != joins["label_after"]] if self._config.reassociate else joins
        self._changes += len(changes)
        self._doubtful += int(np.count_nonzero(changes["probability"] < DOUBTFUL_BELOW))
        self._short_tracks += short_tracks
        self._short_detections += their_detections

    def _total(self, name: str) -> int:
        return sum(getattr(tally, name) for tally in self._tallies)

    def summary(self) -> str:
        return "\n".join(self._summary_lines())

    def _summary_lines(self) -> Iterator[str]:
        detections, claimed = self._total("detections"), self._total("claimed") - self._short_detections
        start = min(tally.first_time for tally in self._tallies)
        span = max(tally.last_time for tally in self._tallies) - start
        yield (
            f"{counted(len(self._labels), 'track')} from {counted(detections, 'detection')} in "
            f"{counted(self._total('scans'), 'scan')} over {span:,.6g} s; "
            f"{claimed / max(detections, 1):.0%} of the detections are on a track. "
            f"Took {time.monotonic() - self._started:.1f} s."
        )
        if self._short_tracks:
            yield (
                f"Left out {counted(self._short_tracks, 'track')} with fewer than "
                f"{self._config.min_detections:,} detections."
            )
        if self._config.makes_joins:
            yield (
                f"{counted(self._changes, 'join')} changed the filter's labels; {self._doubtful:,} of them "
                f"{'is' if self._doubtful == 1 else 'are'} doubtful (probability under {DOUBTFUL_BELOW})."
            )

    def doubts(self) -> Iterator[str]:
        for at, tally in enumerate(self._tallies):
            prefix = f"sensor {self._names[at]!r}: " if self._names else ""
            others = [other for other in self._tallies if other is not tally and other.scans]
            yield from (prefix + doubt for doubt in tally.doubts(others))
        if len(self._labels):
            sensors = self._config.sensors
            yield from innovation_misfits(np.concatenate(self._innovations), sensors)
            yield from track_misfits(np.concatenate(self._histories), dimensions(sensors))
            return
        if self._short_tracks:
            yield (
                f"every track has fewer than {self._config.min_detections:,} detections. "
                "Lower min_detections."
            )
        else:
            # Reassociation may take a track that the filter confirmed for clutter.
            fate = "was left after reassociation" if self._config.reassociate else "was ever confirmed"
            yield (
                f"no track {fate} in {counted(self._total('scans'), 'scan')}. Check the log's "
                "units and scans, and that the sensor's noise and the targets' speed are not set too low."
            )


class _Tally:
    """What the log has shown of one sensor."""

    def __init__(self, sensor: Sensor, amplitude: Amplitude | None) -> None:
        self._sensor, self._amplitude = sensor, amplitude
        self.scans = self.detections = self.claimed = self._weak = self._outside = 0
        self._spare = 0  # plots on no track, with a merged one counted once
        self.first_time, self.last_time = math.inf, -math.inf
        self._amplitudes: Floats = np.empty(0)
        self._pose_replaced = False

    def add(self, log: Log, *, claimed: int, spare: int) -> None:
        self.scans += len(log.scan_times)
        self.detections += len(log.times)
        self.claimed += claimed
        self._spare += spare
        self.first_time = log.scan_times.min(initial=self.first_time)
        self.last_time = log.scan_times.max(initial=self.last_time)
        self._outside += int(np.count_nonzero(_outside(log, np.asarray(self._sensor.region))))
        if log.poses and isinstance(self._sensor, Placed):
            self._pose_replaced = any(np.array(self._sensor.pose._numbers())[~np.isnan(log.poses.numbers[0])])
        if self._amplitude is not None and log.amplitudes is not None:
            self._weak += int(np.count_nonzero(log.amplitudes < self._amplitude.threshold))
            room = AMPLITUDES_JUDGED - len(self._amplitudes)
            self._amplitudes = np.append(self._amplitudes, log.amplitudes[:room])

    def doubts(self, others: Sequence["_Tally"]) -> Iterator[str]:
        if self._amplitude is not None and others and self.scans and not self.detections:
            yield 'every row lacks a value. If that is the amplitude, give its [[amplitude]] type = "none".'
        if not self.scans:
            yield "no row of the log is this sensor's."
        elif others and all(o.last_time < self.first_time or self.last_time < o.first_time for o in others):
            yield (
                f"its scans, from {self.first_time:.12g} s to {self.last_time:.12g} s, overlap no other "
                "sensor's. Check that they share a clock."
            )
        if self._pose_replaced:
            yield (
                "the log's platform columns replace what pose under [sensor] says, and are not added to it. "
                "If that is the sensor's offset on the platform, add it to the columns."
            )
        if self._sensor.side_lobes and self._amplitude is None:
            yield "side_lobes has no effect without amplitudes. Add an [amplitude] table, or remove it."
        yield from self._threshold_doubts()
        if self._outside > 0.05 * self.detections:
            yield (
                f"{self._outside:,} of {self.detections:,} detections lie outside the sensor's region. "
                "Check region under [sensor], which is in metres and radians, and the log's units."
            )
        yield from self._false_alarm_doubts()

    def _threshold_doubts(self) -> Iterator[str]:
        if self._amplitude is None or not len(self._amplitudes):
            return
        threshold = self._amplitude.threshold
        learnt = isinstance(self._amplitude.clutter, LearntClutter)
        if self._weak:
            cure = (
                " It is an amplitude on the log's own scale, and 0 keeps them all."
                if learnt
                else " Check threshold, and noise_floor_db and the amplitude's unit under [log]."
            )
            yield (
                f"{self._weak:,} of {self.detections:,} detections are below the threshold, {threshold:g}, "
                f"and were ignored.{cure * (self._weak > 0.2 * self.detections)}"
            )
        if learnt:
            return
        # False alarms crowd just above the true threshold, so a sharp lower edge gives it away.
        least, tenth = np.quantile(self._amplitudes, [0, 0.1])
        edge = least > 1.3 * threshold and tenth < 1.25 * least
        if len(self._amplitudes) >= 100 and (edge or least > 5 * max(threshold, 1)):
            yield (
                f"the amplitudes start at {least:.3g}, well above the threshold, {threshold:g}. If they "
                'are dB, set units.amplitude = "dB" under [log]; if not, check noise_floor_db and threshold.'
            )

    def _false_alarm_doubts(self) -> Iterator[str]:
        stated = self._sensor.false_alarms
        if stated is None or self.scans < 5:
            return
        spare = (self._spare - self._weak) / self.scans
        if 0 < stated < 0.01 and spare > 0.5 and self._spare > 20:
            yield (
                f"false_alarms is {stated:g}, which looks like a density. It is the mean number a scan; "
                f"this log has about {(self.detections - self._weak) / self.scans:.3g} detections a scan. "
                "Leave it out to have it learnt."
            )
        elif max(spare, stated) > 10 * max(min(spare, stated), 0.5):
            yield (
                f"false_alarms is {stated:g}, but about {spare:.3g} detections a scan are on no track. "
                "Leave it out to have it learnt."
            )


def _outside(log: Log, region: Floats) -> NDArray[np.bool_]:
    outside = np.zeros(len(log.times), dtype=np.bool_)
    for quantity, values, (low, high) in zip(log.quantities, log.measurements.T, region, strict=False):
        offsets = (values - low) % math.tau if quantity == "bearing" else values - low
        outside |= (offsets < 0) | (offsets > high - low)
    return outside
