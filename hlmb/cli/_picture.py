"""The picture or the replay of `hlmb track --plot`."""

import argparse
import importlib.util
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hlmb import plot
from hlmb._files.config import Config
from hlmb._files.log import Log, join
from hlmb._files.table.format import LogFormat
from hlmb._files.table.headings import LENGTHS, NAMES, parse_heading
from hlmb._models.sensors import dimensions
from hlmb._support.types import Floats, Records
from hlmb.cli._geometry import echosounder_ranges, world_positions
from hlmb.plot._cells import fields_to_draw, whose
from hlmb.plot._history import latest
from hlmb.plot._replay import page
from hlmb.plot._view import view_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Parts = Sequence[tuple[Log, Records]]
PANELS_IN_A_ROW = 3
LENGTH_QUANTITIES = ("x", "y", "z", "range")
# The library that each ending needs.
FORMATS = dict.fromkeys(("png", "svg", "pdf", "jpg", "jpeg"), "matplotlib") | {"html": "plotly"}


class Panel(NamedTuple):
    """One picture of the tracks."""

    arguments: dict[str, Any]  # of `plot.tracks`
    name: str | None = None  # of the axis that is drawn against time
    in_metres: bool = True
    downwards: bool = False


def add_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plot", type=Path, metavar="PNG", help="a picture of tracks, SNRs and clutter; .html for a replay"
    )


def require_writable(path: Path) -> None:
    library = FORMATS.get(path.suffix[1:].lower())
    if library is None:
        raise ValueError(f"--plot is {path}, but it must end in .{', .'.join(FORMATS)}.")
    if importlib.util.find_spec(library) is None:
        raise ImportError(f"--plot needs {library}: pip install 'hlmb[plot]'.")


def require_drawable(config: Config) -> None:
    if not dimensions(config.sensors):
        raise ValueError(
            "--plot draws positions, and a LinearSensor does not say which entries of the state those are. "
            "Use a PositionSensor, or draw the tracks with hlmb.plot and its mapping."
        )


def save(
    file: IO[bytes], path: Path, parts: Parts, config: Config, log_format: LogFormat, log_name: str
) -> None:
    """Draw the run into `file`, in the format that the ending of `path` names."""
    ending = path.suffix[1:].lower()
    if ending == "html":
        # A page is passed around, so it names the log and not its folder.
        file.write(_replay(parts, config, log_format, Path(log_name).name))
    else:
        draw(parts, config, log_format).savefig(file, format=ending, dpi=130)


def draw(parts: Parts, config: Config, log_format: LogFormat) -> "Figure":
    names = log_format.sensors
    log, history, whose_snr = _joined(parts, config, names)
    main, *others = _panels(log, history, config, log_format)
    maps = fields_to_draw(config.sensors, config.amplitudes)
    figure, large, small = _layout(len(others) + len(maps))
    plot.overview(**main.arguments, scan_times=log.scan_times, figure=large)
    if main.name:
        large.axes[0].set_ylabel(main.name, parse_math=False)
        large.axes[0].yaxis.set_inverted(main.downwards)
    for ax in large.axes:
        if ax.get_title().startswith("SNR"):
            ax.set_title(ax.get_title() + whose_snr, parse_math=False)
    for panel, ax in zip(others, small, strict=False):
        unshaded = {key: value for key, value in panel.arguments.items() if key != "amplitudes"}
        plot.tracks(**unshaded, ax=ax).set_title("From above")
    for (at, field), ax in zip(maps, small[len(others) :], strict=True):
        plot.clutter_map(config.tracker.clutter_map(at), field=field, sensor=config.sensors[at], ax=ax)
        ax.set_title(f"{ax.get_title()} at the end{whose(names, at)}", parse_math=False, fontsize="medium")
    return figure


def _layout(count: int) -> tuple["Figure", "Figure", list["Axes"]]:
    """The figure, its part for the overview, and `count` small axes beside or below that."""
    from matplotlib.figure import Figure

    if not count:
        figure = Figure(figsize=(13, 7))
        return figure, figure, []
    if count < PANELS_IN_A_ROW:
        figure, shape = Figure(figsize=(17.5, 7)), (count, 1)
        large, rest = figure.subfigures(1, 2, width_ratios=(13, 4.5), squeeze=False).flat
    else:
        shape = -(-count // PANELS_IN_A_ROW), PANELS_IN_A_ROW
        figure = Figure(figsize=(13, 7 + 3.5 * shape[0]))
        large, rest = figure.subfigures(2, 1, height_ratios=(2, shape[0]), squeeze=False).flat
    if count == 1:
        return figure, large, [rest.add_subplot(4, 1, (2, 3))]
    return figure, large, [rest.add_subplot(*shape, place + 1) for place in range(count)]


def _replay(parts: Parts, config: Config, log_format: LogFormat, title: str) -> bytes:
    names = log_format.sensors
    log, history, whose_snr = _joined(parts, config, names)
    views, panels = [], _panels(log, history, config, log_format)
    for panel in panels:
        view = view_of(**panel.arguments, scan_times=log.scan_times)
        views.append(
            replace(view, names=(view.names[0], panel.name or view.names[1]), downwards=panel.downwards)
        )
    # The last view always holds the tracker's own states.
    velocities = views[-1].history["state"][:, 1 : 2 * dimensions(config.sensors) : 2]
    speeds = np.linalg.norm(velocities, axis=1)
    return page(
        views,
        speeds,
        title=title,
        tracker=config.tracker,
        sensor_names=names,
        whose_snr=whose_snr,
        speed_unit=" m/s" if panels[0].in_metres else " a second",
    )


def _joined(parts: Parts, config: Config, names: Sequence[str | int] | None) -> tuple[Log, Records, str]:
    """The whole log and history, and which sensor's SNR the history holds, as the end of a title."""
    log, history = join([log for log, _ in parts]), np.concatenate([history for _, history in parts])
    with_amplitude = [at for at, amplitude in enumerate(config.amplitudes) if amplitude]
    if len(config.sensors) == 1 or not with_amplitude:
        return log, history, ""
    # Each sensor has its own SNR for a track, and a line through them all would be a saw.
    rows = latest(history, (history["sensor"] == with_amplitude[0]) & (history["detection"] >= 0))
    for field in ("snr_db", "snr_std_db"):
        history[field] = np.append(history[field], np.nan)[rows]
    return log, history, whose(names, with_amplitude[0])


def _panels(log: Log, history: Records, config: Config, log_format: LogFormat) -> list[Panel]:
    """The tracks from above; against time if they have one axis; and both ways for an echosounder."""
    positions, shades = world_positions(log, config.sensors), _shades(log, config)
    placed = ~np.isnan(positions[:, 0])
    arguments = {
        "history": history,
        "times": log.times[placed],
        "positions": positions[placed],
        "amplitudes": None if shades is None else shades[placed],
        "mapping": (0, 2),
    }
    if dimensions(config.sensors) == 1:
        along = {"positions": positions[:, 0], "mapping": (0,)}
        return [Panel(arguments | along, *_axis_name(log.quantities[0], log_format))]
    if (ranges := echosounder_ranges(log, history, config.sensors)) is None:
        return [Panel(arguments)]
    ranged = history.copy()
    detected, ranged["state"][:, 0] = ranges
    along = {"history": ranged, "positions": detected, "mapping": (0,)}
    return [Panel(arguments | along, "range (m)", downwards=True), Panel(arguments)]


def _axis_name(quantity: str, log_format: LogFormat) -> tuple[str, bool]:
    """The name of a lone axis, and whether it is in metres. The log may hold something else, such as Hz."""
    if quantity not in LENGTH_QUANTITIES:
        return quantity, False
    column = log_format.columns.get(quantity)
    heading = column if isinstance(column, str) else quantity
    stem, unit = parse_heading(heading)
    usual = any(stem in NAMES[each].split() for each in LENGTH_QUANTITIES)
    is_length = quantity in log_format.units or (unit in LENGTHS if unit else usual)
    return (f"{quantity} (m)", True) if is_length else (heading, False)


def _shades(log: Log, config: Config) -> Floats | None:
    """The detections of a sensor that has no amplitudes are drawn as the weakest."""
    if log.amplitudes is None or log.sensors is None:
        return log.amplitudes
    used = np.array([amplitude is not None for amplitude in config.amplitudes])[log.sensors]
    return np.where(used, log.amplitudes, log.amplitudes[used].min()) if used.any() else None
