"""Pictures of a tracker's history and of its clutter maps. They need an extra: pip install 'hlmb[plot]'.

`replay` writes a web page. Each other function draws on `ax` or `figure`, or on a new pyplot figure, and
returns it. A track has the same colour in every picture of one history.

>>> hlmb.plot.tracks(hlmb.simulation.crossing().truth).figure.savefig("truth.png")
"""

from hlmb.plot._clutter_map import clutter_map
from hlmb.plot._overview import overview
from hlmb.plot._replay import replay
from hlmb.plot._series import cardinality, snr
from hlmb.plot._tracks import tracks

__all__ = ["cardinality", "clutter_map", "overview", "replay", "snr", "tracks"]
