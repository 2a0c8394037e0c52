# cython: show_performance_hints=False
"""The functions of program.c, through every name of hlmb/capi.pxd."""

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int32_t, int64_t

from hlmb.capi cimport Api, LinearModel, Scan, Tracker, Tracks, as_tracker, import_api, new_scan, new_tracks

cdef const Api* api = import_api()


cdef double* data(array) except? NULL:
    """The caller keeps the array alive, and None stands for a null pointer."""
    cdef Py_buffer view
    if array is None:
        return NULL
    PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
    cdef double* start = <double*>view.buf
    PyBuffer_Release(&view)
    return start


def take_scan(borrowed, bint in_halves, time, sensor, count, width, measurements, amplitudes, detection_times,
              noise_covariances, noise_floors, log_likelihood_ratios, pose):
    cdef Tracker* tracker = as_tracker(borrowed)
    cdef Scan scan = new_scan(count, width)
    assert (scan.count, scan.width) == (count, width) and scan.pose == NULL
    scan.time, scan.sensor = time, sensor
    scan.measurements, scan.amplitudes = data(measurements), data(amplitudes)
    scan.detection_times, scan.noise_covariances = data(detection_times), data(noise_covariances)
    scan.noise_floors, scan.log_likelihood_ratios = data(noise_floors), data(log_likelihood_ratios)
    scan.pose = data(pose)
    with nogil:
        if in_halves:
            api.predict(tracker, scan.time)
            api.update(tracker, &scan)
        else:
            api.step(tracker, &scan)


def state_size(borrowed):
    return api.state_size(as_tracker(borrowed))


def extract(borrowed, capacity, label, existence, state, covariance, snr_db, snr_std_db, detection):
    cdef Tracks tracks = new_tracks(capacity)
    assert tracks.capacity == capacity and tracks.label == NULL
    tracks.label, tracks.detection = <int64_t*>data(label), <int64_t*>data(detection)
    tracks.existence, tracks.state, tracks.covariance = data(existence), data(state), data(covariance)
    tracks.snr_db, tracks.snr_std_db = data(snr_db), data(snr_std_db)
    return api.extract(as_tracker(borrowed), &tracks)


def k_best(costs, rows, columns, misses, k, totals, assignments):
    return api.k_best(data(costs), rows, columns, data(misses), k, data(totals), <int32_t*>data(assignments))


def kalman(outputs, inputs, matrix, noise, count, means, covariances, measurements, scores):
    cdef LinearModel model = LinearModel(
        outputs=outputs, inputs=inputs, matrix=data(matrix), noise=data(noise)
    )
    if measurements is None:
        return api.kalman_predict(&model, count, data(means), data(covariances))
    return api.kalman_update(&model, count, data(means), data(covariances), data(measurements), data(scores))
