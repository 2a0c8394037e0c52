// A sensor's amplitude model as plain settings, and the estimator that they describe.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "hlmb/amplitude/estimator.hpp"
#include "hlmb/amplitude/ncg.hpp"
#include "hlmb/support/checks.hpp"

namespace hlmb {

struct Clutter {
    enum class Kind { rayleigh, swerling3, weibull, k, learnt };
};

struct KnownTarget {
    double snr_db;
    std::vector<std::array<double, 4>> waypoints;  // (time, x, y, z), in order of time
};

struct AmplitudeModel {
    enum class Estimator { conjugate, gamma, particles, marginalised, known };
    static constexpr int kUnknownType = 0;

    int swerling = 1;  // 1, 3 or kUnknownType
    double threshold = 0;
    // The range of a new target's SNR.
    double low_db = default_of("Amplitude.low_db"), high_db = default_of("Amplitude.high_db");

    Clutter::Kind clutter = Clutter::Kind::rayleigh;
    double clutter_shape = 0;  // the exponent of a Weibull amplitude, or ν of the K distribution

    Estimator estimator = Estimator::conjugate;
    double drift_db = default_of("Conjugate.drift_db"), jump_rate = default_of("Conjugate.jump_rate");
    Ncg ncg = {0, default_of("NCG.rho"), default_of("NCG.scale")};  // δ = 0 takes the Swerling model's k
    int samples = 0;          // of a chain, or particles; 0 takes the estimator's default
    double proposal_std = 0;  // of a chain; 0 scales it to each track
    double resample_below = default_of("Particles.resample_below");
    std::vector<KnownTarget> targets = {};

    // For the conjugate estimator: the Gamma shapes that a target's echoes may have, in place of `swerling`;
    // and the n by which its power falls as range⁻ⁿ.
    std::vector<double> shapes = {};
    double range_exponent = default_of("Conjugate.range_exponent");
};

void check_snr_range(const std::string& name, double low_db, double high_db);
void check_waypoints(const std::string& name, const std::vector<std::array<double, 4>>& waypoints);

std::unique_ptr<SnrEstimator> make_estimator(const AmplitudeModel& settings);

}  // namespace hlmb
