// A scan as the caller gives it, and as the plug-ins read it.
#pragma once

#include <cstddef>
#include <cstdint>

#include "hlmb/measurement/pose.hpp"

namespace hlmb {

// Each row, and each row of a noise matrix, takes `stride` doubles.
struct Measurements {
    const double* values = nullptr;
    const double* noise = nullptr;  // a covariance per detection, or null for the sensor's own
    std::size_t stride = 0;

    const double* operator[](std::size_t detection) const { return values + detection * stride; }
    const double* noise_of(std::size_t detection) const { return noise + detection * stride * stride; }
    double variance_of(std::size_t detection, int i) const { return noise_of(detection)[i * (stride + 1)]; }
};

// One look by one sensor. The arrays are borrowed and have an entry for each detection.
struct Scan {
    double time = 0;
    int sensor = 0;
    std::size_t count = 0;
    Measurements measurements = {};
    const double* amplitudes = nullptr;  // given exactly if the sensor has an amplitude model

    // Optional.
    const double* noise_floors = nullptr;  // divide the amplitudes
    const double* log_ratios = nullptr;  // the caller's own evidence: log p(· | target) − log p(· | clutter)
    const double* times = nullptr;       // when each was made, if not at `time`
    const Pose* pose = nullptr;          // at `time`

    // How the caller numbers the detections: by this list, or else from first_row on.
    const std::int64_t* rows = nullptr;
    std::int64_t first_row = 0;

    const double* heights = nullptr;  // each target's z, or NaN, for a sensor that measures slant range

    // Every array of doubles, and how many each has for one detection.
    static constexpr std::size_t kColumns = 7;
    std::array<const double**, kColumns> columns() {
        return {&measurements.values,
                &measurements.noise,
                &amplitudes,
                &noise_floors,
                &log_ratios,
                &times,
                &heights};
    }
    std::array<std::size_t, kColumns> widths() const {
        return {measurements.stride, measurements.stride * measurements.stride, 1, 1, 1, 1, 1};
    }

    std::int64_t row(std::size_t detection) const {
        return rows ? rows[detection] : first_row + static_cast<std::int64_t>(detection);
    }
    double delay(std::size_t detection) const { return times ? time - times[detection] : 0; }
    double height(std::size_t detection) const { return heights ? heights[detection] : std::nan(""); }
    double amplitude(std::size_t detection) const {
        return noise_floors ? amplitudes[detection] / noise_floors[detection] : amplitudes[detection];
    }
};

}  // namespace hlmb
