// What a tracker takes, and the checks on it. measurement/scan.hpp defines Scan.
#pragma once

#include "hlmb/filter/model.hpp"

namespace hlmb {

inline constexpr std::size_t kMaxDetections = 100'000'000;

// These throw std::invalid_argument, naming the argument, the row and the cure.
void check_time(double time, std::optional<double> last, const Motion& motion, double max_delay = 0);

// Returns how many detections will be ignored for lying below the threshold.
std::size_t check_scan(const Scan& scan, const Model& model);

// Of a track that the caller adds.
void check_track(const BirthSite& track, const Model& model);

}  // namespace hlmb
