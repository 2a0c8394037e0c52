"""From a file's records to its plots: each once, timed across midnight, and in its revolution."""

from collections import Counter
from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hlmb._files.asterix.blocks import CAT048, DataBlock
from hlmb._files.asterix.records import IDENTITIES, MEASURED, PLOT, plots_in
from hlmb._files.asterix.rotation import revolutions
from hlmb._files.table.times import DAY, HOUR, Midnights
from hlmb._support.types import Floats, Integers, Records

Columns = dict[str, NDArray[Any]]
LATEST_SECONDS = 30.0  # by which a plot may lag behind those of its radar that the file holds before it


def plot_columns(blocks: Iterable[DataBlock], warn: Callable[[str], None]) -> Columns:
    """Return the columns that any plot fills, by their headings."""
    plots = _usable(_decoded(blocks), warn)
    plots["time_s"] = _across_midnight(plots)
    plots = plots[_first_copies(plots)]
    radars = [np.flatnonzero(plots["radar"] == name) for name in np.unique(plots["radar"])]
    for rows in radars:
        _refuse_going_back(plots[rows])
    columns: Columns = {"time_s": plots["time_s"]}
    order = np.arange(len(plots))
    if (scans := _scans(plots, radars)) is not None:
        columns["scan"] = scans
        # At north, a radar may send a plot after the first of the next revolution.
        for rows in radars:
            order[rows] = rows[np.argsort(scans[rows], kind="stable")]
    columns["radar"] = plots["radar"]
    columns |= {name: plots[name] for name in MEASURED if not np.isnan(plots[name]).all()}
    columns |= {name: plots[name] for name in IDENTITIES if (plots[name] != b"").any()}
    return {name: values[order] for name, values in columns.items()}


def _decoded(blocks: Iterable[DataBlock]) -> Records:
    """Every block is found before any is decoded, since that is quick and shows most damage."""
    categories: Counter[int] = Counter()
    wanted: list[DataBlock] = []
    try:
        for block in blocks:
            categories[block.category] += 1
            if block.category == CAT048:
                wanted.append(block)
    except ValueError:
        if wanted:  # If its length is what led astray, the last block is the one to name.
            plots_in(wanted[-1])
        raise
    plots = np.fromiter(chain.from_iterable(map(plots_in, wanted)), PLOT)
    if len(plots):
        return plots
    if wanted:
        raise ValueError("no CAT048 record holds a detection with its measured position (I048/040).")
    if categories:
        others = ", ".join(f"CAT{category:03}" for category, _ in categories.most_common(5))
        raise ValueError(f"this is ASTERIX with {others}, but only CAT048 is read.")
    raise ValueError("there is no whole block of ASTERIX CAT048, either raw or in a UDP datagram.")


def _usable(plots: Records, warn: Callable[[str], None]) -> Records:
    untimed = np.isnan(plots["time_s"])
    if untimed.all():
        raise ValueError("no CAT048 plot has a time of day (I048/140).")
    # A file with nothing but such targets is a simulation, and they are what is to be tracked.
    test = plots["test"] & (~plots["test"] & ~untimed).any()
    for left_out, why in ((untimed, "have no time of day"), (test, "are of simulated or test targets")):
        if left_out.any():
            warn(
                f"{left_out.sum():,} of {len(plots):,} plots {why} and were left out, "
                f"starting at byte {plots['offset'][left_out][0]}."
            )
    return np.asarray(plots[~untimed & ~test])


def _across_midnight(plots: Records) -> Floats:
    several = (plots["radar"] != plots["radar"][0]).any()
    midnights = Midnights(DAY / 2, DAY / 2 if several else DAY - HOUR)
    midnights.days = 1  # The first plot may be from just after midnight, and the second from just before.
    times = midnights.unwrap(plots["time_s"])
    return np.asarray(times - DAY * (times.min() // DAY))


def _first_copies(plots: Records) -> Integers:
    """A redundant feed sends every plot twice."""
    contents = plots.copy()
    contents["offset"] = 0
    return np.sort(np.unique(contents.view(f"V{PLOT.itemsize}"), return_index=True)[1])


def _refuse_going_back(plots: Records) -> None:
    times, offsets = plots["time_s"], plots["offset"]
    late = np.maximum.accumulate(times) - times > LATEST_SECONDS
    if late.any():
        row = np.argmax(late)
        ahead = np.argmax(times[:row])
        raise ValueError(
            f"the time of radar {plots['radar'][0].decode()} goes back from {times[ahead] % DAY:.2f} s at "
            f"byte {offsets[ahead]} to {times[row] % DAY:.2f} s at byte {offsets[row]}. One of those plots "
            "is damaged, or the file joins recordings out of order."
        )


def _scans(plots: Records, radars: list[Integers]) -> Integers | None:
    scans = np.empty(len(plots), np.int64)
    for rows in radars:
        numbers = revolutions(plots["time_s"][rows], plots["azimuth_deg"][rows])
        if numbers is None:
            return None
        scans[rows] = numbers
    return scans
