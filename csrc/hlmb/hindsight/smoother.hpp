// The Rauch-Tung-Striebel smoother. From the filtered (m, P), its prediction (m⁻, P⁻) under F, and the
// smoothed (mˢ, Pˢ) of the next scan:
//
//     G = P Fᵀ (P⁻)⁻¹,    m′ = m + G (mˢ − m⁻),    P′ = P + G (Pˢ − P⁻) Gᵀ.
#pragma once

#include <functional>
#include <vector>

#include "hlmb/amplitude/estimator.hpp"
#include "hlmb/filter/history.hpp"
#include "hlmb/motion/motion.hpp"

namespace hlmb {

// One backward step of a track's state.
void smooth_state(const Motion& motion, const Report& now, const Report& later);

// The same for its SNR in dB, from the sensor's next scan. That scan's estimate was `predicted` before its
// update, which also shifted it by a known amount.
void smooth_snr(const Report& now, const SnrEstimate& predicted, double shift_db, const Report& later);

// Turns the filtered history of all tracks, tentative ones included, into whole trajectories. Each track that
// was ever confirmed is kept from its first detection to its last, if it has `min_detections`, and its states
// become smoothed estimates. `confirm` is the existence that confirms a track, `confirmed` has an entry for
// each row, and `poll` may throw to stop.
void smooth(const Motion& motion, double confirm, std::size_t min_detections, History& history,
            const std::vector<bool>& confirmed, const std::function<void()>& poll = {});

}  // namespace hlmb
