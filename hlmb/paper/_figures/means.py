"""The figures of means over all runs, scan by scan."""

from collections.abc import Callable, Mapping, Sequence
from operator import attrgetter

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hlmb._support.types import Floats
from hlmb.paper._figures import style
from hlmb.paper._published import MODELS, Swerling
from hlmb.paper._study import OSPA_PARTS, SNR_ESTIMATORS, Case, Summary

_EVERY_FILTER = tuple(style.FILTER_COLOURS)

# The best filters' curves nearly coincide, so those drawn first are wider and show from under the rest.
_WIDTHS = {"GM-LMB-K": 4.5, "GM/SMC-HLMB": 3.0, "GM/G-HLMB": 1.7}


def ospa(results: Mapping[Case, Summary], *, swerling: Swerling) -> Figure:
    figure, grid = style.panels(f"Mean labelled OSPA under Swerling {swerling}", 2, 2, size=(11, 7.5))
    for axes, part in zip(grid, OSPA_PARTS, strict=True):
        for name in _EVERY_FILTER:
            summary = results[Case(name, swerling)]
            _plot(axes, name, summary.times, summary.ospa[part])
        axes.set(title=part.capitalize(), ylabel="Error, m")
        axes.set_ylim(bottom=0)
    note = "Labels are matched once a run,\nso a swap counts either before\nthe crossing or after it."
    grid[2].text(0.55, 0.97, note, transform=grid[2].transAxes, va="top", fontsize=8)
    return style.with_legend(figure)


def snr_rmse(results: Mapping[Case, Summary]) -> Figure:
    figure = _both_models("RMSE of the SNR", "RMSE, dB", results, SNR_ESTIMATORS, attrgetter("snr_rmse"))
    figure.axes[0].set_ylim(bottom=0)
    return style.with_legend(figure)


def cardinality(results: Mapping[Case, Summary]) -> Figure:
    figure = _both_models("Mean number of tracks", "Tracks", results, _EVERY_FILTER, attrgetter("tracks"))
    for axes in figure.axes:
        axes.axhline(3, color="#dddddd", linewidth=6, zorder=1, label="Truth")
    figure.axes[0].set_ylim(2.7, 3.2)
    return style.with_legend(figure)


def _both_models(
    title: str,
    quantity: str,
    results: Mapping[Case, Summary],
    names: Sequence[str],
    curve: Callable[[Summary], Floats],
) -> Figure:
    figure, grid = style.panels(title, 1, 2, size=(11, 4.4), shared=True)
    for axes, swerling in zip(grid, MODELS, strict=True):
        for name in names:
            summary = results[Case(name, swerling)]
            _plot(axes, name, summary.times, curve(summary))
        axes.set(title=f"Swerling {swerling}", ylabel=quantity)
        axes.label_outer()
    return figure


def _plot(axes: Axes, name: str, times: Floats, values: Floats) -> None:
    colour, width = style.FILTER_COLOURS[name], _WIDTHS.get(name, 1.1)
    axes.plot(times, values, color=colour, linewidth=width, label=name)
    axes.set(xlabel="Time, s", xlim=(0, times[-1]))
