// Transitions over any time step, for models given as matrices.
#pragma once

#include <cstdint>

#include "hlmb/gaussian/matrix.hpp"

namespace hlmb {

// x' = matrix · x + N(0, noise).
struct Transition {
    Matrix matrix, noise;
};

// `step` taken `times` times.
Transition repeat(Transition step, std::uint64_t times);

// The solution of dx/dt = dynamics · x + white noise of the given spectral density, over dt seconds. A
// negative dt runs backwards, and adds noise just as a positive one does.
Transition discretise(const Matrix& dynamics, const Matrix& density, double dt);

}  // namespace hlmb
