"""The picture of tracks over their detections."""

import itertools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hlmb._support.types import Integers, Records
from hlmb.plot._axes import given_or_new, time_axis
from hlmb.plot._history import by_label, coasted_steps, coasting, has_snr
from hlmb.plot._series import MOST_BANDS
from hlmb.plot._view import View, shaded_range, view_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 20
_MOST_BOLD = 5000  # rows
_DOTTED = (0, (1, 1.6))


def tracks(
    history: Records,
    *,
    times: ArrayLike | None = None,
    positions: ArrayLike | None = None,
    amplitudes: ArrayLike | None = None,
    mapping: Sequence[int] | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the tracks from above, over detections shaded by their amplitude. Coasting is dotted.

    `positions` has x and y, in metres, in its first two columns: for range r and bearing b, give r cos b and
    r sin b. Of more than 200,000 detections, a sample is drawn. `mapping` lists the entries of the state that
    are x and y, if it does not begin [x, vx, y, vy].

    A state of one axis, or a `mapping` of one entry, is drawn against time. `positions` then has one number
    a detection, and `times` has the time of each one's scan.
    """
    view = view_of(
        history, times=times, positions=positions, amplitudes=amplitudes, scan_times=None, mapping=mapping
    )
    return draw_tracks(view, given_or_new(ax))


def draw_tracks(view: View, ax: "Axes") -> "Axes":
    paths = by_label(view.history)
    few = len(paths) <= _MOST_NAMED
    _draw_detections(view, ax)
    _draw_paths(view, list(paths.values()), 1.6 if few or len(view.history) <= _MOST_BOLD else 1.0, ax)
    _draw_ends(view, paths, few, ax)
    thinned = f" (1 detection in {view.stride:,} is drawn)" if view.stride > 1 else ""
    ax.set(xlabel=view.names[0], ylabel=view.names[1], title=f"Tracks: {len(paths):,}{thinned}")
    ax.margins(0.03)
    if view.against_time:
        time_axis(ax, view.scans)
    else:
        width, height = ax.dataLim.size
        ax.set_aspect("equal", adjustable="box" if width / 2 < height < width * 2 else "datalim")
    return ax


def _draw_detections(view: View, ax: "Axes") -> None:
    from matplotlib.colors import LinearSegmentedColormap

    points, levels = view.detections, view.levels
    size = float(np.clip(400 / np.sqrt(len(points) + 1), 1, 12))
    if levels is None or not len(points):
        ax.scatter(points[:, 0], points[:, 1], s=size, color="0.76", linewidths=0, rasterized=True)
        return
    order = np.argsort(levels)  # the strong on top
    low, high = shaded_range(levels)
    dots = ax.scatter(
        points[order, 0],
        points[order, 1],
        c=levels[order],
        s=size,
        cmap=LinearSegmentedColormap.from_list("echo", ["0.88", "0.25"]),
        vmin=low,
        vmax=high,
        linewidths=0,
        rasterized=True,
    )
    ax.figure.colorbar(dots, ax=ax, label="power of a detection (dB)", shrink=0.6, pad=0.02, aspect=30)


def _draw_paths(view: View, paths: list[tuple[Integers, str]], width: float, ax: "Axes") -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    coasted = coasted_steps(view.history, view.scans)
    parts = [(part, colour, kind) for rows, colour in paths for part, kind in _stretches(rows, coasted)]
    for dotted in (False, True) if coasted.any() else (False,):
        lines = LineCollection(
            [view.points[part] for part, _, kind in parts if kind == dotted],
            colors=[colour for _, colour, kind in parts if kind == dotted],
            linewidths=width,
            linestyles=[_DOTTED if dotted else "solid"],
        )
        ax.add_collection(lines)
    if coasted.any():
        # Under the axes, where it hides nothing.
        key = Line2D([], [], color="0.2", linestyle=_DOTTED, label="coasting")
        ax.legend(
            handles=[key],
            loc="upper right",
            bbox_to_anchor=(1, 0),
            borderaxespad=2.5,
            borderpad=0,
            frameon=False,
            fontsize="small",
        )


def _stretches(rows: Integers, coasted: NDArray[np.bool_]) -> Iterator[tuple[Integers, bool]]:
    """Cut a track where it starts or stops coasting. Neighbouring stretches share a row."""
    cuts = np.flatnonzero(np.diff(coasted[rows[1:]])) + 1
    for first, last in itertools.pairwise([0, *cuts, len(rows) - 1]):
        yield rows[first : last + 1], bool(coasted[rows[last]])


def _draw_ends(view: View, paths: dict[int, tuple[Integers, str]], few: bool, ax: "Axes") -> None:
    """A dot, hollow if the track ends coasting. Of many tracks, those in the picture of SNRs are named."""
    from matplotlib.patheffects import withStroke

    last, colours = [rows[-1] for rows, _ in paths.values()], [colour for _, colour in paths.values()]
    ends, fills = view.points[last], np.where(coasting(view.history)[last], "white", colours).tolist()
    ax.scatter(
        ends[:, 0],
        ends[:, 1],
        s=18 if few else 6,
        facecolors=fills,
        edgecolors=colours,
        linewidths=0.8,
        zorder=3,
    )
    halo = [withStroke(linewidth=2.5, foreground="white")]
    named = len(paths) if few else MOST_BANDS * has_snr(view.history)
    for label, end, colour in itertools.islice(zip(paths, ends, colours, strict=True), named):
        ax.annotate(str(label), end, (4, 3), textcoords="offset points", color=colour, path_effects=halo)
