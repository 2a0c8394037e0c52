# The compiled core for other Cython extensions. hlmb/capi.h, under hlmb.get_include(), explains each name.

from cpython.pycapsule cimport PyCapsule_GetPointer, PyCapsule_Import, PyCapsule_IsValid
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset


cdef extern from "hlmb/capi.h" nogil:
    const char* HLMB_API_CAPSULE
    const char* HLMB_TRACKER_CAPSULE

    ctypedef struct Tracker "hlmb_tracker"

    ctypedef struct Scan "hlmb_scan":
        double time
        int sensor
        size_t count, width
        const double* measurements
        const double* amplitudes
        const double* detection_times
        const double* noise_covariances
        const double* noise_floors
        const double* log_likelihood_ratios
        const double* pose

    ctypedef struct Tracks "hlmb_tracks":
        size_t capacity
        int64_t* label
        double* existence
        double* state
        double* covariance
        double* snr_db
        double* snr_std_db
        int64_t* detection

    ctypedef struct LinearModel "hlmb_linear_model":
        int outputs, inputs
        const double* matrix
        const double* noise

    ctypedef struct Api "hlmb_api":
        size_t size
        int (*state_size)(Tracker* tracker) except -1 nogil
        int (*step)(Tracker* tracker, const Scan* scan) except -1 nogil
        int (*predict)(Tracker* tracker, double time) except -1 nogil
        int (*update)(Tracker* tracker, const Scan* scan) except -1 nogil
        ptrdiff_t (*extract)(Tracker* tracker, const Tracks* tracks) except -1 nogil
        ptrdiff_t (*k_best)(
            const double* costs, int32_t rows, int32_t columns, const double* miss_costs, size_t k,
            double* totals, int32_t* assignments
        ) except -1 nogil
        int (*kalman_predict)(
            const LinearModel* transition, size_t count, double* means, double* covariances
        ) except -1 nogil
        int (*kalman_update)(
            const LinearModel* sensor, size_t count, double* means, double* covariances,
            const double* measurements, double* log_likelihoods
        ) except -1 nogil


cdef inline const Api* import_api() except NULL:
    cdef const Api* api = <const Api*>PyCapsule_Import(HLMB_API_CAPSULE, 0)
    if api.size < sizeof(Api):
        raise ImportError("this extension was built against a newer hlmb than is installed. Upgrade hlmb.")
    return api


cdef inline Tracker* as_tracker(object borrowed) except NULL:
    if not PyCapsule_IsValid(borrowed, HLMB_TRACKER_CAPSULE):
        raise TypeError(f"borrowed is a {type(borrowed).__name__}, but it must come from hlmb.capi.borrow().")
    return <Tracker*>PyCapsule_GetPointer(borrowed, HLMB_TRACKER_CAPSULE)


# Cython's own constructors leave the fields that are not named uninitialised. These two set them to zero.
cdef inline Scan new_scan(size_t count, size_t width) noexcept nogil:
    cdef Scan scan
    memset(&scan, 0, sizeof(scan))
    scan.count, scan.width = count, width
    return scan


cdef inline Tracks new_tracks(size_t capacity) noexcept nogil:
    cdef Tracks tracks
    memset(&tracks, 0, sizeof(tracks))
    tracks.capacity = capacity
    return tracks
