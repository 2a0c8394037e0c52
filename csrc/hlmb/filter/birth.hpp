// How tracks start: from the detections that no track explains, or at known places.
#pragma once

#include <vector>

#include "hlmb/filter/stages.hpp"

namespace hlmb {

// Starts a track at each detection that is likely enough to be a new target, and lists those in `parents`.
// Returns how many of the scan's detections were false alarms, in expectation.
double give_birth(const Look& look, const Association& association, Table& table,
                  std::vector<std::int32_t>& parents, Workers& workers);

// Adds one track of a single Gaussian, and returns its label.
std::int64_t plant_track(const Model& model, const BirthSite& site, double time, Table& table,
                         Scratch& scratch);

}  // namespace hlmb
