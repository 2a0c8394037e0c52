"""Scores of a tracker's history against the truth.

Every function takes `history` and `truth`, structured arrays with one row per track or target and scan:
`time`, `label` and `state`. Rows of exactly equal time form a scan. The truth's state is [x, vx, y, vy] or
[x, vx, y, vy, z, vz], and the history's starts alike. For any other order, `mapping` lists the entries of
both states that are x, y and perhaps z. Distances are between positions, in metres.

A track and a target `cutoff` or more apart have nothing to do with each other, so no tracks × targets matrix
is ever built. The defaults are the paper's: a cut-off of 30 m, order 1 and a label penalty of 30 m.

>>> truth = hlmb.simulation.crossing().truth
>>> hlmb.metrics.ospa(truth[truth["label"] < 3], truth)["total"][:2].round(6).tolist()  # one of three is lost
[10.0, 10.0]
"""

from hlmb.metrics._identity import identity_switches, idf1, match_labels
from hlmb.metrics._ospa import gospa, labelled_ospa, ospa, ospa2
from hlmb.metrics._snr import snr_errors, snr_rmse

__all__ = [
    "gospa",
    "identity_switches",
    "idf1",
    "labelled_ospa",
    "match_labels",
    "ospa",
    "ospa2",
    "snr_errors",
    "snr_rmse",
]
