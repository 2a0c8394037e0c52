"""The figures of the study's first run: its truth, tracks and SNR estimates."""

import itertools
from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hlmb import metrics
from hlmb._support.types import Records
from hlmb.paper._figures import style
from hlmb.paper._published import MODELS
from hlmb.paper._study import SNR_ESTIMATORS, Case, Run, keeps_labels
from hlmb.simulation import Scene


def truth(scene: Scene) -> Figure:
    figure, (plane, snr) = style.panels("The scenario: circles start and triangles stop", 1, 2, size=(10, 5))
    x, y = scene.measurements[scene.origins < 0].T / 1e3
    plane.scatter(x, y, s=2, color=style.GREY, linewidths=0, label="False alarms of all scans")
    for label, rows in _by_label(scene.truth):
        colour = style.TARGET_COLOURS[label]
        x, y = rows["state"][:, [0, 2]].T / 1e3
        plane.plot(x, y, color=colour, label=f"Target {label}")
        plane.plot(x[0], y[0], "o", x[-1], y[-1], "^", color=colour, markerfacecolor="white")
        snr.plot(rows["time"], rows["snr_db"], color=colour)
    plane.set(xlabel="x, km", ylabel="y, km", xlim=(0, 12), ylim=(0, 12), aspect="equal")
    snr.set(xlabel="Time, s", ylabel="SNR, dB", xlim=(0, 100), ylim=(5, 30))
    return style.with_legend(figure)


def tracks(runs: Mapping[Case, Run]) -> Figure:
    title = "Tracks of the first run under Swerling 1, coloured by the target on which they began"
    figure, grid = style.panels(title, 2, 3, size=(11, 8.5), shared=True)
    cases = [case for case in runs if case.swerling == 1]
    for axes, case in zip(grid, cases, strict=True):
        history, true = runs[case].history, runs[case].scene.truth
        for _, rows in _by_label(true):
            _plot_path(axes, rows, color="#dddddd", linewidth=6, label="Truth")
        for target, rows in _tracks_by_first_target(runs[case]):
            if target is None:
                _plot_path(axes, rows, color=style.BLACK, marker=".", markersize=3, label="Other tracks")
            else:
                _plot_path(axes, rows, color=style.TARGET_COLOURS[target], label=f"Track {target}")
        verdict = "kept" if keeps_labels(history, true) else "lost"
        axes.set_title(f"{case.name}: labels {verdict}")
        axes.set(xlabel="x, km", ylabel="y, km", xlim=(0, 8), ylim=(0, 12))
        axes.label_outer()
    return style.with_legend(figure)


def snr_estimates(runs: Mapping[Case, Run]) -> Figure:
    title = "SNR in the first run: true (solid) and estimated (dashed)"
    figure, grid = style.panels(title, 2, len(SNR_ESTIMATORS), size=(12, 7), shared=True)
    for axes, (swerling, name) in zip(grid, itertools.product(MODELS, SNR_ESTIMATORS), strict=True):
        run = runs[Case(name, swerling)]
        for label, rows in _by_label(run.scene.truth):
            colour = style.TARGET_COLOURS[label]
            axes.plot(rows["time"], rows["snr_db"], color=colour, label=f"Target {label}")
        for target, rows in _tracks_by_first_target(run):
            if target is not None:
                axes.plot(rows["time"], rows["snr_db"], "--", color=style.TARGET_COLOURS[target], linewidth=1)
        axes.set_title(f"{name}, Swerling {swerling}")
        axes.set(xlabel="Time, s", ylabel="SNR, dB", xlim=(0, 100), ylim=(5, 32))
        axes.label_outer()
    return style.with_legend(figure)


def _by_label(table: Records) -> Iterator[tuple[int, Records]]:
    for label in np.unique(table["label"]).tolist():
        yield label, table[table["label"] == label]


def _tracks_by_first_target(run: Run) -> list[tuple[int | None, Records]]:
    """Return the rows of each track, with the target that it followed up to the crossing, in their order."""
    target_of = metrics.match_labels(run.history[run.history["time"] < 50], run.scene.truth)
    found = [(target_of.get(label), rows) for label, rows in _by_label(run.history)]
    return sorted(found, key=lambda track: track[0] or np.inf)


def _plot_path(axes: Axes, rows: Records, **properties: str | float) -> None:
    (line,) = axes.plot(*rows["state"][:, [0, 2]].T / 1e3)
    line.set(**properties)
