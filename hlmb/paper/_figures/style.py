"""What the figures share: their frame, their legend and their colours."""

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hlmb.paper._filters import NAMES
from hlmb.paper._study import CONJUGATE

# Okabe and Ito's colours, which readers who confuse red and green can tell apart.
BLUE, RED, GREEN, ORANGE, PURPLE = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7"
BLACK, GREY = "#222222", "#a0a0a0"

FILTER_COLOURS = dict(zip((*NAMES, CONJUGATE), (RED, GREEN, ORANGE, PURPLE, BLUE, BLACK), strict=True))
TARGET_COLOURS = {1: BLUE, 2: RED, 3: GREEN}


def panels(
    title: str, rows: int, columns: int, *, size: tuple[float, float], shared: bool = False
) -> tuple[Figure, list[Axes]]:
    """Return a figure of `size` inches and its panels, row by row. `shared` gives them the same limits."""
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(title, fontweight="bold")
    grid = list(figure.subplots(rows, columns, sharex=shared, sharey=shared, squeeze=False).flat)
    for axes in grid:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e8e8e8", linewidth=0.7)
        axes.set_axisbelow(True)
    return figure, grid


def with_legend(figure: Figure) -> Figure:
    """Put one legend under the panels, with each name once."""
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, names = axes.get_legend_handles_labels()
        entries.update(zip(names, handles, strict=True))
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=len(entries), frameon=False)
    return figure
