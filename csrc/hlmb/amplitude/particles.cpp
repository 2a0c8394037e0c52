#include "hlmb/amplitude/particles.hpp"

#include <algorithm>
#include <numeric>

#include "hlmb/random/xoshiro.hpp"

namespace hlmb {

double weigh_particles(Swerling swerling, double power, const double* snr, const double* prior,
                       double* posterior, std::size_t count) {
    // Against the strongest particle no exponent is positive, and one term is a prior weight itself: the sum
    // can neither overflow nor vanish.
    double strongest = 0;
    for (std::size_t i = 0; i < count; ++i) strongest = std::max(strongest, prior[i] > 0 ? snr[i] : 0.0);
    const double total = dispatch([&](auto isa) {
        return ParticleKernel<isa>::weigh_echo(swerling, power, 1 + strongest, snr, prior, posterior, count);
    });
    return std::log(total) + swerling.log_density(power, 1 + strongest);
}

double weigh_missed_particles(Swerling swerling, double threshold_power, double pd_max, const double* snr,
                              const double* prior, double* posterior, std::size_t count) {
    const auto weigh = [&](double* out) {
        return dispatch([&](auto isa) {
            return ParticleKernel<isa>::weigh_miss(swerling, threshold_power, pd_max, snr, prior, out, count);
        });
    };
    // The chance comes first, because weighing in place would wipe out the prior of an impossible miss.
    const double chance = weigh(nullptr);
    if (posterior && chance > 0) {
        weigh(posterior);
    } else if (posterior && posterior != prior) {
        std::copy_n(prior, count, posterior);
    }
    return chance;
}

void resample_particles(const double* from, const double* weights, double* to, std::size_t count,
                        std::uint64_t key) {
    if (count == 0) return;
    // Rounding must not carry the last tooth of the comb on to a particle of no weight.
    std::size_t last = count - 1;
    while (last > 0 && weights[last] == 0) --last;
    const double spacing = std::accumulate(weights, weights + count, 0.0) / static_cast<double>(count);
    const double offset = unit_interval(split_mix(key));
    std::size_t source = 0;
    double cumulative = weights[0];
    for (std::size_t i = 0; i < count; ++i) {
        const double tooth = (static_cast<double>(i) + offset) * spacing;
        while (cumulative <= tooth && source < last) cumulative += weights[++source];
        to[i] = from[source];
    }
}

}  // namespace hlmb
