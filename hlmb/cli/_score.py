"""`hlmb score`: compare tracks with the truth."""

import argparse
import math
from contextlib import ExitStack
from typing import Any, Literal

import numpy as np

from hlmb._files.output import Columns
from hlmb._files.scans.detections import DetectionReader, DetectionRows
from hlmb._files.source import located, open_table, source_name
from hlmb._files.table.blocks import Table, refuse_rows
from hlmb._files.table.format import LogFormat
from hlmb._files.table.headings import NAMES, listed, parse_heading
from hlmb._files.table.schema import find_schema
from hlmb._support import checks
from hlmb._support.trajectories import last_updates

PLACE = ("latitude", "longitude", "height")
OWN_NAMES = {
    "label": "label id target targetid track trackid mmsi",
    "height": "height altitude alt",
    "snr_db": "snr",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tracks", metavar="TRACKS", help="as written by hlmb track")
    parser.add_argument(
        "truth",
        metavar="TRUTH",
        help="columns time, label, and x, y and z or latitude and longitude; perhaps snr_db",
    )
    parser.add_argument(
        "--cutoff",
        type=float,
        default=30.0,
        metavar="METRES",
        help="a track further than this from a target is not on it (default: %(default)g)",
    )
    parser.add_argument(
        "--max-gap",
        type=float,
        metavar="SECONDS",
        help="interpolate the truth to the scans across gaps up to this long, or with 0 not at all "
        "(default: judged from the files)",
    )


def run(arguments: argparse.Namespace) -> int:
    from hlmb import metrics  # loads SciPy, for which no other command should wait
    from hlmb.metrics._clocks import align
    from hlmb.metrics._frames import as_tables

    cutoff = checks.number("--cutoff", arguments.cutoff, above=0)
    gap = None if arguments.max_gap is None else checks.number("--max-gap", arguments.max_gap, at_least=0)
    columns = _read_both(arguments.tracks, arguments.truth)
    history, truth = as_tables(*columns, whole_state=False)
    if not len(truth):
        raise ValueError(f"{arguments.truth} has no rows to compare with.")
    axes, true_axes = (table["state"].shape[1] // 2 for table in (history, truth))
    if axes < true_axes or true_axes == 1 < axes:
        lacking = arguments.tracks if axes < true_axes else arguments.truth
        raise ValueError(f"{lacking} has no column {'xyz'[min(axes, true_axes)]}, but the other file has.")
    history, targets = last_updates(history), len(np.unique(truth["label"]))
    aligned = align(history, truth, np.empty(0), gap)
    truth = aligned.truth
    history["time"], truth["time"] = aligned.track_times, aligned.target_times
    common: dict[str, Any] = {"cutoff": cutoff, "max_gap": 0}

    ospa = metrics.ospa(history, truth, **common)
    labelled = metrics.labelled_ospa(history, truth, label_penalty=cutoff, **common)
    gospa = metrics.gospa(history, truth, **common)
    scores = {
        "Tracks": f"{len(np.unique(history['label']))}",
        "Targets": f"{targets}",
        "Cut-off": f"{cutoff:g} m",
        "OSPA": f"{ospa['total'].mean():.2f} m",
        "Labelled OSPA": f"{labelled['total'].mean():.2f} m",
        "GOSPA": f"{gospa['total'].mean():.2f} m",
        "IDF1": f"{metrics.idf1(history, truth, **common):.3f}",
        "Identity switches": f"{metrics.identity_switches(history, truth, **common)}",
    }
    if not math.isnan(snr_rmse := metrics.snr_rmse(history, truth, **common)):
        scores["SNR RMSE"] = f"{snr_rmse:.2f} dB"
    if "latitude" in columns[0]:
        scores["Compared by"] = ", ".join(name for name in PLACE if name in columns[0])
    if aligned.sources is not None:
        scores["Truth"] = f"interpolated to {len(aligned.scans):,} scans"
    for name, score in scores.items():
        print(f"{name:<18} {score}")
    return 0


def _read_both(*sources: str) -> list[Columns]:
    """Read both files' positions in one way: in degrees if both have those, and otherwise in metres."""
    with ExitStack() as stack:
        tables = [stack.enter_context(open_table(source, LogFormat())) for source in sources]

        def have(*names: str) -> list[bool]:
            return [all(_column(table, name) for name in names) for table in tables]

        in_degrees = have("latitude", "longitude")
        axes = [name for name in PLACE if all(in_degrees) and all(have(name))]
        for source, other, degrees, metres in zip(sources, sources[::-1], in_degrees, have("x"), strict=True):
            if degrees and not (axes or metres):
                raise ValueError(
                    f"{source} is in latitude and longitude, but {other} has none. "
                    "hlmb track writes them if you give it --origin LAT,LON."
                )
        return [
            _read(table, source_name(source), axes) for table, source in zip(tables, sources, strict=True)
        ]


def _column(table: Table, name: str) -> int | Literal[False]:
    """The number of the column that has the first of a quantity's names."""
    stems = [parse_heading(heading).stem for heading in table.header]
    return next((stems.index(stem) + 1 for stem in (OWN_NAMES | NAMES)[name].split() if stem in stems), False)


def _read(table: Table, name: str, axes: list[str]) -> Columns:
    """Read rows of time, label, position and SNR, in any order, as the columns that the metrics take."""
    with located(name, table.row_word):
        if not (label := _column(table, "label")):
            raise ValueError(f"there is no column named label among {listed(table.header)}.")
        columns = dict.fromkeys(("amplitude", "scan", "sensor"), False) | {"label": label}
        # Tracks on the Earth have both a z and a height, and the reader knows either as z.
        columns["z"] = _column(table, "height" if axes else "z")
        axes = axes or list("xyz" if columns["z"] else "xy" if _column(table, "y") else "x")
        names = [*axes, "label"]
        if snr := _column(table, "snr_db"):
            columns["snr_db"] = snr
            names.append("snr_db")
        log_format = LogFormat(
            measurement=["z" if each == "height" else each for each in names], columns=columns
        )
        reader = DetectionReader(table, find_schema(table, log_format), log_format)
        blocks = [reader.convert(block) for block in reader.blocks()]
        if not blocks:
            return dict.fromkeys(("time", *names, "snr_db"), np.empty(0))
        rows = DetectionRows.join(blocks)
        positions, labels = rows.measurements[:, : len(axes)], rows.measurements[:, len(axes)]
        faulty = np.isnan(positions).any(axis=1) | (labels != np.floor(labels)) | (np.abs(labels) >= 2**53)
        refuse_rows(faulty, rows.lines, "a row needs a position and a whole label.")
        read = dict(zip(names, rows.measurements.T, strict=True))
        return {"time": rows.times, "snr_db": np.full(len(labels), np.nan)} | read
