"""What one build does in its turn of a race: it tracks a log through `run` or `step`, and times that."""

import time

import numpy as np

import hlmb

TURN = 0.05  # s


def ordinary(log):
    """An array that was sent to this process has a float64 type of its own, which slows the release."""
    return {name: column.view(np.float64) for name, column in log.items()}


def scans(log):
    """Yield the arguments of `step` for each scan: those by position, and those by keyword."""
    times, starts = np.unique(log["times"], return_index=True)
    log = ordinary(log)
    for scan_time, rows in zip(times.tolist(), map(slice, starts, [*starts[1:], None]), strict=True):
        keywords = {name: column[rows] for name, column in log.items() if name != "times"}
        yield (scan_time, keywords.pop("measurements"), keywords.pop("amplitudes")), keywords


def history_of(log, results):
    """Join what `step` returned for each scan into a history like that of `run`."""
    times, starts = np.unique(log["times"], return_index=True)
    counts, tracks = [len(each) for each in results], np.concatenate(results)
    history = np.empty(len(tracks), [("time", "f8"), *tracks.dtype.descr])
    history["time"], history[list(tracks.dtype.names)] = np.repeat(times, counts), tracks
    history["detection"] += np.repeat(starts, counts) * (tracks["detection"] >= 0)
    return history


def step_through(build, prepared):
    tracker = build()
    return [tracker.step(*scan, **keywords) for scan, keywords in prepared]


def step_and_forget(build, prepared):
    """Keep no tracks, so that the memory is the tracker's alone."""
    tracker = build()
    for scan, keywords in prepared:
        tracker.step(*scan, **keywords)


def run(build, log):
    return build().run(**log)


def step(build, log):
    return history_of(log, step_through(build, scans(log)))


def k_best(costs, k):
    return hlmb.k_best(costs, k)[0]


def time_calls(function, *arguments):
    """Return the CPU seconds of a call."""
    start, calls = time.process_time(), 0
    while (seconds := time.process_time() - start) < TURN:
        function(*arguments)
        calls += 1
    return seconds / calls


def time_steps(build, log, clock):
    """Return the seconds of each scan, as the median over the repeats that fit in a turn."""
    prepared, start, repeats = list(scans(log)), time.process_time(), []
    while time.process_time() - start < TURN:
        tracker, readings = build(), [clock()]
        for scan, keywords in prepared:
            tracker.step(*scan, **keywords)
            readings.append(clock())
        repeats.append(np.diff(readings))
    return np.median(repeats, axis=0)
