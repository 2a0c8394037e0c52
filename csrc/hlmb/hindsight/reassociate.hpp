// Identities decided with a whole log in view. The tracks are cut (tracklets.hpp) and joined afresh
// (join.hpp). Each trajectory is then filtered along its own echoes (replay.hpp), and smoothed
// (smoother.hpp).
#pragma once

#include <functional>

#include "hlmb/filter/record.hpp"
#include "hlmb/filter/report.hpp"

namespace hlmb {

// Fills an empty history with the trajectories that have at least `min_detections`, each from its first echo
// to its last, and returns their joins. Fresh labels come from `next_label`, and `poll` may throw to stop.
std::vector<Join> reassociate(Model& model, Record record, std::size_t min_detections,
                              std::int64_t& next_label, History& history, const std::function<void()>& poll);

}  // namespace hlmb
