#include "hlmb/amplitude/metropolis.hpp"

#include <limits>

namespace hlmb {

void run_chains(const ChainSettings& settings, std::span<const Chain> chains, ChainSummary* summaries,
                double* samples) {
    dispatch(
        [&](auto isa) { ChainKernel<isa>::run(settings, chains.data(), chains.size(), summaries, samples); });
}

double gelman_rubin(std::span<const ChainSummary> chains, std::size_t samples) {
    const auto m = static_cast<double>(chains.size()), n = static_cast<double>(samples);
    double mean = 0, within = 0, between = 0;
    for (const ChainSummary& chain : chains) {
        mean += chain.mean / m;
        within += chain.variance / m;
    }
    for (const ChainSummary& chain : chains) between += (chain.mean - mean) * (chain.mean - mean) / (m - 1);
    // Chains that never moved have not converged, even if they stand on one spot.
    if (within == 0) return std::numeric_limits<double>::infinity();
    return std::sqrt((n - 1) / n + between / within);
}

}  // namespace hlmb
