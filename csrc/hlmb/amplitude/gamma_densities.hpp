// The arithmetic of conjugate.hpp that runs on every track, across vector lanes. A Gamma density on 1 / s, of
// the shape α and the rate β, gives ln s the mean ln β − ψ(α) and the variance ψ′(α).
#pragma once

#include "hlmb/gaussian/kalman.hpp"

namespace hlmb {

struct Gamma {
    double shape, rate;
};

struct LogMoments {
    double mean, variance;
};

// For echoes of a whole Gamma shape k: the first k terms of a negative binomial series, which sum to the
// chance of passing the threshold t, and in `term` the next one. `term` starts as (β / (β + t))^α, and y is t
// / (β + t). Number is a double or a register.
template <class Number>
[[gnu::always_inline]] inline Number sum_negative_binomial(Number shape, Number y, int k, Number& term) {
    Number sum = {};
    for (int i = 0; i < k; ++i) {
        sum += term;
        term *= (shape + static_cast<double>(i)) * y / (i + 1.0);
    }
    return sum;
}

// In a batch, each item starts with a Gamma.
template <Isa>
struct GammaDensities {
    static void log_moments(const Gamma*, LogMoments*, std::size_t count);

    // Keeps the mean of ln s, and lets its variance grow up to `ceiling`.
    static void drift(const Batch<double>&, double growth, double ceiling, std::size_t count);

    // Each becomes the Gamma with the mean and variance of ln s over itself and another. The two may lie tens
    // of dB apart, where the moments of 1 / s would follow the weaker one however unlikely it was.
    static void blend(Gamma*, const Gamma* others, const double* share_of_other, std::size_t count);

    // That sum, for the threshold t / level. `levels` may be absent.
    static void p_above_threshold(const Batch<const double>&, const Batch<const double>& levels, double t,
                                  int k, double* probability, std::size_t count);
};

}  // namespace hlmb
