#pragma once

#include <functional>
#include <vector>

#include "hlmb/filter/report.hpp"

namespace hlmb {

// Turns the filtered history of all tracks, tentative ones included, into whole trajectories. Each track that
// was ever confirmed is kept from its first detection to its last, and its states become Rauch-Tung-Striebel
// estimates. `confirmed` has an entry for each row, and `poll` may throw to stop.
void smooth(const Model& model, History& history, const std::vector<bool>& confirmed,
            const std::function<void()>& poll = {});

}  // namespace hlmb
