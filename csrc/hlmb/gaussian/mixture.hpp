// Reduction of a Gaussian mixture, after Vo and Ma (2006). Component i joins the group of the heaviest, h, if
// (m_i − m_h)ᵀ P_h⁻¹ (m_i − m_h) ≤ merge_distance². A group becomes one Gaussian:
//
//     w = Σ w_i,    m = Σ w_i m_i / w,    P = Σ w_i (P_i + (m_i − m)(m_i − m)ᵀ) / w.
#pragma once

#include <span>

#include "hlmb/gaussian/components.hpp"

namespace hlmb {

// The heaviest component absorbs those of its motion mode that lie within `merge_distance` standard
// deviations of it; then the heaviest of the rest does the same. Each mode keeps at most `cap` results.
//
// Appends the results to `reduced` with weights that sum to 1, and returns how many there are. `mixture`
// lists records that lie outside `reduced`, and comes back in another order.
int reduce_mixture(std::span<const double*> mixture, double merge_distance, int cap, Components& reduced);

// Matches the weight, mean and covariance of the listed records. `merged` takes the first one's mode.
void merge_components(std::span<const double* const> mixture, Component merged);

}  // namespace hlmb
