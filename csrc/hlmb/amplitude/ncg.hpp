// The noncentral Gamma (NCG) transition of an SNR d, which makes d an autoregressive Gamma process:
//
//     d' ~ Gamma(δ + N, scale c),   N ~ Poisson(ρ d / c).
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>

#include "hlmb/simd/isa.hpp"

namespace hlmb {

struct Ncg {
    double delta;  // δ > 0
    double rho;    // ρ ≥ 0
    double scale;  // c > 0

    // The transition over `steps` steps, whole or not. The family is closed under composition.
    Ncg over(double steps) const {
        const double log_rho = std::log(rho);
        const double sum = rho == 1.0 ? steps : std::expm1(steps * log_rho) / std::expm1(log_rho);
        return {delta, std::exp(steps * log_rho), scale * sum};
    }

    // Moments of d' from those of d.
    double next_mean(double mean) const { return delta * scale + rho * mean; }
    double next_variance(double mean, double variance) const {
        return delta * scale * scale + 2 * rho * scale * mean + rho * rho * variance;
    }
};

template <Isa>
struct NcgKernel {
    static void propagate(const Ncg& ncg, const double* from, double* to, std::size_t count,
                          std::uint64_t key);
};

// Draws to[i] from the transition at from[i], exactly. `to` may be `from`.
inline void propagate_particles(const Ncg& ncg, const double* from, double* to, std::size_t count,
                                std::uint64_t key) {
    dispatch([&](auto isa) { NcgKernel<isa>::propagate(ncg, from, to, count, key); });
}

}  // namespace hlmb
