// The Swerling densities, and the weighting and resampling of two particles, against their closed forms.
#include "hlmb/amplitude/particles.hpp"

#include "check.hpp"

int main() {
    constexpr hlmb::Swerling one = hlmb::Swerling::of_type(1), three = hlmb::Swerling::of_type(3);
    static_assert(one.shape == 1 && one.scale == 1 && three.shape == 2 && three.scale == 3);
    static_assert(hlmb::power_of(4) == 8);
    CHECK(near(one.log_density(8, 4), -std::log(4.0) - 2) && near(one.log_exceedance(8, 4), -2));
    CHECK(near(three.log_density(8, 4), std::log(4.5) - 6) &&
          near(three.log_exceedance(8, 4), std::log(7.0) - 6));

    const double snr[] = {1, 9}, prior[] = {0.25, 0.75};
    double posterior[2];
    const double weak = 0.25 * std::exp(-4) / 2, strong = 0.75 * std::exp(-0.8) / 10;
    CHECK(near(hlmb::weigh_particles(one, 8, snr, prior, posterior, 2), std::log(weak + strong)));
    CHECK(near(posterior[0], weak / (weak + strong)));
    CHECK(near(hlmb::weigh_particles({1, 1.0}, 8, snr, prior, nullptr, 2), std::log(weak + strong)));

    const double weak_miss = 0.25 * (1 - 0.9 * std::exp(-1)), strong_miss = 0.75 * (1 - 0.9 * std::exp(-0.2));
    CHECK(near(hlmb::weigh_missed_particles(one, 2, 0.9, snr, prior, posterior, 2), weak_miss + strong_miss));
    CHECK(near(posterior[1], strong_miss / (weak_miss + strong_miss)));

    const double only_second[] = {0, 1};
    double resampled[2];
    hlmb::resample_particles(snr, only_second, resampled, 2, 5);
    CHECK(resampled[0] == 9 && resampled[1] == 9);
}
