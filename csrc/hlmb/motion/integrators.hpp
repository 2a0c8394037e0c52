// Constant velocity across vector lanes, each Gaussian by its own step. constant_velocity.hpp has the model.
#pragma once

#include "hlmb/gaussian/kalman.hpp"

namespace hlmb {

// The variance that noise of unit strength gives to the states a and b integrators from its entry, where
// `taylor` holds dtᵏ / k!. Number is a double or a register.
template <class Number>
[[gnu::always_inline]] inline Number integrated_noise(const Number* taylor, int a, int b, bool continuous) {
    const Number span = taylor[1] < 0.0 ? -taylor[1] : taylor[1];
    return continuous ? taylor[a - 1] * taylor[b - 1] * span * (1.0 / (a + b - 1)) : taylor[a] * taylor[b];
}

struct VelocityNoise {
    double variance;
    bool continuous;
};

template <Isa>
struct ConstantVelocityKernel {
    // In place, for states [x, vx, y, vy, ...] of 2 or 3 axes and nothing more.
    static void predict(int axes, VelocityNoise noise, const Batch<const double>& seconds,
                        const Gaussians<double>& states, std::size_t count);
};

}  // namespace hlmb
