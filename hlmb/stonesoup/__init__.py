"""The tracker as a Stone Soup component. See docs/guide/stone-soup.md."""

from importlib.util import find_spec

if find_spec("stonesoup") is None:
    raise ImportError("hlmb.stonesoup needs Stone Soup. Install it with: pip install 'hlmb[stonesoup]'")

from hlmb.stonesoup._tracker import LMBTracker

__all__ = ["LMBTracker"]
