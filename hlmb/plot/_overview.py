"""The tracks, their SNRs and their number in one figure."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from hlmb._support.types import Records
from hlmb.plot._axes import new_figure
from hlmb.plot._history import has_snr
from hlmb.plot._series import cardinality, draw_snr
from hlmb.plot._tracks import draw_tracks
from hlmb.plot._view import view_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def overview(
    history: Records,
    *,
    times: ArrayLike | None = None,
    positions: ArrayLike | None = None,
    amplitudes: ArrayLike | None = None,
    scan_times: ArrayLike | None = None,
    mapping: Sequence[int] | None = None,
    figure: "Figure | None" = None,
) -> "Figure":
    """Draw `tracks` with `snr` and `cardinality`. The SNR is left out if the tracker had no amplitudes."""
    view = view_of(
        history,
        times=times,
        positions=positions,
        amplitudes=amplitudes,
        scan_times=scan_times,
        mapping=mapping,
    )
    with_snr = has_snr(view.history)
    figure = new_figure(inches=(11, 6)) if figure is None else figure
    figure.figure.set_layout_engine("constrained")  # a subfigure has none of its own
    if view.against_time:
        grid = figure.add_gridspec(2 + with_snr, height_ratios=(3, 1.2, 1) if with_snr else (4, 1))
        main = draw_tracks(view, figure.add_subplot(grid[0]))
        counts, snr_place = figure.add_subplot(grid[-1], sharex=main), grid[1]
    else:
        grid = figure.add_gridspec(2, 2, width_ratios=(3, 2))
        draw_tracks(view, figure.add_subplot(grid[:, 0])).set_adjustable("datalim")
        counts, snr_place = figure.add_subplot(grid[int(with_snr) :, 1]), grid[0, 1]
    cardinality(history, scan_times=view.scans, ax=counts)
    if with_snr:
        bands = draw_snr(history, None, figure.add_subplot(snr_place, sharex=counts), view.scans)
        bands.xaxis.label.set_visible(not view.against_time)
    return figure
