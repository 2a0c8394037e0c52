"""The web page that replays a run. `replay.html` lays it out, and `replay.js` draws what is gathered here."""

import base64
import hashlib
import json
import os
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hlmb._models import fields
from hlmb._support.atomic import replacing
from hlmb._support.types import Floats, Integers, Records
from hlmb._tracking.tracker import Tracker
from hlmb.plot._axes import time_origin
from hlmb.plot._cells import Grid, fields_to_draw, grid_of, outline, to_scale, whose
from hlmb.plot._history import COLOURS, by_label, coasted_steps, coasting, has_snr
from hlmb.plot._view import View, shaded_range, view_of

# Beyond these, a browser draws too few scans a second.
MOST_AT_ONCE = 500
MOST_ROWS = 40_000
MOST_SCANS = 50_000
_MAP_PIXELS = 240


def replay(
    history: Records,
    path: str | os.PathLike[str],
    *,
    times: ArrayLike | None = None,
    positions: ArrayLike | None = None,
    amplitudes: ArrayLike | None = None,
    scan_times: ArrayLike | None = None,
    mapping: Sequence[int] | None = None,
    tracker: Tracker | None = None,
) -> None:
    """Write a web page that replays the run. It is one file, and uses no network.

    `times` has the time of each detection's scan, as `Tracker.run` takes it. The clutter maps of `tracker`
    are drawn as they stand. The other arguments are as in `overview`. With a `mapping`, a track's speed comes
    from its successive positions. A large run is thinned, and the page then says so.

    >>> scene = hlmb.simulation.crossing()
    >>> hlmb.plot.replay(scene.truth, "run.html", times=scene.times, positions=scene.measurements)
    """
    if times is None and positions is not None:
        raise ValueError(
            "a replay shows each detection in its scan, so positions need their times. Give times=."
        )
    if tracker is not None:
        fields.instance("tracker", tracker, Tracker)
    view = view_of(
        history,
        times=times,
        positions=positions,
        amplitudes=amplitudes,
        scan_times=scan_times,
        mapping=mapping,
    )
    speeds = _speeds(view.history, 1 if view.against_time else 2, mapping)
    written = page([view], speeds, title=Path(path).stem, tracker=tracker)
    with replacing(Path(path)) as file:
        file.write(written)


def page(
    views: Sequence[View],
    speeds: Floats,
    *,
    title: str,
    tracker: Tracker | None,
    sensor_names: Sequence[str | int] | None = None,
    whose_snr: str = "",
    speed_unit: str = " m/s",
) -> bytes:
    """The page of views that share their history and detections. The first is drawn large."""
    view = views[0]
    history, (origin, time_name) = view.history, time_origin(view.scans)
    paths = by_label(history)
    rows, scans, notes = _thinned(view, [rows for rows, _ in paths.values()])
    colours = np.empty(len(history), np.int64)
    for own, colour in paths.values():
        colours[own] = COLOURS.index(colour)
    times = np.empty(0) if view.times is None else view.times
    in_time = np.argsort(times, kind="stable")
    levels = view.levels[in_time] if view.levels is not None and len(times) else None
    at, coasts = np.searchsorted(view.scans, history["time"]), coasting(history)
    return _html(
        {
            "title": title,
            "notes": notes,
            "colours": COLOURS,
            "timeName": time_name,
            "whoseSnr": whose_snr,
            "speedUnit": speed_unit,
            "scans": {
                "time": view.scans[scans] - origin,
                "tracks": np.bincount(at, minlength=len(view.scans))[scans],
                "coasting": np.bincount(at[coasts], minlength=len(view.scans))[scans],
                # The detections up to and including each scan.
                "detections": np.searchsorted(times[in_time], view.scans[scans], side="right"),
            },
            "rows": {
                "label": history["label"][rows],
                "colour": colours[rows],
                "scan": np.searchsorted(scans, at[rows]),
                "speed": speeds[rows],
                "snr": history["snr_db"][rows] if has_snr(history) else np.full(len(rows), np.nan),
                "coasting": coasts[rows],
                "coasted": coasted_steps(history[rows], view.scans[scans]),
            },
            "power": None if levels is None else {"levels": levels, "range": shaded_range(levels)},
            "views": [_placed(each, rows, in_time) for each in views],
            "maps": [] if tracker is None else _maps(tracker, sensor_names),
        }
    )


def _speeds(history: Records, axes: int, mapping: Sequence[int] | None) -> Floats:
    states = history["state"] if history["state"].ndim == 2 else history["state"][:, None]
    if mapping is None and states.shape[1] > 1:
        return np.asarray(np.linalg.norm(states[:, 1 : 2 * axes : 2], axis=1))
    points, speeds = states[:, [0] if mapping is None else list(mapping)], np.full(len(history), np.nan)
    for rows, _ in by_label(history).values():
        steps = np.diff(history["time"][rows])
        moves = np.linalg.norm(np.diff(points[rows], axis=0), axis=1)
        speeds[rows[1:][steps > 0]] = moves[steps > 0] / steps[steps > 0]
    return speeds


def _thinned(view: View, paths: list[Integers]) -> tuple[Integers, Integers, list[str]]:
    """The rows to draw, a track at a time; the scans to draw; and what that leaves out."""
    at, notes = np.searchsorted(view.scans, view.history["time"]), []
    kept: list[Integers] = []
    at_once = np.zeros(len(view.scans), np.int64)
    for rows in paths:
        if at_once[at[rows]].max() < MOST_AT_ONCE:
            at_once[at[rows]] += 1
            kept.append(rows)
    if len(kept) < len(paths):
        notes.append(f"{len(kept):,} of the {len(paths):,} tracks, chosen longest first")
    rows = np.concatenate([np.empty(0, np.int64), *kept])
    stride = int(np.ceil(max(1, len(rows) / MOST_ROWS, len(view.scans) / MOST_SCANS)))
    if stride > 1:
        notes.append(f"the tracks of 1 scan in {stride:,}")
    if view.stride > 1:
        notes.append(f"1 detection in {view.stride:,}")
    # Counted from the end, so that the replay stops where the run did.
    scans = np.arange(len(view.scans))[::-stride][::-1]
    return rows[np.isin(at[rows], scans)], scans, notes


def _placed(view: View, rows: Integers, detections: Integers) -> dict[str, Any]:
    points, echoes = view.points[rows], view.detections[detections]
    return {
        "names": view.names,
        "againstTime": view.against_time,
        "downwards": view.downwards,
        "rows": {"x": points[:, 0], "y": points[:, 1]},
        "detections": {"x": echoes[:, 0], "y": echoes[:, 1]},
    }


def _maps(tracker: Tracker, names: Sequence[str | int] | None) -> list[dict[str, Any]]:
    sensors, maps = tracker._settings.sensors, []
    for at, field in fields_to_draw(sensors, tracker._settings.amplitudes):
        grid = grid_of(tracker.clutter_map(at), field, sensors[at])
        cells = _raster(grid) if len(grid.edges) == 2 else {"x": grid.edges[0], "values": grid.values}
        maps.append(
            cells
            | {
                "title": f"{grid.title} at the end{whose(names or range(len(sensors)), at)}",
                "names": grid.names,
                "label": grid.label,
                "limits": grid.limits,
                "logarithmic": grid.logarithmic,
            }
        )
    return maps


def _raster(grid: Grid) -> dict[str, Any]:
    """The map at the middles of square pixels, a row for each y, since plotly has no polar heat map."""
    x, y = (np.linspace(each.min(), each.max(), 2 * _MAP_PIXELS + 1)[1::2] for each in outline(grid))
    first, second = np.meshgrid(x, y)
    if grid.polar:
        start = grid.edges[1][0]
        first, second = np.hypot(first, second), start + (np.arctan2(second, first) - start) % (2 * np.pi)
    # A border of NaN takes the pixels that lie outside the map.
    bordered = np.pad(grid.values, 1, constant_values=np.nan)
    values = bordered[np.searchsorted(grid.edges[0], first), np.searchsorted(grid.edges[1], second)]
    return {"x": x, "y": y, "values": values.ravel(), "toScale": to_scale(grid)}


def _html(run: dict[str, Any]) -> bytes:
    try:
        from plotly.offline import get_plotlyjs  # type: ignore[import-untyped, unused-ignore]
    except ImportError:
        raise ImportError("A replay needs plotly: pip install 'hlmb[plot]'.") from None
    files = resources.files("hlmb.plot")
    # A browser turns every line ending into \n before it checks a script against its hash.
    scripts = {
        "plotly": get_plotlyjs().replace("\r\n", "\n"),
        "script": (files / "replay.js").read_text("utf-8"),
    }
    digests = (base64.b64encode(hashlib.sha256(each.encode()).digest()).decode() for each in scripts.values())
    return (
        Template((files / "replay.html").read_text("utf-8"))
        .substitute(
            scripts,
            hashes=" ".join(f"'sha256-{digest}'" for digest in digests),
            # All text from the log is in here, and without a < none of it can end the element.
            run=json.dumps(run, default=_encoded).replace("<", r"\u003c"),
        )
        .encode()
    )


def _encoded(values: NDArray[Any]) -> dict[str, str]:
    """Bytes keep every digit and NaN, which JSON lacks."""
    return {"float64": base64.b64encode(values.astype("<f8").tobytes()).decode()}
