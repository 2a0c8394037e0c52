"""A progress bar on stderr, where tqdm is installed."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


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
