"""The error of the SNR estimates. Both tables need the field `snr_db`."""

import math
from collections.abc import Sequence

import numpy as np

from hlmb._support import trajectories
from hlmb._support.types import Floats, Records
from hlmb.metrics._comparison import Comparison


def snr_errors(
    history: Records, truth: Records, *, cutoff: float = 30.0, mapping: Sequence[int] | None = None
) -> Floats:
    """Estimated minus true SNR in dB, for each row of the truth.

    It is NaN unless first-order OSPA pairs that row, within the cut-off, with the track that `match_labels`
    gives to its target.
    """
    run = Comparison(history, truth, mapping, cutoff)
    estimated = trajectories.column("history", run.history, "snr_db")
    true = trajectories.column("truth", truth, "snr_db")
    pairs = run.rightly_labelled(run.assign())
    errors = np.full(len(truth), np.nan)
    errors[pairs.target] = estimated[pairs.track] - true[pairs.target]
    return errors


def snr_rmse(
    history: Records, truth: Records, *, cutoff: float = 30.0, mapping: Sequence[int] | None = None
) -> float:
    """The root mean square of `snr_errors` over the run, in dB; NaN when there are none."""
    errors = snr_errors(history, truth, cutoff=cutoff, mapping=mapping)
    errors = errors[~np.isnan(errors)]
    return math.sqrt(np.mean(errors**2)) if len(errors) else math.nan
