// The compiled core inside the Python package, as a table of C functions for other extensions.
//
// No C++ type crosses this boundary, so the caller may use any compiler and standard library. Members are
// only ever appended to hlmb_api, and the other structures never change.
//
// No function needs the GIL. One that fails changes nothing, sets a Python exception and returns −1. All
// arrays are in C order.
#pragma once

#include <stddef.h>
#include <stdint.h>

#define HLMB_API_CAPSULE "hlmb._core.c_api"
#define HLMB_TRACKER_CAPSULE "hlmb.tracker"

// From hlmb.capi.borrow().
typedef struct hlmb_tracker hlmb_tracker;

// The arguments of hlmb.Tracker.step. Start from a structure of zeros.
typedef struct {
    double time;
    int sensor;
    size_t count, width;         // of `measurements`
    const double* measurements;  // count × width

    // Each is null or has an entry for each detection.
    const double* amplitudes;
    const double* detection_times;
    const double* noise_covariances;  // count × width × width
    const double* noise_floors;
    const double* log_likelihood_ratios;

    const double* pose;  // null, or x, y, z, vx, vy, vz, heading
} hlmb_scan;

// Room for `capacity` tracks, with the fields that hlmb.Tracker.step returns. A null array is skipped.
typedef struct {
    size_t capacity;
    int64_t* label;
    double* existence;
    double* state;       // capacity × state size
    double* covariance;  // capacity × state size × state size
    double* snr_db;
    double* snr_std_db;
    int64_t* detection;
} hlmb_tracks;

// y = matrix · x + w with w ~ N(0, noise). Neither size is above 16.
typedef struct {
    int outputs, inputs;
    const double* matrix;  // outputs × inputs
    const double* noise;   // outputs × outputs
} hlmb_linear_model;

typedef struct {
    size_t size;  // of this structure, as the installed package knows it

    int (*state_size)(hlmb_tracker* tracker);
    int (*step)(hlmb_tracker* tracker, const hlmb_scan* scan);
    int (*predict)(hlmb_tracker* tracker, double time);
    int (*update)(hlmb_tracker* tracker, const hlmb_scan* scan);  // ignores scan->time

    // Returns how many tracks are confirmed, and writes as many of them as there is room for.
    ptrdiff_t (*extract)(hlmb_tracker* tracker, const hlmb_tracks* tracks);

    // As hlmb.k_best. `miss_costs` may be null; `totals` has room for k, and `assignments` for k × rows.
    // Returns how many assignments it found.
    ptrdiff_t (*k_best)(const double* costs, int32_t rows, int32_t columns, const double* miss_costs,
                        size_t k, double* totals, int32_t* assignments);

    // These move `count` Gaussians in place, and return 1 if every result is finite and 0 if not. A
    // transition is square. A measurement has at most 8 numbers; `log_likelihoods` may be null.
    int (*kalman_predict)(const hlmb_linear_model* transition, size_t count, double* means,
                          double* covariances);
    int (*kalman_update)(const hlmb_linear_model* sensor, size_t count, double* means, double* covariances,
                         const double* measurements, double* log_likelihoods);
} hlmb_api;
