#pragma once

#include <functional>

#include "hlmb/filter/report.hpp"

namespace hlmb {

// Turns the filtered history of all tracks, tentative ones included, into whole trajectories. Each track that
// was ever confirmed is kept from its first detection to its last, and its states become Rauch-Tung-Striebel
// estimates. `poll` may throw to stop.
void smooth(const Model& model, History& history, const std::function<void()>& poll = {});

}  // namespace hlmb
