#pragma once

#include <cstddef>
#include <cstdint>

#include "hlmb/filter/settings.hpp"

namespace hlmb {

inline constexpr std::size_t kMaxDetections = 100'000'000;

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
    const Pose* pose = nullptr;

    // How the caller numbers the detections: by this list, or else from first_row on.
    const std::int64_t* rows = nullptr;
    std::int64_t first_row = 0;

    std::int64_t row(std::size_t detection) const {
        return rows ? rows[detection] : first_row + static_cast<std::int64_t>(detection);
    }
    double amplitude(std::size_t detection) const {
        return noise_floors ? amplitudes[detection] / noise_floors[detection] : amplitudes[detection];
    }
};

// These throw std::invalid_argument, naming the argument, the row and the cure.
void check_time(double time, std::optional<double> last, const Motion& motion);

// Returns how many detections will be ignored for lying below the threshold.
std::size_t check_scan(const Scan& scan, const Settings& settings, const Motion& motion);

}  // namespace hlmb
