// The paper's GM-LMB-K: a track takes the SNR of the target nearest to it at birth, and keeps it.
//
// A state is [d].
#pragma once

#include "hlmb/amplitude/amplitude_model.hpp"
#include "hlmb/amplitude/marginalised_estimator.hpp"
#include "hlmb/amplitude/particles.hpp"

namespace hlmb {

class KnownSnrEstimator final : public PointEstimator {
  public:
    KnownSnrEstimator(const EchoModel& model, const std::vector<KnownTarget>& targets)
        : PointEstimator(model), targets_(targets), weights_(targets.size(), 1.0 / targets.size()) {
        if (targets.empty()) refuse("targets is empty, but the known estimator needs an SNR.");
        for (const KnownTarget& target : targets) {
            snr_.push_back(std::expm1(checked("KnownSnr.snr_db", target.snr_db) / kDbPerNeper));
            check_waypoints("waypoints", target.waypoints);
        }
    }

    int width() const override { return 1; }
    bool valid(const double* state) const override { return state[0] >= 0; }
    SnrEstimate estimate(const double* state) const override { return in_db(state[0], 0); }
    double saturation() const override { return 20 * (1 + std::ranges::max(snr_)) / model_.swerling.scale; }

    void score_newborn(std::span<const double> power, const double*, double* log_density,
                       SnrWorkspace&) const override {
        for (std::size_t i = 0; i < power.size(); ++i) {
            log_density[i] = weigh_particles(model_.swerling, power[i], snr_.data(), weights_.data(), nullptr,
                                             snr_.size());
        }
    }

    double newborn_p_above_threshold(double) const override {
        double sum = 0;
        for (const double snr : snr_) sum += model_.p_above_threshold(1 + snr);
        return sum / snr_.size();
    }

    void start(const Newborn& newborn, double* state, SnrWorkspace&) const override {
        const auto distance = [&](const KnownTarget& target) { return squared_distance(target, newborn); };
        state[0] = snr_[std::ranges::min_element(targets_, {}, distance) - targets_.begin()];
    }

  private:
    static double squared_distance(const KnownTarget& target, const Newborn& newborn) {
        const auto& path = target.waypoints;
        if (path.empty()) return 0;
        const auto next =
            std::ranges::find_if(path, [&](const auto& point) { return point[0] > newborn.time; });
        const auto& from = next == path.begin() ? *next : next[-1];
        const auto& to = next == path.end() ? from : *next;
        const double share = to[0] > from[0] ? (newborn.time - from[0]) / (to[0] - from[0]) : 0;
        double sum = 0;
        for (std::size_t axis = 0; axis < newborn.position.size(); ++axis) {
            sum += std::pow(std::lerp(from[axis + 1], to[axis + 1], share) - newborn.position[axis], 2);
        }
        return sum;
    }

    std::vector<KnownTarget> targets_;
    std::vector<double> snr_, weights_;
};

}  // namespace hlmb
