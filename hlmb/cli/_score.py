"""`hlmb score`: compare tracks with the truth."""

import argparse
import math
from typing import Any

import numpy as np

from hlmb._files.scans.detections import DetectionReader, DetectionRows
from hlmb._files.source import located, open_table, source_name
from hlmb._files.table.blocks import refuse_rows
from hlmb._files.table.format import LogFormat
from hlmb._files.table.headings import find_column, listed, parse_heading
from hlmb._files.table.schema import find_schema
from hlmb._support import checks
from hlmb._support.trajectories import last_updates
from hlmb._support.types import Records

LABEL_NAMES = ("label", "id", "target", "targetid", "track", "trackid")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tracks", metavar="TRACKS", help="as written by hlmb track")
    parser.add_argument("truth", metavar="TRUTH", help="columns time, label, x and perhaps y, z and snr_db")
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

    cutoff = checks.number("--cutoff", arguments.cutoff, above=0)
    gap = None if arguments.max_gap is None else checks.number("--max-gap", arguments.max_gap, at_least=0)
    history, truth = read_trajectories(arguments.tracks), read_trajectories(arguments.truth)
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
    if aligned.sources is not None:
        scores["Truth"] = f"interpolated to {len(aligned.scans):,} scans"
    for name, score in scores.items():
        print(f"{name:<18} {score}")
    return 0


def read_trajectories(source: str) -> Records:
    """Read rows of time, label, position and SNR, in any order, as the table that the metrics take."""
    with open_table(source, LogFormat()) as table, located(source_name(source), table.row_word):
        stems = [parse_heading(heading).stem for heading in table.header]
        label = next((stems.index(name) for name in LABEL_NAMES if name in stems), None)
        if label is None:
            raise ValueError(f"there is no column named label among {listed(table.header)}.")
        present = [axis for axis in "yz" if find_column(table.header, axis, {}) is not None]
        axes = "xyz" if "z" in present else "xy" if present else "x"
        others = {"label": label + 1} | ({"snr_db": stems.index("snr") + 1} if "snr" in stems else {})
        columns = {"amplitude": False, "scan": False, "sensor": False, **others}
        log_format = LogFormat(measurement=[*axes, *others], columns=columns)
        reader = DetectionReader(table, find_schema(table, log_format), log_format)
        blocks = [reader.convert(block) for block in reader.blocks()]
        fields = [("time", "f8"), ("label", "i8"), ("state", "f8", (2 * len(axes),)), ("snr_db", "f8")]
        result = np.zeros(sum(len(plots.rows) for plots in blocks), np.dtype(fields))
        if blocks:
            plots = DetectionRows.join(blocks)
            positions, labels = plots.measurements[:, : len(axes)], plots.measurements[:, len(axes)]
            faulty = np.isnan(positions).any(axis=1) | (labels != np.floor(labels)) | (np.abs(labels) > 2**53)
            refuse_rows(faulty, plots.lines, "a row needs a position and a whole label.")
            result["time"], result["label"], result["state"][:, ::2] = plots.times, labels, positions
            result["snr_db"] = plots.measurements[:, -1] if "snr_db" in others else np.nan
        return result
