// Weighting and resampling of SNR particles.
#pragma once

#include <cstddef>
#include <cstdint>

#include "hlmb/amplitude/swerling.hpp"

namespace hlmb {

// Bayes' rule for one echo: posterior[i] ∝ prior[i] p(power | snr[i]), summing to 1. Returns the log evidence
// log Σ prior[i] p(power | snr[i]), which stays finite however unlikely the echo. `posterior` may be null, or
// `prior` itself.
double weigh_particles(Swerling swerling, double power, const double* snr, const double* prior,
                       double* posterior, std::size_t count);

// The same for a miss: posterior[i] ∝ prior[i] (1 − ceiling · P(echo > threshold_power | snr[i])). Returns
// the chance of the miss. If that is zero, the posterior is the prior.
double weigh_missed_particles(Swerling swerling, double threshold_power, double ceiling, const double* snr,
                              const double* prior, double* posterior, std::size_t count);

// Systematic resampling: `count` equally weighted particles from `count` weighted ones. `to` is not `from`.
void resample_particles(const double* from, const double* weights, double* to, std::size_t count,
                        std::uint64_t key);

}  // namespace hlmb
