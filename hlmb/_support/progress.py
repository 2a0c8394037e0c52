"""A progress bar on stderr, where tqdm is installed."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

SECONDS_WITHOUT_BAR = 1.0


@contextmanager
def progress_bar(total: int, *, unit: str, shown: bool = True) -> Iterator[Callable[[int], object]]:
    """Yield a function that advances the bar by a number of units; without tqdm it does nothing."""
    try:
        from tqdm import tqdm
    except ImportError:
        yield lambda _units: None
        return
    # A log file keeps every redraw, so it gets few.
    interval = 0.1 if sys.stderr is not None and sys.stderr.isatty() else 10.0
    with tqdm(total=total, unit=unit, file=sys.stderr, disable=not shown, mininterval=interval) as bar:
        yield bar.update


@contextmanager
def late_bar(total: int, unit: str, shown: bool) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes how many units are done. A terminal gets the bar if the work is long."""
    shown = shown and sys.stderr is not None and sys.stderr.isatty()
    start, advance, drawn = time.monotonic(), None, 0
    with ExitStack() as stack:

        def show(done: int) -> None:
            nonlocal advance, drawn
            if advance is None and shown and done < total and time.monotonic() - start > SECONDS_WITHOUT_BAR:
                advance = stack.enter_context(progress_bar(total, unit=unit))
            if advance:
                advance(done - drawn)
                drawn = done

        yield show
