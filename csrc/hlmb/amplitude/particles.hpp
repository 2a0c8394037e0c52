// Weighting and resampling of SNR particles.
#pragma once

#include <cstddef>
#include <cstdint>

#include "hlmb/amplitude/swerling.hpp"
#include "hlmb/simd/isa.hpp"

namespace hlmb {

// Bayes' rule for one echo: posterior[i] ∝ prior[i] p(power | snr[i]), summing to 1. Returns the log evidence
// log Σ prior[i] p(power | snr[i]), which stays finite however unlikely the echo. `posterior` may be null, or
// `prior` itself.
double weigh_particles(Swerling swerling, double power, const double* snr, const double* prior,
                       double* posterior, std::size_t count);

// The same for a miss: posterior[i] ∝ prior[i] (1 − pd_max · P(echo > threshold_power | snr[i])). Returns
// the chance of the miss. If that is zero, the posterior is the prior.
double weigh_missed_particles(Swerling swerling, double threshold_power, double pd_max, const double* snr,
                              const double* prior, double* posterior, std::size_t count);

// Systematic resampling: `count` equally weighted particles from `count` weighted ones. `to` is not `from`.
void resample_particles(const double* from, const double* weights, double* to, std::size_t count,
                        std::uint64_t key);

// Each returns Σ prior[i] × likelihood. An echo's likelihood is relative to its value at s = `reference`.
template <Isa>
struct ParticleKernel {
    static double weigh_echo(Swerling swerling, double power, double reference, const double* snr,
                             const double* prior, double* posterior, std::size_t count);
    static double weigh_miss(Swerling swerling, double threshold_power, double pd_max, const double* snr,
                             const double* prior, double* posterior, std::size_t count);
};

}  // namespace hlmb
