// Random-walk Metropolis-Hastings on the paper's posterior of an SNR d: a Gamma prior times the thresholded
// Swerling likelihood of one echo:
//
//     π(d) ∝ d^(shape − 1) exp(−rate · d) · g(power | d) / P(echo > threshold | d).
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "hlmb/amplitude/swerling.hpp"
#include "hlmb/simd/isa.hpp"

namespace hlmb {

// A chain stays between these, so that products of several SNRs are always ordinary doubles.
inline constexpr double kLeastChainSnr = 1e-60, kGreatestChainSnr = 1e60;

struct Chain {
    double shape, rate;   // of the Gamma prior, from which the first sample is drawn
    double power;         // of the echo
    double proposal_std;  // of the Gaussian step in d
    std::uint64_t key;    // the chain's own random stream
};

struct ChainSummary {
    double mean, variance;  // of the samples, the variance over n − 1; it is 0 if the chain never moved
    double acceptance;      // share of the proposals that were taken
};

struct ChainSettings {
    Swerling swerling;
    double threshold_power;
    std::size_t samples;  // kept from each chain, at least 2
    std::size_t burn_in;  // dropped before those
};

// Runs the chains side by side across vector lanes; no chain's result depends on the others. `samples` is
// null or takes chains × settings.samples values, chain after chain.
void run_chains(const ChainSettings& settings, std::span<const Chain> chains, ChainSummary* summaries,
                double* samples = nullptr);

// Gelman and Rubin's potential scale reduction R̂ for two or more chains on one posterior.
double gelman_rubin(std::span<const ChainSummary> chains, std::size_t samples);

template <Isa>
struct ChainKernel {
    static void run(const ChainSettings& settings, const Chain* chains, std::size_t count,
                    ChainSummary* summaries, double* samples);
};

}  // namespace hlmb
