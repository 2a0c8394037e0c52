"""Runs `hlmb track --labelled` on recorded plots, and scores the labels against their identities."""

import re
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.stats.contingency import crosstab

from hlmb import cli

EXAMPLES = Path(__file__).parents[1] / "examples"
UNIDENTIFIED, FALSE_ALARM = -1, -2  # in place of an identity


class Score(NamedTuple):
    """IDF1, and the plots that lower it."""

    idf1: float
    unlabelled: int  # a target's plots that fed no confirmed track
    mislabelled: int  # those that fed another track than the target's own
    false: int  # false alarms that fed a confirmed track


def example(name, *, without=(), changes=None):
    """The text of a configuration, less the named tables, and with some of its phrases replaced."""
    tables = re.split(r"(?m)^(?=\[)", (EXAMPLES / name).read_text(encoding="utf-8"))
    text = "".join(table for table in tables if not table.startswith(tuple(f"[{key}" for key in without)))
    for old, new in (changes or {}).items():
        if old not in text:
            raise ValueError(f"{name} does not say {old!r}.")
        text = text.replace(old, new)
    return text


def as_identities(column):
    """In a recording, a blank is unknown and −1 is a false alarm."""
    return np.select([np.isnan(column), column < 0], [UNIDENTIFIED, FALSE_ALARM], column)


def label(plots, columns, settings, flags=()):
    """Return the label of each plot, or −1. The tracker reads only `columns`, so it sees no identity.

    If `settings` is None, the command fits them.
    """
    with tempfile.TemporaryDirectory() as folder:
        log, toml, labelled = (Path(folder, name) for name in ("log.csv", "config.toml", "labelled.csv"))
        rows = np.rec.fromarrays([plots[name] for name in columns])
        np.savetxt(log, rows, list(columns.values()), delimiter=",", header=",".join(columns), comments="")
        command = ["track", log, "--labelled", labelled, "--quiet", *flags]
        if settings is not None:
            toml.write_text(settings, encoding="utf-8")
            command += ["--config", toml]
        if cli.main([str(word) for word in command]):
            raise RuntimeError(f"hlmb track failed with these settings:\n{settings}")
        return np.loadtxt(labelled, np.int64, delimiter=",", skiprows=1, usecols=-1)


def score(identities, labels):
    """Each target owns at most one label, chosen for the most plots. Unidentified plots do not count."""
    real, labelled = identities >= 0, labels >= 0
    counts = crosstab(identities[real & labelled], labels[real & labelled]).count
    right = counts[linear_sum_assignment(counts, maximize=True)].sum()
    unlabelled, mislabelled = np.count_nonzero(real & ~labelled), counts.sum() - right
    false = np.count_nonzero(labelled & (identities == FALSE_ALARM))
    return Score(2 * right / (2 * (right + mislabelled) + unlabelled + false), unlabelled, mislabelled, false)
