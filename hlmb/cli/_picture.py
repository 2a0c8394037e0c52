"""The picture of `hlmb track --plot`."""

import argparse
import importlib.util
from collections.abc import Sequence
from pathlib import Path
from typing import IO, TYPE_CHECKING, Literal, cast

import numpy as np
from numpy.typing import NDArray

from hlmb import plot
from hlmb._files.config import Config
from hlmb._files.log import Log, join
from hlmb._files.table.format import LogFormat
from hlmb._models.amplitude import LearntClutter
from hlmb._models.sensors import dimensions
from hlmb._support.types import Floats, Records
from hlmb.cli._geometry import world_positions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MapField = Literal["density", "level_db", "tail"]
MAPS_IN_A_ROW = 3
PICTURE_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")


def add_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plot", type=Path, metavar="PNG", help="a picture of tracks, SNRs and clutter")


def require_writable(path: Path) -> None:
    if path.suffix[1:].lower() not in PICTURE_FORMATS:
        raise ValueError(f"--plot is {path}, but it must end in .{', .'.join(PICTURE_FORMATS)}.")
    if importlib.util.find_spec("matplotlib") is None:
        raise ImportError("--plot needs matplotlib: pip install 'hlmb[plot]'.")


def require_drawable(config: Config) -> None:
    if dimensions(config.sensors) < 2:
        raise ValueError(
            "--plot draws x and y, so it needs a position or range-bearing sensor that measures both."
        )


def save(
    file: IO[bytes], path: Path, parts: Sequence[tuple[Log, Records]], config: Config, log_format: LogFormat
) -> None:
    """Draw the run into `file`, in the format that the ending of `path` names."""
    draw(parts, config, log_format.sensors).savefig(file, format=path.suffix[1:].lower(), dpi=130)


def draw(parts: Sequence[tuple[Log, Records]], config: Config, names: Sequence[str | int] | None) -> "Figure":
    from matplotlib.figure import Figure

    log, history = join([log for log, _ in parts]), np.concatenate([history for _, history in parts])
    with_amplitude = [at for at, amplitude in enumerate(config.amplitudes) if amplitude]
    title = ""
    if names and len(names) > 1 and with_amplitude:
        # Each sensor has its own SNR for a track, and a line through them all would be a saw.
        sources = [
            np.append(log.sensors, -1)[part["detection"]] for log, part in parts if log.sensors is not None
        ]
        _hold_snr(history, np.concatenate(sources) == with_amplitude[0])
        title = _whose(names, with_amplitude[0])
    maps = _maps(config)
    rows = -(-len(maps) // MAPS_IN_A_ROW)
    figure = Figure(figsize=(13, 7 + 3.5 * rows))
    strips = figure.add_gridspec(2 + rows)
    above = figure.add_subfigure(strips[:2]) if maps else figure
    positions, shades = world_positions(log, config.sensors), _shades(log, with_amplitude)
    placed = ~np.isnan(positions[:, 0])
    plot.overview(
        history,
        positions=positions[placed],
        amplitudes=None if shades is None else shades[placed],
        scan_times=log.scan_times,
        figure=cast("Figure", above),
    )
    for ax in figure.axes:
        if ax.get_title().startswith("SNR"):
            ax.set_title(ax.get_title() + title)
    if maps:
        below = figure.add_subfigure(strips[2:])
        for place, (at, field) in enumerate(maps, start=1):
            ax = below.add_subplot(rows, min(len(maps), MAPS_IN_A_ROW), place)
            plot.clutter_map(config.tracker.clutter_map(at), field=field, sensor=config.sensors[at], ax=ax)
            ax.set_title(f"{ax.get_title()} at the end{_whose(names, at)}")
    return figure


def _whose(names: Sequence[str | int] | None, at: int) -> str:
    return f", sensor {names[at]}".replace("$", r"\$") if names and len(names) > 1 else ""


def _maps(config: Config) -> list[tuple[int, MapField]]:
    """Each sensor's density. A lone map leaves room for the level and the tail, if those are learnt."""
    mapped = [at for at, sensor in enumerate(config.sensors) if sensor.clutter_map]
    amplitude = config.amplitudes[mapped[0]] if len(mapped) == 1 else None
    if amplitude and isinstance(amplitude.clutter, LearntClutter):
        return [(mapped[0], "density"), (mapped[0], "level_db"), (mapped[0], "tail")]
    return [(at, "density") for at in mapped]


def _hold_snr(history: Records, fed: NDArray[np.bool_]) -> None:
    """Give each row the SNR of its track's last row among `fed`."""
    order = np.argsort(history["label"], kind="stable")
    last = order[np.maximum.accumulate(np.where(fed[order], np.arange(len(order)), 0))]
    known = fed[last] & (history["label"][last] == history["label"][order])
    for field in ("snr_db", "snr_std_db"):
        history[field][order] = np.where(known, history[field][last], np.nan)


def _shades(log: Log, with_amplitude: list[int]) -> Floats | None:
    """The detections of a sensor that has no amplitudes are drawn as the weakest."""
    if log.amplitudes is None or log.sensors is None:
        return log.amplitudes
    used = np.isin(log.sensors, with_amplitude)
    return np.where(used, log.amplitudes, log.amplitudes[used].min()) if used.any() else None
