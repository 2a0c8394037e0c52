// A sensor's amplitude model as plain settings, and the estimator that they describe.
#pragma once

#include <memory>
#include <vector>

#include "hlmb/amplitude/clutter.hpp"
#include "hlmb/amplitude/paper_estimators.hpp"

namespace hlmb {

struct AmplitudeModel {
    enum class Estimator { conjugate, gamma, particles, marginalised, known };
    static constexpr int kUnknownType = 0;

    int swerling = 1;  // 1, 3 or kUnknownType
    double threshold = 0;
    double low_db = 10, high_db = 40;  // of a new target's SNR

    Clutter::Kind clutter = Clutter::Kind::rayleigh;
    double clutter_shape = 0;

    Estimator estimator = Estimator::conjugate;
    double drift_db = 0.5, jump_rate = 0;   // conjugate
    Ncg ncg = {0, 0.999, 0.01};             // gamma and particles; δ = 0 stands for the Swerling model's k
    int samples = 1000;                     // of a chain, or particles
    double proposal_std = 0;                // gamma
    double resample_below = 0;              // particles
    std::vector<KnownTarget> targets = {};  // known
};

std::unique_ptr<SnrEstimator> make_estimator(const AmplitudeModel& settings);

}  // namespace hlmb
