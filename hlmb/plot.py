"""Pictures of a tracker's history and of its clutter maps. They need matplotlib: pip install 'hlmb[plot]'.

Each function draws on `ax` or `figure`, or on a new pyplot figure, and returns it. A track has the same
colour in every picture of one history.

>>> hlmb.plot.tracks(hlmb.simulation.crossing().truth).figure.savefig("truth.png")
"""

import itertools
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from hlmb._amplitude.decibels import to_db
from hlmb._models import fields
from hlmb._models.sensors import BearingSensor, PositionSensor, RangeBearingSensor, Sensor
from hlmb._support import checks, trajectories
from hlmb._support.types import Floats, Integers, Records

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["cardinality", "clutter_map", "overview", "snr", "tracks"]

# Grey is left to the detections.
_COLOURS = ("#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2", "#a5a614", "#17becf")
_MOST_DETECTIONS = 200_000
_MOST_NAMED = 20
_MOST_BANDS = 5
_MAP_TITLES = {"density": "Density of clutter", "level_db": "Level of clutter", "tail": "Tail of clutter"}


def tracks(
    history: Records,
    *,
    positions: ArrayLike | None = None,
    amplitudes: ArrayLike | None = None,
    mapping: Sequence[int] | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the tracks from above, each ending in a dot, over detections shaded by their amplitude.

    `positions` has x and y, in metres, in its first two columns: for range r and bearing b, give r cos b and
    r sin b. Of more than 200,000 detections, an even sample is drawn. `mapping` lists the entries of the
    state that are x and y, if it does not begin [x, vx, y, vy].
    """
    points = trajectories.positions("history", history, 2, mapping)
    detections, levels = _detections(positions, amplitudes)
    if _look_polar(detections, points):
        warnings.warn(
            "positions look like range and bearing, but are drawn as x and y. "
            "Give np.c_[r * np.cos(b), r * np.sin(b)].",
            stacklevel=2,
        )
    ax = _axes(ax)
    from matplotlib.collections import LineCollection

    unit, metres = _length_unit(np.r_[points, detections])
    _draw_detections(ax, detections / metres, levels)
    by_label = _by_label(history)
    paths = [points[rows] / metres for rows, _ in by_label.values()]
    colours = [colour for _, colour in by_label.values()]
    few = len(paths) <= _MOST_NAMED
    ax.add_collection(LineCollection(paths, colors=colours, linewidths=1.5 if few else 0.9))
    ends = np.reshape([path[-1] for path in paths], (-1, 2))
    ax.scatter(ends[:, 0], ends[:, 1], c=colours or None, s=20 if few else 7, linewidths=0, zorder=3)
    for label, end, colour in zip(by_label, ends, colours, strict=True) if few else ():
        ax.annotate(str(label), end, xytext=(4, 3), textcoords="offset points", color=colour)
    ax.set(xlabel=f"x ({unit})", ylabel=f"y ({unit})", title=f"Tracks: {len(paths):,}")
    width, height = ax.dataLim.size
    ax.margins(0.03)
    ax.set_aspect("equal", adjustable="box" if width / 2 < height < width * 2 else "datalim")
    return ax


def snr(history: Records, *, labels: ArrayLike | None = None, ax: "Axes | None" = None) -> "Axes":
    """Draw SNR against time, with a band of 2σ; by default for the five longest tracks."""
    return _snr(history, labels, ax, scan_times=None)


def _snr(
    history: Records, labels: ArrayLike | None, ax: "Axes | None", scan_times: ArrayLike | None
) -> "Axes":
    """`scan_times` makes the time count from the same midnight as in `cardinality`."""
    history = trajectories.settled(history)
    times, mean, std = (trajectories.column("history", history, f) for f in ("time", "snr_db", "snr_std_db"))
    by_label = _by_label(history)
    chosen = sorted(list(by_label)[:_MOST_BANDS]) if labels is None else np.ravel(labels).tolist()
    for label in chosen:
        if label not in by_label:
            raise ValueError(f"labels holds {label!r}, but the history has no such track.")
    ax = _axes(ax)
    origin = _time_axis(ax, times if scan_times is None else trajectories.all_scan_times(scan_times, times))
    for label in chosen:
        rows, colour = by_label[label]
        low, high = mean[rows] - 2 * std[rows], mean[rows] + 2 * std[rows]
        ax.fill_between(times[rows] - origin, low, high, color=colour, alpha=0.18, linewidth=0)
        ax.plot(times[rows] - origin, mean[rows], color=colour, linewidth=1.2, label=str(label))
    if chosen:
        ax.legend(ncols=_MOST_BANDS, fontsize="small", columnspacing=1, handlelength=1.2)
    some = labels is None and len(chosen) < len(by_label)
    ax.set(ylabel="SNR (dB)", title=f"SNR ± 2σ{f' of the {len(chosen)} longest tracks' if some else ''}")
    return ax


def cardinality(history: Records, *, scan_times: ArrayLike | None = None, ax: "Axes | None" = None) -> "Axes":
    """Draw the number of tracks in each scan. `scan_times` names the scans that have none."""
    times = trajectories.finite_column("history", trajectories.settled(history), "time")
    scans = trajectories.all_scan_times(scan_times, times)
    counts = np.bincount(np.searchsorted(scans, times), minlength=len(scans))
    ax = _axes(ax)
    ax.step(scans - _time_axis(ax, scans), counts, where="post", color="0.2", linewidth=1.2)
    ax.set(ylabel="tracks", title="Cardinality", ylim=(0, 1.1 * counts.max(initial=1)))
    ax.locator_params(axis="y", integer=True)
    return ax


def overview(
    history: Records,
    *,
    positions: ArrayLike | None = None,
    amplitudes: ArrayLike | None = None,
    scan_times: ArrayLike | None = None,
    mapping: Sequence[int] | None = None,
    figure: "Figure | None" = None,
) -> "Figure":
    """Draw `tracks` beside `snr` and `cardinality`. The SNR is left out if the tracker had no amplitudes."""
    has_snr = np.isfinite(trajectories.column("history", history, "snr_db")).any()
    figure = _new_figure(inches=(11, 6)) if figure is None else figure
    figure.figure.set_layout_engine("constrained")  # a subfigure has none of its own
    grid = figure.add_gridspec(2, 2, width_ratios=(3, 2))
    tracks(
        history,
        positions=positions,
        amplitudes=amplitudes,
        mapping=mapping,
        ax=figure.add_subplot(grid[:, 0]),
    )
    counts = cardinality(history, scan_times=scan_times, ax=figure.add_subplot(grid[int(has_snr) :, 1]))
    if has_snr:
        _snr(history, None, figure.add_subplot(grid[0, 1], sharex=counts), scan_times)
    return figure


def clutter_map(
    cells: Records,
    *,
    field: Literal["density", "level_db", "tail"] = "density",
    sensor: Sensor | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw one field of what `Tracker.clutter_map` returns. The density has a logarithmic scale.

    `sensor` is the model that owns the map, and tells what its coordinates are. Range and bearing are drawn
    from above, in the sensor's frame. Without it, they are recognised only if the second coordinate spans a
    full turn. Over any coordinates beyond two, the density is summed, and the other fields are averaged over
    the false alarms.

    >>> radar = hlmb.RangeBearingSensor(
    ...     range_std=10, bearing_std=0.01, region=[(0, 3e3), (-1, 1)],
    ...     clutter_map=hlmb.ClutterMap(false_alarms=[[40], [2], [0.1]]),
    ... )
    >>> tracker = hlmb.Tracker(motion=hlmb.ConstantVelocity(accel_std=1), sensor=radar)
    >>> hlmb.plot.clutter_map(tracker.clutter_map(), sensor=radar).figure.savefig("clutter.png")
    """
    checks.choice("field", field, tuple(_MAP_TITLES))
    edges, values = _flattened(cells, field)
    frame = _frame(edges, sensor)
    base = "rad" if frame == "angles" else "m"
    units = {"polar": "m·rad", "unknown": "unit"}.get(frame, f"{base}²" if len(edges) > 1 else base)
    label = {"density": f"false alarms a scan per {units}", "level_db": "dB", "tail": "0 for Rayleigh"}[field]
    low, high = _limits(values, field)
    scale: Literal["log", "linear"] = "log" if field == "density" else "linear"
    corners = _polar_corners(*edges) if frame == "polar" else np.meshgrid(*edges, indexing="ij")
    unit, metres = ("", 1.0) if frame in ("unknown", "angles") else _length_unit(np.array(corners))
    where = " from the sensor" if frame in ("polar", "sensor") else ""
    names = [f"{name}{where} ({unit})" if unit else f"coordinate {at}" for at, name in enumerate("xy")]
    names = ["bearing (rad)", "elevation (rad)"] if frame == "angles" else names
    ax = _axes(ax)
    ax.set(title=_MAP_TITLES[field], xlabel=names[0])
    if len(edges) == 1:
        ax.stairs(values.clip(low), edges[0] / metres, baseline=None, color="0.2")
        ax.set(ylabel=label, yscale=scale)
        ax.set_ylim((low / 1.2, high * 1.2) if scale == "log" else (low, high + 0.05 * (high - low)))
        return ax
    values = np.repeat(values, (corners[0].shape[1] - 1) // values.shape[1], axis=1)
    x, y = (each / metres for each in corners)
    mesh = ax.pcolormesh(x, y, values, norm=scale, vmin=low, vmax=high, cmap="viridis", rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=label, extend="min" if values.min() < low else "neither")
    ax.set(ylabel=names[1], aspect="equal" if unit and 0.2 < np.ptp(x) / np.ptp(y) < 5 else "auto")
    return ax


def _flattened(cells: Records, field: str) -> tuple[list[Floats], Floats]:
    """The edges of the cells along the first two coordinates, or the only one, and their values."""
    names = cells.dtype.names if isinstance(cells, np.ndarray) else None
    if not {"low", "high", "false_alarms", field} <= set(names or ()) or not cells.size:
        raise TypeError("cells must be the array that Tracker.clutter_map returns, or a slice of it.")
    if cells.ndim != cells["low"].shape[-1]:
        raise ValueError("cells has lost an axis. To draw one layer, slice it, as in cells[:, :, 2:3].")
    if np.isnan(cells[field]).any():
        raise ValueError(f"the map has no {field}. It is learnt only under hlmb.LearntClutter().")
    edges = [
        np.append(np.unique(cells["low"][..., axis]), cells["high"][..., axis].max())
        for axis in range(min(cells.ndim, 2))
    ]
    rest, false_alarms = tuple(range(2, cells.ndim)), cells["false_alarms"]
    if field != "density":
        return edges, np.average(cells[field], axis=rest, weights=false_alarms) if rest else cells[field]
    areas = np.prod((cells["high"] - cells["low"])[..., :2], axis=-1)
    return edges, (false_alarms / areas).sum(axis=rest)


def _frame(edges: list[Floats], sensor: Sensor | None) -> str:
    """Whether the cells are "polar", "angles", x and y of the "sensor" or on the "ground", or "unknown"."""
    if sensor is None:
        full_turn = len(edges) == 2 and edges[0][0] >= 0 and abs(np.ptp(edges[1]) - 2 * np.pi) < 0.01
        return "polar" if full_turn else "unknown"
    fields.instance("sensor", sensor, Sensor)
    if sensor.clutter_map and sensor.clutter_map.frame == "ground":
        return "ground"
    if isinstance(sensor, RangeBearingSensor) and len(edges) == 2:
        return "polar"
    if isinstance(sensor, BearingSensor):
        return "angles"
    return "sensor" if isinstance(sensor, PositionSensor) else "unknown"


def _limits(values: Floats, field: str) -> tuple[float, float]:
    """A scale is never so narrow that an even map looks patchy, nor stretched by cells that are empty."""
    low, high = float(values.min()), float(values.max())
    if field == "density":
        return float(np.clip(low, high / 1e6, high / 10)), high
    return (0.0, max(high, 1.0)) if field == "tail" else (min(low, high - 3), high)


def _polar_corners(ranges: Floats, bearings: Floats) -> tuple[Floats, Floats]:
    """x and y of a mesh that cuts each cell into slices of at most 2°, so that its arcs look round."""
    slices = int(np.ceil(np.degrees(bearings[1] - bearings[0]) / 2))
    fine = np.linspace(bearings[0], bearings[-1], slices * (len(bearings) - 1) + 1)
    return np.outer(ranges.clip(0), np.cos(fine)), np.outer(ranges.clip(0), np.sin(fine))


def _length_unit(metres: Floats) -> tuple[str, float]:
    return ("km", 1e3) if np.abs(metres).max(initial=0) >= 5e3 else ("m", 1.0)


def _new_figure(inches: tuple[float, float] | None = None) -> "Figure":
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError("Pictures need matplotlib: pip install 'hlmb[plot]'.") from None
    return pyplot.figure(figsize=inches, layout="constrained")


def _axes(ax: "Axes | None") -> "Axes":
    return _new_figure().add_subplot() if ax is None else ax


def _by_label(history: Records) -> dict[int, tuple[Integers, str]]:
    """The rows and colour of each track, longest first, so that those that matter most differ in colour."""
    labels = trajectories.labels("history", history)
    order = np.lexsort((trajectories.column("history", history, "time"), labels))
    distinct, starts, lengths = np.unique(labels[order], return_index=True, return_counts=True)
    rows = np.split(order, starts)[1:]
    ranked = zip(np.argsort(-lengths, kind="stable"), itertools.cycle(_COLOURS))
    return {int(distinct[at]): (rows[at], colour) for at, colour in ranked}


def _time_axis(ax: "Axes", times: Floats) -> float:
    """Label the axis, and return the time to count from: an axis of Unix times cannot be read."""
    origin = float(np.floor(times.min() / 86400) * 86400) if len(times) and times.min() > 1e6 else 0.0
    dated = 1e9 < origin < 4e9
    start = f"{datetime.fromtimestamp(origin, UTC):%Y-%m-%d %H:%M} UTC" if dated else f"{origin:.0f}"
    ax.set_xlabel(f"time (s) from {start}" if origin else "time (s)")
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.grid(alpha=0.3)
    return origin


def _detections(positions: ArrayLike | None, amplitudes: ArrayLike | None) -> tuple[Floats, Floats | None]:
    points = np.empty((0, 2)) if positions is None else checks.finite("positions", positions)
    if points.ndim != 2 or points.shape[1] < 2:
        raise ValueError(f"positions has shape {points.shape}, but it must have a row (x, y) a detection.")
    sample = slice(None, None, len(points) // (_MOST_DETECTIONS + 1) + 1)
    if amplitudes is None:
        return points[sample, :2], None
    values = checks.non_negative("amplitudes", amplitudes)
    if values.shape != (len(points),):
        raise ValueError(f"amplitudes has shape {values.shape}, but there are {len(points)} positions.")
    # Amplitudes may have any scale, so one of 0 is drawn as the weakest of the others.
    weakest = values.min(where=values > 0, initial=values.max(initial=0) or 1)
    return points[sample, :2], np.asarray(to_db(values[sample].clip(weakest)))


def _look_polar(detections: Floats, points: Floats) -> bool:
    """Whether the detections' y could be an angle, while the tracks' y could not."""
    if not len(detections) or detections[:, 0].min() < 0:
        return False
    return bool(np.abs(detections[:, 1]).max() <= 2 * np.pi < np.abs(points[:, 1]).max(initial=0) / 10)


def _draw_detections(ax: "Axes", points: Floats, levels: Floats | None) -> None:
    from matplotlib.colors import LinearSegmentedColormap

    size = float(np.clip(500 / np.sqrt(len(points) + 1), 1, 12))
    if levels is None or not len(points):
        ax.scatter(points[:, 0], points[:, 1], s=size, color="0.75", linewidths=0, rasterized=True)
        return
    order = np.argsort(levels)  # the strong on top
    dots = ax.scatter(
        points[order, 0],
        points[order, 1],
        c=levels[order],
        s=size,
        cmap=LinearSegmentedColormap.from_list("echo", ["0.88", "0.15"]),
        vmin=np.quantile(levels, 0.01),
        vmax=np.quantile(levels, 0.999),
        linewidths=0,
        rasterized=True,
    )
    ax.figure.colorbar(dots, ax=ax, label="power of a detection (dB)", shrink=0.6, pad=0.02, aspect=30)
