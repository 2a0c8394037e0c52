"""The Python side of the C interface, which `capi.pxd` declares for Cython."""

from collections.abc import Iterator
from contextlib import contextmanager

from hlmb import _core
from hlmb._tracking.tracker import Tracker

__all__ = ["borrow"]


@contextmanager
def borrow(tracker: Tracker) -> Iterator[object]:
    """Lend a tracker to compiled code, as a capsule that holds an `hlmb_tracker*`.

    The block holds the tracker's lock, so other threads wait for it to end. Afterwards the pointer is
    refused, and it is freed with the capsule.
    """
    if not isinstance(tracker, Tracker):
        raise TypeError(f"tracker is a {type(tracker).__name__}, but it must be an hlmb.Tracker.")
    with tracker._lock:
        core = tracker._core  # this reference keeps the pointer alive
        borrowed = _core.lend(core)
        try:
            yield borrowed
        finally:
            _core.take_back(borrowed)
