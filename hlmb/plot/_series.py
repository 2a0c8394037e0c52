"""The pictures against time: the tracks' SNRs, and their number."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hlmb._support import trajectories
from hlmb._support.types import Records
from hlmb.plot._axes import given_or_new, time_axis
from hlmb.plot._history import by_label, coasting, settled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_BANDS = 5
_LEGEND: dict[str, Any] = {
    "loc": "upper left",
    "fontsize": "small",
    "columnspacing": 1,
    "handlelength": 1.2,
    "frameon": False,
    "borderaxespad": 0.1,
}


def snr(history: Records, *, labels: ArrayLike | None = None, ax: "Axes | None" = None) -> "Axes":
    """Draw SNR against time, with a band of 2σ; by default for the five longest tracks."""
    return draw_snr(history, labels, ax, scan_times=None)


def draw_snr(
    history: Records, labels: ArrayLike | None, ax: "Axes | None", scan_times: ArrayLike | None
) -> "Axes":
    """`scan_times` makes the time count from the same midnight as in `cardinality`."""
    history = trajectories.settled(history)
    times, mean, std = (trajectories.column("history", history, f) for f in ("time", "snr_db", "snr_std_db"))
    paths = by_label(history)
    chosen = sorted(list(paths)[:MOST_BANDS]) if labels is None else np.ravel(labels).tolist()
    for label in chosen:
        if label not in paths:
            raise ValueError(f"labels holds {label!r}, but the history has no such track.")
    ax = given_or_new(ax)
    origin = time_axis(ax, times if scan_times is None else trajectories.all_scan_times(scan_times, times))
    for label in chosen:
        rows, colour = paths[label]
        low, high = mean[rows] - 2 * std[rows], mean[rows] + 2 * std[rows]
        ax.fill_between(times[rows] - origin, low, high, color=colour, alpha=0.18, linewidth=0)
        ax.plot(times[rows] - origin, mean[rows], color=colour, linewidth=1.2, label=str(label))
    if chosen:
        ax.margins(y=0.2)  # room for the legend
        ax.legend(ncols=MOST_BANDS, **_LEGEND)
    some = labels is None and len(chosen) < len(paths)
    ax.set(ylabel="SNR (dB)", title=f"SNR ± 2σ{f' of the {len(chosen)} longest tracks' if some else ''}")
    return ax


def cardinality(history: Records, *, scan_times: ArrayLike | None = None, ax: "Axes | None" = None) -> "Axes":
    """Draw the number of tracks in each scan, and how many coast. `scan_times` names the scans with none."""
    history = settled(history)
    times = trajectories.finite_column("history", history, "time")
    scans = trajectories.all_scan_times(scan_times, times)
    at = np.searchsorted(scans, times)
    counts, coasts = (np.bincount(each, minlength=len(scans)) for each in (at, at[coasting(history)]))
    ax = given_or_new(ax)
    shown = scans - time_axis(ax, scans)
    ax.step(shown, counts, where="post", color="0.2", linewidth=1.0, marker="." if len(scans) == 1 else "")
    if coasts.any():
        ax.fill_between(shown, coasts, step="post", color="0.75", linewidth=0, label="of which coasting")
        ax.legend(**_LEGEND)
    # A count of 0 must not hide behind the axis.
    ax.set(ylabel="tracks", title="Cardinality", ylim=np.multiply((-0.04, 1.25), counts.max(initial=1)))
    ax.locator_params(axis="y", integer=True)
    return ax
