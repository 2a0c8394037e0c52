# cython: show_performance_hints=False
"""An extension that steps a tracker and calls the kernels without the GIL."""

from libc.stdint cimport int32_t, int64_t

from hlmb.capi cimport Api, LinearModel, Scan, Tracker, Tracks, as_tracker, import_api, new_scan, new_tracks

import numpy as np

from hlmb.capi import borrow

cdef const Api* api = import_api()


def follow(tracker, const double[::1] times, const double[:, :, ::1] positions,
           const double[:, ::1] amplitudes):
    """Step through scans of equal size, and return the labels and states of the last one's tracks."""
    if amplitudes.shape[1] != positions.shape[1]:
        raise ValueError("each position needs an amplitude.")
    cdef Scan scan = new_scan(positions.shape[1], positions.shape[2])
    cdef Tracks tracks = new_tracks(0)
    cdef Tracker* core
    cdef int64_t[::1] labels
    cdef double[:, ::1] states
    cdef Py_ssize_t i
    with borrow(tracker) as borrowed:
        core = as_tracker(borrowed)
        with nogil:
            for i in range(times.shape[0]):
                scan.time = times[i]
                scan.measurements = &positions[i, 0, 0]
                scan.amplitudes = &amplitudes[i, 0]
                api.step(core, &scan)
            tracks.capacity = api.extract(core, &tracks)  # with no room, it only counts

        labels = np.empty(tracks.capacity, np.int64)
        states = np.empty((tracks.capacity, api.state_size(core)))
        if tracks.capacity:
            tracks.label, tracks.state = &labels[0], &states[0, 0]
            api.extract(core, &tracks)
    return np.asarray(labels), np.asarray(states)


def runner_up_margin(const double[:, ::1] costs):
    """Return how much more the second cheapest assignment costs than the cheapest."""
    cdef double totals[2]
    cdef int32_t[:, ::1] assignments = np.empty((2, costs.shape[0]), np.int32)
    cdef Py_ssize_t found
    with nogil:
        found = api.k_best(&costs[0, 0], costs.shape[0], costs.shape[1], NULL, 2, totals, &assignments[0, 0])
    return totals[1] - totals[0] if found == 2 else np.inf


def filter_level(const double[::1] readings, double drift_variance, double noise_variance):
    """Return the last mean and variance of a random walk that starts from N(0, 1)."""
    cdef double one = 1, mean = 0, variance = 1
    cdef LinearModel walk = LinearModel(outputs=1, inputs=1, matrix=&one, noise=&drift_variance)
    cdef LinearModel gauge = LinearModel(outputs=1, inputs=1, matrix=&one, noise=&noise_variance)
    cdef Py_ssize_t i
    with nogil:
        for i in range(readings.shape[0]):
            api.kalman_predict(&walk, 1, &mean, &variance)
            api.kalman_update(&gauge, 1, &mean, &variance, &readings[i], NULL)
    return mean, variance
