"""Scores of a tracker's history against the truth.

Every function takes `history` and `truth`, structured arrays with one row per track or target and scan:
`time`, `label` and `state`. The truth's state is [x, vx], [x, vx, y, vy] or [x, vx, y, vy, z, vz], and the
history's starts alike. For any other order, `mapping` lists the entries of both states that are x and perhaps
y and z. Distances are between positions, in metres. Either table may instead be a data frame with the columns
`time`, `label`, `x` and perhaps `y` and `z`. Two frames that both have `latitude` and `longitude` are
compared by those, and by `height` if both have that too.

Rows whose times are equal but for rounding form a scan. A truth with a clock of its own, as from GPS or AIS,
is interpolated to the scans, across gaps of up to `max_gap` seconds. With None, the tables show whether that
is needed and which gaps are usual; 0 turns it off. `scan_times` names the scans, which a history shows only
while it has a track.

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
