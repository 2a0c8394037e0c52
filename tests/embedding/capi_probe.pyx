"""Each function of the C interface, as directly as Python can call it, for test_c_interface.py."""

from libc.stdint cimport int32_t, int64_t, uintptr_t

from hlmb.capi cimport Api, LinearModel, Scan, Tracker, Tracks, as_tracker, import_api

cdef const Api* api = import_api()


cdef double* data(array):
    return NULL if array is None else <double*><uintptr_t>array.ctypes.data


def take(borrowed, time, measurements, amplitudes, *, apart=False, sensor=0, pose=None, detection_times=None,
         noise_covariances=None, noise_floors=None, log_likelihood_ratios=None):
    cdef Tracker* core = as_tracker(borrowed)
    cdef Scan scan = Scan(
        time, sensor, len(measurements), measurements.shape[1], data(measurements), data(amplitudes),
        data(detection_times), data(noise_covariances), data(noise_floors), data(log_likelihood_ratios),
        data(pose),
    )
    cdef bint whole = not apart
    with nogil:
        if whole:
            api.step(core, &scan)
        else:
            api.predict(core, scan.time)
            api.update(core, &scan)


def extract(borrowed, capacity, *, label, existence, state, covariance, snr_db, snr_std_db, detection):
    cdef Tracks tracks = Tracks(
        capacity, <int64_t*>data(label), data(existence), data(state), data(covariance), data(snr_db),
        data(snr_std_db), <int64_t*>data(detection),
    )
    return api.extract(as_tracker(borrowed), &tracks)


def k_best(costs, miss_costs, totals, assignments):
    rows, columns = costs.shape
    return api.k_best(
        data(costs), rows, columns, data(miss_costs), len(totals), data(totals), <int32_t*>data(assignments)
    )


def kalman_predict(matrix, noise, means, covariances):
    cdef LinearModel model = LinearModel(matrix.shape[0], matrix.shape[1], data(matrix), data(noise))
    return api.kalman_predict(&model, len(means), data(means), data(covariances))


def kalman_update(matrix, noise, means, covariances, measurements, log_likelihoods):
    cdef LinearModel model = LinearModel(matrix.shape[0], matrix.shape[1], data(matrix), data(noise))
    return api.kalman_update(
        &model, len(means), data(means), data(covariances), data(measurements), data(log_likelihoods)
    )
