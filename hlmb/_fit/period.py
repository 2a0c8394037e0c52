"""Guessing a sensor's scan period from the time stamps of its detections.

Every test looks only at plots that are a few scans apart at most, so that neither a pause, nor a lull, nor
an antenna whose speed wanders spoils it. A test that finds no period returns 0.
"""

import math
from collections.abc import Sequence

import numpy as np

from hlmb._files.scans.counters import has_plot_stamps, regular_interval
from hlmb._files.scans.detections import DetectionRows
from hlmb._support.types import Floats, Integers

ANCHORS = 250  # the plots that are compared with those after them
MOST_PLOTS_A_SCAN = 8000
LEAST_SCANS = 4
LEAST_COHERENCE = 0.7  # stamps rounded to a quarter of a turn still give 0.8


def scan_period(plots: DetectionRows, quantities: Sequence[str]) -> float:
    """One sensor's seconds a scan; 0 if its time stamps are to be taken as they are."""
    plots = plots.take(np.argsort(plots.times, kind="stable"))
    distinct = np.unique(plots.times)
    if len(distinct) < 20:
        return 0.0
    times, own_stamps = plots.times - distinct[0], has_plot_stamps(plots.times)
    places, bearings = _places(plots.measurements, quantities)
    # One target that circles the origin, or is seen in spells, must not pass for an antenna or for bursts.
    period = 0.0 if _is_one_path(places) else _pattern_period(times, places, bearings)
    if own_stamps:
        return period or _revisit_period(times, places) or _usual_interval(distinct)
    # The stamps may well be scans. They are not if several fall within a period, in which no target returns.
    several = np.mean(np.diff(distinct) < period / 2) > 0.02
    if several and np.median(_revisits(times, places)) > period / 2:
        return period
    return 0.0 if regular_interval(distinct) else _restoring_interval(distinct)


def _pattern_period(times: Floats, places: Floats, bearings: Floats | None) -> float:
    bursts, span = _bursts(times)
    turn = 0.0 if bearings is None else _turn_period(times, bearings) or _sweep_period(times, bearings)
    if not bursts:
        return turn
    # Evenly spaced targets make several bursts to a scan, and a sensor that rests, several scans to a burst.
    if turn > 1.5 * bursts or 0 < turn < span / 2:
        return turn
    again = _revisit_period(times, places)
    sparse = np.count_nonzero(np.diff(times) > bursts / 2) > len(times) / 2
    return again if (sparse and again > 1.5 * bursts) or 0 < again < span / 2 else bursts


def _places(measurements: Floats, quantities: Sequence[str]) -> tuple[Floats, Floats | None]:
    """Each plot as x + iy, and its bearing if it has one."""
    if "bearing" in quantities:
        bearings = measurements[:, quantities.index("bearing")]
        ranges = measurements[:, quantities.index("range")] if "range" in quantities else 1.0
        return ranges * np.exp(1j * bearings), bearings
    if len(quantities) == 1:
        return measurements[:, 0], None
    places = measurements[:, 0] + 1j * np.nan_to_num(measurements[:, 1])
    return places, np.angle(places)


def _is_one_path(places: Floats) -> bool:
    return bool(np.quantile(np.abs(np.diff(places)), 0.95) < 0.3 * np.std(places))


def _anchors(count: int) -> Integers:
    return np.unique(np.linspace(0, count - 2, ANCHORS).astype(np.int64))


def _usual_interval(times: Floats) -> float:
    """The usual gap between these distinct times, if most gaps are that and few are much shorter."""
    gaps = np.diff(times)
    if len(gaps) < LEAST_SCANS:
        return 0.0
    usual = np.quantile(gaps, 0.3, method="lower")
    for _ in range(3):  # A window that is off centre would bias the mean.
        single = np.abs(gaps - usual) < 0.3 * usual
        usual = gaps[single].mean()
    return float(usual) if single.mean() >= 0.5 and np.mean(gaps < usual / 2) < 0.02 else 0.0


def _restoring_interval(stamps: Floats) -> float:
    """The period of scans that are regular but for a late one or a pause, if it restores some empty ones."""
    interval, gaps = _usual_interval(stamps), np.diff(stamps)
    # It must merge no scans, nor fill a log that is mostly pauses.
    harmless = interval / 2 < gaps.min() and gaps.mean() < 20 * interval
    return interval if harmless and gaps.max() > 1.5 * interval else 0.0


def _bursts(times: Floats) -> tuple[float, float]:
    """The interval between bursts of stamps and their usual length, if they fill under half of the time."""
    times = np.unique(times)
    gaps = np.diff(times)
    longest = np.sort(gaps)[::-1]
    for rank in np.unique(np.geomspace(LEAST_SCANS, len(gaps) - 1, 20).astype(np.int64)):
        breaks = np.flatnonzero(gaps > longest[rank] / 3)
        starts, ends = times[np.r_[0, breaks + 1]], times[np.r_[breaks, -1]]
        period = _usual_interval(starts) if 2 * LEAST_SCANS <= len(starts) < len(times) else 0.0
        if period and np.quantile(ends - starts, 0.99) < period / 2:
            return period, float(np.median(ends - starts))
    return 0.0, 0.0


def _turn_period(times: Floats, bearings: Floats) -> float:
    """The period of a turning antenna: between any two plots, it turns by 2π (their lag) / (its period)."""
    strides = np.unique(np.geomspace(1, 20 * MOST_PLOTS_A_SCAN, 100).astype(np.int64))
    first = np.repeat(_anchors(len(times)), len(strides))
    second = first + np.resize(strides, len(first))
    first, second = first[second < len(times)], second[second < len(times)]
    order = np.argsort(times[second] - times[first])
    lags, turns = ((values[second] - values[first])[order] for values in (times, bearings))

    def residuals(rate: float, most_turns: float) -> tuple[Floats, Floats]:
        within = slice(*np.searchsorted(lags, np.array([0.1, most_turns]) * math.tau / abs(rate)))
        return lags[within], turns[within] - rate * lags[within]

    gaps = np.diff(times)
    shortest = np.median(gaps[gaps > 0]) / 2
    longest = min(times[-1] / (LEAST_SCANS - 1), 2 * MOST_PLOTS_A_SCAN * shortest)
    rates = math.tau / np.exp(np.arange(math.log(shortest), math.log(longest), 0.02))
    # A few targets also fit some faster rates, but those explain fewer pairs.
    rate, support = 0.0, min(len(times), ANCHORS) / 2
    for candidate in np.r_[rates, -rates]:
        agreement = np.cos(residuals(candidate, 1.5)[1])
        if agreement.sum() > max(support, LEAST_COHERENCE * len(agreement)):
            rate, support = candidate, agreement.sum()
    if not rate:
        return 0.0
    for most_turns in (1.5, 6, 24, 96):
        spans, errors = residuals(rate, most_turns)
        errors = (errors + math.pi) % math.tau - math.pi
        if np.cos(errors).mean() > LEAST_COHERENCE:
            # The weighted median, since a pair that spans a pause has any error.
            order = np.argsort(errors / spans)
            middle = order[np.searchsorted(np.cumsum(spans[order]), spans.sum() / 2)]
            rate += errors[middle] / spans[middle]
    return float(math.tau / abs(rate))


def _sweep_period(times: Floats, bearings: Floats) -> float:
    """The period of a beam that crosses a sector one way, and then flies back."""
    offsets = np.angle(np.exp(1j * bearings) * np.exp(-1j * bearings).sum())
    steps = np.diff(offsets) * np.sign(np.median(np.diff(offsets)))
    if np.mean(steps > 0) < 0.75:
        return 0.0
    return _usual_interval(np.unique(times[1:][steps < -np.std(offsets)]))


def _revisits(times: Floats, places: Floats) -> Floats:
    """The time from each of some plots to the nearest, in space, of those that follow it."""
    lags = []
    for row in _anchors(len(times)):
        start = int(np.searchsorted(times, times[row], side="right"))
        distances = np.abs(places[start : start + MOST_PLOTS_A_SCAN // 4] - places[row])
        if len(distances):
            lags.append(times[start + np.argmin(distances)] - times[row])
    return np.array(lags)


def _revisit_period(times: Floats, places: Floats) -> float:
    """The lag at which targets are seen again: for positions in a frame that is not the sensor's."""
    lags = _revisits(times, places)
    alike = np.abs(lags[:, None] - lags) < 0.03 * lags[:, None]
    votes = alike.sum(axis=1)
    if votes.max() < max(10, 0.15 * len(lags)):
        return 0.0
    # A target that stands still is as near after several scans as after one.
    shortest = np.argmin(np.where(2 * votes >= votes.max(), lags, np.inf))
    period = float(np.median(lags[np.abs(lags - lags[shortest]) < 0.1 * lags[shortest]]))
    return period if period > 1.5 * np.median(np.diff(times)) else 0.0
