"""Progress bars, which appear only on a terminal, and only once the work has proved long."""

import signal
import threading
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager

import numpy as np

from hlmb._files.log import Part
from hlmb._files.table.blocks import Table
from hlmb._support.progress import late_bar
from hlmb._support.types import Floats
from hlmb._tracking.tracker import Tracker

SECONDS_BETWEEN_POLLS = 0.1


@contextmanager
def reading_bar(parts: Iterator[Part], table: Table, *, shown: bool) -> Iterator[Iterator[Part]]:
    """Yield `parts`, with a bar that follows the share of the file read."""

    def followed() -> Generator[Part, None, None]:
        with late_bar(100, "%", shown) as show:
            for part in parts:
                yield part
                show(round(100 * table.fraction_read()))

    with closing(followed()) as iterator:
        yield iterator


@contextmanager
def tracking_bar(tracker: Tracker, scan_times: Floats, *, shown: bool) -> Iterator[None]:
    """Follow one long call of `tracker.run`.

    The core runs signal handlers between scans, for Ctrl-C, so a timer's handler may read the tracker's time
    there. Another thread would wait for the whole call.
    """
    if not (shown and hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()):
        yield
        return
    with late_bar(len(scan_times), "scan", shown) as show:

        def poll(*_: object) -> None:
            if (now := tracker.time) is not None:
                show(int(np.searchsorted(scan_times, now, side="right")))
            # Set afresh, so that a slow poll is not interrupted by the next.
            signal.setitimer(signal.ITIMER_VIRTUAL, SECONDS_BETWEEN_POLLS)

        previous = signal.signal(signal.SIGVTALRM, poll)
        signal.setitimer(signal.ITIMER_VIRTUAL, SECONDS_BETWEEN_POLLS)
        try:
            yield
        finally:
            # Idle first, since a poll that is already due would set the timer again.
            signal.signal(signal.SIGVTALRM, lambda *_: None)
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            signal.signal(signal.SIGVTALRM, previous)
        show(len(scan_times))
