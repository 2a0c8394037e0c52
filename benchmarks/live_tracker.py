"""One tracker that stays in a build's process, and is given a scan at a time."""

import hashlib
import time

import memory

_kept = {}


def start(build, first_scan):
    """`first_scan` stands in memory here as each scan will, so that the peak does not count the input."""
    _kept.update(resident=memory.resident(), tracker=build())


def step(scan):
    """Return the wall time, the peak memory, and a digest of the tracks."""
    _kept["tracks"] = None
    memory.restart_peak()
    began = time.perf_counter()
    _kept["tracks"] = tracks = _kept["tracker"].step(*scan)
    seconds = time.perf_counter() - began
    return seconds, memory.peak() - _kept["resident"], hashlib.sha256(tracks).digest()


def last_tracks():
    return _kept["tracks"]
