// Chains on one posterior of an SNR, against quadrature.
#include "hlmb/amplitude/metropolis.hpp"

#include <cstdint>
#include <numeric>
#include <vector>

#include "check.hpp"

int main() {
    constexpr std::size_t kSamples = 20'000;
    const hlmb::Swerling swerling = hlmb::Swerling::of_type(1);
    const double power = hlmb::power_of(8), threshold = hlmb::power_of(2);
    double mass = 0, moment = 0;
    for (int step = 1; step < 20'000; ++step) {
        const double d = 0.01 * step;
        const double density = d * d * std::exp(-0.2 * d - (power - threshold) / (1 + d)) / (1 + d);
        mass += density;
        moment += d * density;
    }

    const hlmb::ChainSettings settings{
        .swerling = swerling, .threshold_power = threshold, .samples = kSamples, .burn_in = 100};
    std::vector<hlmb::Chain> chains = {
        {.shape = 3, .rate = 0.2, .power = power, .proposal_std = 20, .key = 0}};
    for (std::uint64_t key = 1; key < 4; ++key) chains.push_back({3, 0.2, power, 20, key});
    std::vector<hlmb::ChainSummary> summaries(4), again(4);
    std::vector<double> samples(4 * kSamples);
    hlmb::run_chains(settings, chains, summaries.data(), samples.data());
    hlmb::run_chains({swerling, threshold, kSamples, 100}, chains, again.data());

    for (const hlmb::ChainSummary& chain : summaries) {
        CHECK(near(chain.mean, moment / mass, 1) && chain.variance > 0 && near(chain.acceptance, 0.4, 0.2));
    }
    CHECK(
        near(std::accumulate(samples.end() - kSamples, samples.end(), 0.0) / kSamples, again[3].mean, 1e-6));
    CHECK(near(hlmb::gelman_rubin(summaries, kSamples), 1, 0.01));
    const hlmb::ChainSummary apart[] = {{.mean = 0, .variance = 1, .acceptance = 0.5}, {2, 1, 0.5}};
    CHECK(near(hlmb::gelman_rubin(apart, 10), std::sqrt(2.9)));
}
