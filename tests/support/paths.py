"""Where the checkout is, and the recordings that may lie beside it."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
RECORDINGS = ROOT.parent / "shared" / "data"
