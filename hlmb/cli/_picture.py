"""The picture of `hlmb track --plot`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from hlmb import plot
from hlmb._files.config import Config
from hlmb._files.log import Log, join
from hlmb._support.types import Floats, Records
from hlmb.cli._geometry import world_positions

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
        title = f", sensor {names[with_amplitude[0]]}".replace("$", r"\$")
    figure = plot.overview(
        history,
        positions=world_positions(log, config.sensors),
        amplitudes=_shades(log, with_amplitude),
        scan_times=log.scan_times,
        figure=Figure(figsize=(13, 7)),
    )
    for ax in figure.axes:
        if ax.get_title().startswith("SNR"):
            ax.set_title(ax.get_title() + title)
    return figure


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
