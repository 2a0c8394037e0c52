"""The memory of this process, in MiB. Linux only."""

import re
from pathlib import Path


def status(field):
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def resident():
    return status("VmRSS")


def peak():
    return status("VmHWM")


def restart_peak():
    """Forget the peak so far, and return the resident memory from which it starts again."""
    Path("/proc/self/clear_refs").write_text("5")
    return resident()


def peak_of(function, *arguments):
    """How far a call raises the memory, its result included."""
    before = restart_peak()
    function(*arguments)
    return peak() - before
