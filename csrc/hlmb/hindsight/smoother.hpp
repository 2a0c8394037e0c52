// The Rauch-Tung-Striebel smoother. From the filtered (m, P), its prediction (m⁻, P⁻) under F, and the
// smoothed (mˢ, Pˢ) of the next scan:
//
//     G = P Fᵀ (P⁻)⁻¹,    m′ = m + G (mˢ − m⁻),    P′ = P + G (Pˢ − P⁻) Gᵀ.
#pragma once

#include <functional>
#include <vector>

#include "hlmb/hindsight/history.hpp"
#include "hlmb/motion/motion.hpp"

namespace hlmb {

// Turns the filtered history of all tracks, tentative ones included, into whole trajectories. Each track that
// was ever confirmed is kept from its first detection to its last, and its states become smoothed
// estimates. `confirm` is the existence that confirms a track, `confirmed` has an entry for each row, and
// `poll` may throw to stop.
void smooth(const Motion& motion, double confirm, History& history, const std::vector<bool>& confirmed,
            const std::function<void()>& poll = {});

}  // namespace hlmb
