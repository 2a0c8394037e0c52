"""The study's results as text, with the paper's own in brackets."""

import math
from collections.abc import Mapping, Sequence

from hlmb.paper._filters import NAMES
from hlmb.paper._published import DIVERGENCE_BOUND, ERRORS, PREDICTIONS, RELATIVE_TIME, Swerling
from hlmb.paper._study import CONJUGATE_CASES, SNR_ESTIMATORS, Case, Summary

_ERROR_HEADS = ("OSPA, m", "Localisation, m", "Labelling, m", "Cardinality, m", "SNR RMSE, dB", "Labels kept")


def report(results: Mapping[Case, Summary], *, runs: int, seed: int) -> str:
    counted = f"{runs} run{'s' * (runs != 1)}"
    opening = f"Means of {counted} from seed {seed}, with the paper's figures in brackets."
    opening += "\nOSPA is labelled, with a cut-off and a label penalty of 30 m"
    standard_error = max(summary.ospa_standard_error for summary in results.values())
    opening += "." if math.isnan(standard_error) else f"; its standard errors reach {standard_error:.2f} m."
    opening += '\n"Labels kept" is the share of runs in which all three tracks hold through the crossing.'
    tables = [_errors(results, 1), _errors(results, 3), _times(results), _conjugate(results), _divergences()]
    return "\n\n".join([opening, *tables])


def _errors(results: Mapping[Case, Summary], swerling: Swerling) -> str:
    rows = []
    for name in NAMES:
        summary = results[Case(name, swerling)]
        cells = list(map(_beside, summary.errors, ERRORS[swerling][name]))
        if name not in SNR_ESTIMATORS:
            cells[-1] = "-"
        rows.append([name, *cells, f"{summary.labels_kept:.0%}"])
    return _table(f"Errors under Swerling {swerling}", ["Filter", *_ERROR_HEADS], rows)


def _times(results: Mapping[Case, Summary]) -> str:
    rows = []
    for swerling, published in RELATIVE_TIME.items():
        seconds = {name: results[Case(name, swerling)].cpu_seconds for name in NAMES}
        # The thread clock of some systems ticks too slowly to see a short study.
        unit = seconds["GM-LMB"] or math.nan
        cells = [_beside(seconds[name] / unit, published[name]) for name in NAMES]
        rows.append([f"Swerling {swerling}", *cells, _milliseconds(unit)])
    return _table("CPU time relative to GM-LMB", ["Model", *NAMES, "GM-LMB, ms a scan"], rows)


def _conjugate(results: Mapping[Case, Summary]) -> str:
    rows = []
    for case in CONJUGATE_CASES:
        name, summary = f"Swerling {case.swerling}, {case.false_alarms}", results[case]
        cells = [*map(_beside, summary.errors), f"{summary.labels_kept:.0%}"]
        rows.append([name, *cells, _milliseconds(summary.cpu_seconds)])
    heads = ["Model, false alarms", *_ERROR_HEADS, "ms a scan"]
    return (
        _table("The default tracker, with Conjugate(drift_db=0.1)", heads, rows)
        + "\nThis tracker assumes Rayleigh clutter, and its scenes have it. In the tables above, clutter"
        + "\nunder Swerling 3 has the Swerling 3 density at 0 dB, as in the paper."
    )


def _divergences() -> str:
    rows = [
        [f"Swerling {swerling}", *(f"{prediction.divergence():.5f}" for prediction in predictions)]
        for swerling, predictions in PREDICTIONS.items()
    ]
    heads = ["Model", *(f"Rate {prediction.rate:g}" for prediction in PREDICTIONS[1])]
    title = f"KL divergence of the Gamma prediction from the exact one (below {DIVERGENCE_BOUND})"
    return _table(title, heads, rows)


def _beside(ours: float | None, published: float | None = None) -> str:
    text = "-" if ours is None else f"{ours:.2f}"
    return text if published is None else f"{text} {f'({published:.2f})':>7}"


def _milliseconds(seconds: float) -> str:
    return f"{1e3 * seconds:.3f}"


def _table(title: str, heads: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    first, *widths = (max(map(len, column)) for column in zip(heads, *rows, strict=True))
    head, *body = (
        "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in (heads, *rows)
    )
    return "\n".join([title, head, "-" * len(head), *body])
