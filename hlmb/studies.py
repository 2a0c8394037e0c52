"""Many runs at once: Monte Carlo trials and batches of recordings, on any `concurrent.futures.Executor`.

The default is a thread for each processor, since a tracker releases the GIL. Every job owns its seed or its
tracker, and results come back in order, so they equal those of a plain loop on any executor.

>>> scenes = [hlmb.simulation.crossing(seed=seed) for seed in hlmb.studies.trial_seeds(2)]
>>> histories = hlmb.studies.track_recordings(lambda: hlmb.paper.tracker("GM-LMB-M"), scenes)
>>> [len(history[history["time"] == 20]) for history in histories]  # the tracks at 20 s
[3, 3]
"""

import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np

from hlmb._support import checks
from hlmb._support.progress import progress_bar
from hlmb._support.types import Records
from hlmb.simulation import Scene

__all__ = ["monte_carlo", "track_recordings", "trial_seeds"]

_Result = TypeVar("_Result")


class _Runs(Protocol):
    @property
    def run(self) -> Callable[..., Records]: ...


def trial_seeds(runs: int, *, seed: int = 0) -> list[int]:
    """The seeds that `monte_carlo` hands out. A longer study starts with the seeds of a shorter one."""
    runs = checks.integer("runs", runs, at_least=1, at_most=10**9)
    # Hashed, so that the studies of seeds 0 and 1 share no trial.
    seeds: list[int] = np.random.SeedSequence(checks.seed(seed)).generate_state(runs, np.uint64).tolist()
    return seeds


def monte_carlo(
    trial: Callable[[int], _Result],
    *,
    runs: int,
    seed: int = 0,
    executor: Executor | None = None,
    progress: bool = False,
) -> list[_Result]:
    """Return `[trial(s) for s in trial_seeds(runs, seed=seed)]`, computed side by side.

    Args:
        trial: builds its own scene and tracker from the seed that it is given, and returns a score.
        executor: where the trials run; it is left open. Other processes need a `trial` that they can pickle.
        progress: show a bar on stderr, where tqdm is installed.

    The first trial to fail cancels those that have not begun, and its exception gains a note of its seed.
    """
    _require_callable("trial", trial, "a function of a seed")
    seeds = enumerate(trial_seeds(runs, seed=seed))
    jobs = {f"trial {number}, whose seed is {own}": partial(trial, own) for number, own in seeds}
    return _gather(jobs, executor, progress)


def track_recordings(
    make_tracker: Callable[[], _Runs],
    recordings: Iterable[Scene | Mapping[str, Any]],
    *,
    executor: Executor | None = None,
    progress: bool = False,
) -> list[Records]:
    """Return the history of each recording, from a new tracker each.

    Args:
        make_tracker: returns a new tracker on every call, such as `functools.partial(hlmb.Tracker, ...)`.
        recordings: each a `Scene`, or a mapping of the arguments of `Tracker.run` by name.
        executor, progress: as for `monte_carlo`.
    """
    _require_callable("make_tracker", make_tracker, "a function that returns a new tracker")
    jobs = {
        f"recordings[{number}]": partial(_track, make_tracker, _run_arguments(number, recording))
        for number, recording in enumerate(recordings)
    }
    return _gather(jobs, executor, progress)


def _require_callable(name: str, value: object, wanted: str) -> None:
    if not callable(value):
        raise TypeError(f"{name} is of type {type(value).__name__}, but it must be {wanted}.")


def _run_arguments(number: int, recording: Scene | Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(recording, Scene):
        names = ("times", "measurements", "amplitudes", "scan_times")
        return {name: getattr(recording, name) for name in names}
    if isinstance(recording, Mapping):
        return dict(recording)
    raise TypeError(
        f"recordings[{number}] is of type {type(recording).__name__}, but it must be a Scene or a mapping "
        "such as {'times': ..., 'measurements': ..., 'amplitudes': ...}."
    )


def _track(make_tracker: Callable[[], _Runs], arguments: dict[str, Any]) -> Records:
    return make_tracker().run(**arguments)


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _gather(
    jobs: Mapping[str, Callable[[], _Result]], executor: Executor | None, progress: bool
) -> list[_Result]:
    """Run the named jobs and return their results in order."""
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor is of type {type(executor).__name__}, but it must be a concurrent.futures.Executor. "
            "For a Dask client, pass client.get_executor()."
        )
    with ExitStack() as stack:
        if executor is None:
            executor = stack.enter_context(ThreadPoolExecutor(_processors(), thread_name_prefix="hlmb"))
        advance = stack.enter_context(progress_bar(len(jobs), unit="run", shown=progress))
        names: dict[Future[_Result], str] = {}
        try:
            for name, job in jobs.items():
                names[executor.submit(job)] = name
            for future in as_completed(names):
                if (error := future.exception()) is not None:
                    error.add_note(f"This happened in {names[future]}.")
                    raise error
                advance(1)
        finally:
            # After a failure or Ctrl-C, nobody waits for the jobs still queued.
            for future in names:
                future.cancel()
        return [future.result() for future in names]
