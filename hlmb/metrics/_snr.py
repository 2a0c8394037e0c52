"""The error of the SNR estimates. Both tables need the field `snr_db`."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from hlmb._support import trajectories
from hlmb._support.frames import Frame
from hlmb._support.types import Floats
from hlmb.metrics._comparison import Comparison


def snr_errors(
    history: Frame,
    truth: Frame,
    *,
    cutoff: float = 30.0,
    mapping: Sequence[int] | None = None,
    scan_times: ArrayLike | None = None,
    max_gap: float | None = None,
) -> Floats:
    """Estimated minus true SNR in dB, for each row of the truth.

    It is NaN unless first-order OSPA pairs that row, within the cut-off, with the track that `match_labels`
    gives to its target. If the truth is interpolated, each scan's error goes to the target's nearest row, and
    a row keeps that of its nearest scan.
    """
    run = Comparison(history, truth, mapping, cutoff, scan_times, max_gap)
    errors = _errors(run)
    if run.sources is None:
        return errors
    rows, seconds_away = run.sources
    by_nearness = np.argsort(seconds_away, kind="stable")
    served, first = np.unique(rows[by_nearness], return_index=True)
    given = np.full(run.given_rows, np.nan)
    given[served] = errors[by_nearness[first]]
    return given


def snr_rmse(
    history: Frame,
    truth: Frame,
    *,
    cutoff: float = 30.0,
    mapping: Sequence[int] | None = None,
    scan_times: ArrayLike | None = None,
    max_gap: float | None = None,
) -> float:
    """The root mean square of the SNR errors of all scans, in dB; NaN when there are none."""
    errors = _errors(Comparison(history, truth, mapping, cutoff, scan_times, max_gap))
    errors = errors[~np.isnan(errors)]
    return math.sqrt(np.mean(errors**2)) if len(errors) else math.nan


def _errors(run: Comparison) -> Floats:
    estimated = trajectories.column("history", run.history, "snr_db")
    true = trajectories.column("truth", run.truth, "snr_db")
    pairs = run.rightly_labelled(run.assign())
    errors = np.full(len(true), np.nan)
    errors[pairs.target] = estimated[pairs.track] - true[pairs.target]
    return errors
