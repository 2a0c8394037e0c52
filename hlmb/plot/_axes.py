"""The units of an axis, and new matplotlib axes for a caller who brought none."""

from datetime import UTC, datetime
from typing import TYPE_CHECKING

import numpy as np

from hlmb._support.types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def length_unit(metres: Floats) -> tuple[str, float]:
    return ("km", 1e3) if np.abs(metres).max(initial=0) >= 5e3 else ("m", 1.0)


def time_origin(times: Floats) -> tuple[float, str]:
    """The time to count from, and the name of the axis: an axis of Unix times cannot be read."""
    origin = float(np.floor(times.min() / 86400) * 86400) if len(times) and times.min() > 1e6 else 0.0
    dated = 1e9 < origin < 4e9
    start = f"{datetime.fromtimestamp(origin, UTC):%Y-%m-%d %H:%M} UTC" if dated else f"{origin:.0f}"
    return origin, f"time (s) from {start}" if origin else "time (s)"


def time_axis(ax: "Axes", times: Floats) -> float:
    """Make x the axis of these times, and return the time to count from."""
    origin, name = time_origin(times)
    ax.set_xlabel(name)
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.locator_params(axis="x", nbins=6, steps=[1, 2, 5, 10])
    ax.grid(alpha=0.3)
    return origin


def new_figure(inches: tuple[float, float] | None = None) -> "Figure":
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError("Pictures need matplotlib: pip install 'hlmb[plot]'.") from None
    return pyplot.figure(figsize=inches, layout="constrained")


def given_or_new(ax: "Axes | None") -> "Axes":
    return new_figure().add_subplot() if ax is None else ax
