// Constant velocity across vector lanes, each Gaussian by its own step. constant_velocity.hpp has the model.
#pragma once

#include "hlmb/gaussian/kalman.hpp"

namespace hlmb {

// The variance that noise of unit strength gives to the states a and b integrators from its entry, where
// `taylor` holds dtᵏ / k!. Number is a double or a register.
template <class Number, class Flag>
[[gnu::always_inline]] inline Number integrated_noise(const Number* taylor, int a, int b, Flag continuous) {
    const Number span = taylor[1] < 0.0 ? -taylor[1] : taylor[1];
    return continuous ? taylor[a - 1] * taylor[b - 1] * span * (1.0 / (a + b - 1)) : taylor[a] * taylor[b];
}

struct VelocityNoise {
    double variance;
    bool continuous;
};

// For states [x, vx, y, vy, ...] of 2 or 3 axes and nothing more.
struct VelocityModes {
    int axes;
    int count;  // with one, it serves Gaussians of any mode
    const VelocityNoise* noise;
};

template <Isa>
struct ConstantVelocityKernel {
    // The batches hold whole records of gaussian/components.hpp, and may be the same.
    static void predict(VelocityModes, const Batch<const double>& seconds, const Batch<const double>& from,
                        const Batch<double>& to, std::size_t count);
};

inline void predict_at_constant_velocity(VelocityModes modes, const Batch<const double>& seconds,
                                         const Batch<const double>& from, const Batch<double>& to,
                                         std::size_t count) {
    dispatch([&](auto isa) { ConstantVelocityKernel<isa>::predict(modes, seconds, from, to, count); });
}

}  // namespace hlmb
