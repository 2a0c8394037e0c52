"""The lock under which calls on one tracker take turns."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from hlmb._models.sensors import FunctionSensor, running


class _GuardedLock:
    """Refuses a call from a sensor's function, which would find the tracker halfway through a scan."""

    def __init__(self, sensors: Sequence[FunctionSensor]) -> None:
        self._sensors, self._lock = sensors, threading.RLock()

    def __enter__(self) -> None:
        if any(each is own for each in running.sensors for own in self._sensors):
            raise RuntimeError("A sensor's function may not use a tracker that has that sensor.")
        self._lock.acquire()

    def __exit__(self, *_: object) -> None:
        self._lock.release()


@contextmanager
def turn_if_free(lock: Any) -> Iterator[bool]:
    """Take a turn only if that needs no wait, and say whether it was taken."""
    inner = lock._lock if isinstance(lock, _GuardedLock) else lock
    # The lock is reentrant, so it would let in a sensor's function.
    free = not (inner is not lock and running.sensors) and inner.acquire(blocking=False)
    try:
        yield free
    finally:
        if free:
            inner.release()


def make_lock(sensors: Sequence[FunctionSensor]) -> AbstractContextManager[object]:
    return _GuardedLock(sensors) if sensors else threading.RLock()
