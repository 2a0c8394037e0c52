// For targets of unknown Swerling type: one estimator for each type, and the odds between them.
//
// A state is [P(type 3), the type 1 estimator's state, the type 3 estimator's state].
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <numbers>
#include <utility>

#include "hlmb/amplitude/estimator.hpp"

namespace hlmb {

class EitherSwerling final : public SnrEstimator {
  public:
    // The two are of one class and differ only in their Swerling model. A new target is either with equal
    // odds.
    EitherSwerling(std::unique_ptr<SnrEstimator> type1, std::unique_ptr<SnrEstimator> type3)
        : types_{std::move(type1), std::move(type3)} {}

    int width() const override { return 1 + 2 * types_[0]->width(); }
    double saturation() const override { return types_[0]->saturation(); }
    void score_newborn(std::span<const double> power, double* log_density,
                       SnrWorkspace& workspace) const override {
        TwoHypotheses& type = workspace.type1_or_type3;
        type.resize(power.size());
        types_[0]->score_newborn(power, type.log_first.data(), workspace);
        types_[1]->score_newborn(power, type.log_second.data(), workspace);
        type.mix(-std::numbers::ln2);
        std::ranges::copy(type.log_total, log_density);
    }

    double newborn_p_above_threshold() const override {
        return (types_[0]->newborn_p_above_threshold() + types_[1]->newborn_p_above_threshold()) / 2;
    }

    void start(const Newborn& newborn, double* state, SnrWorkspace& workspace) const override {
        state[0] = 0.5;
        if (double log_density = 0; !std::isnan(newborn.power)) {
            score_newborn({&newborn.power, 1}, &log_density, workspace);
            state[0] = doubting(workspace.type1_or_type3.p_second[0]);
        }
        for (const int type : {0, 1}) types_[type]->start(newborn, state + offset(type), workspace);
    }

    void predict(const SnrBatch& tracks, double dt) const override {
        for (const int type : {0, 1}) types_[type]->predict(part(tracks, type), dt);
    }

    void p_above_threshold(const SnrBatch& tracks, double* probability,
                           SnrWorkspace& workspace) const override {
        const auto& above = above_by_type(tracks, workspace);
        for (std::size_t track = 0; track < tracks.count; ++track) {
            probability[track] = std::lerp(above[0][track], above[1][track], tracks[track][0]);
        }
    }

    void score(const SnrBatch& tracks, const Echoes& echoes, double* log_density,
               SnrWorkspace& workspace) const override {
        std::ranges::copy(weigh_types(tracks, echoes, workspace).log_total, log_density);
    }

    // Splits the chance of each outcome between the types. Each estimator then learns from its own part.
    void update(const SnrBatch& tracks, const Echoes& echoes, const Outcomes& outcomes,
                SnrWorkspace& workspace) const override {
        const std::vector<double>& if_detected = weigh_types(tracks, echoes, workspace).p_second;
        const auto& above = above_by_type(tracks, workspace);
        auto &detected = workspace.detected_by_type, &missed = workspace.missed_by_type;
        for (const int type : {0, 1}) {
            detected[type].resize(echoes.count);
            missed[type].resize(tracks.count);
        }
        for (std::size_t track = 0; track < tracks.count; ++track) {
            double& type3 = tracks[track][0];
            const auto p_miss = [&](int type) {
                return std::max(1 - outcomes.pd_max[track] * above[type][track], 1e-300);
            };
            const double if_missed = type3 * p_miss(1) / std::lerp(p_miss(0), p_miss(1), type3);
            const std::int32_t first = echoes.starts[track], last = echoes.starts[track + 1];
            for (const int type : {0, 1}) {
                const auto share = [type](double of_3) {
                    return type == 1 ? doubting(of_3) : 1 - doubting(of_3);
                };
                double total = outcomes.missed[track] * share(if_missed);
                for (std::int32_t echo = first; echo < last; ++echo) {
                    total += outcomes.detected[echo] * share(if_detected[echo]);
                }
                missed[type][track] = outcomes.missed[track] * share(if_missed) / total;
                for (std::int32_t echo = first; echo < last; ++echo) {
                    detected[type][echo] = outcomes.detected[echo] * share(if_detected[echo]) / total;
                }
                if (type == 1) type3 = doubting(total);
            }
        }
        for (const int type : {0, 1}) {
            types_[type]->update(part(tracks, type), echoes,
                                 {detected[type].data(), missed[type].data(), outcomes.pd_max}, workspace);
        }
    }

    SnrEstimate estimate(const double* state) const override {
        const SnrEstimate one = types_[0]->estimate(state + offset(0)),
                          three = types_[1]->estimate(state + offset(1));
        const double chance = state[0], gap = three.db - one.db;
        const double variance = (1 - chance) * (one.std_db * one.std_db + chance * gap * gap) +
                                chance * three.std_db * three.std_db;
        return {one.db + chance * gap, std::sqrt(variance), chance};
    }

    bool valid(const double* state) const override {
        return state[0] > 0 && state[0] < 1 && types_[0]->valid(state + offset(0)) &&
               types_[1]->valid(state + offset(1));
    }

  private:
    // A type is never ruled out: its estimator must stay alive, and a verdict must be able to change.
    static double doubting(double chance) { return std::clamp(chance, 1e-9, 1 - 1e-9); }

    int offset(int type) const { return 1 + type * types_[0]->width(); }
    SnrBatch part(const SnrBatch& tracks, int type) const {
        return {tracks.states + offset(type), tracks.stride, tracks.count, tracks.labels,
                stream_key(tracks.key, type)};
    }

    const TwoHypotheses& weigh_types(const SnrBatch& tracks, const Echoes& echoes,
                                     SnrWorkspace& workspace) const {
        TwoHypotheses& type = workspace.type1_or_type3;
        type.resize(echoes.count);
        types_[0]->score(part(tracks, 0), echoes, type.log_first.data(), workspace);
        types_[1]->score(part(tracks, 1), echoes, type.log_second.data(), workspace);
        for (std::size_t echo = 0; echo < echoes.count; ++echo) {
            const double chance = tracks[echoes.track[echo]][0];
            type.log_first[echo] += std::log1p(-chance);
            type.log_second[echo] += std::log(chance);
        }
        type.mix();
        return type;
    }

    const ByType& above_by_type(const SnrBatch& tracks, SnrWorkspace& workspace) const {
        for (const int type : {0, 1}) {
            workspace.above_by_type[type].resize(tracks.count);
            types_[type]->p_above_threshold(part(tracks, type), workspace.above_by_type[type].data(),
                                            workspace);
        }
        return workspace.above_by_type;
    }

    std::array<std::unique_ptr<SnrEstimator>, 2> types_;
};

}  // namespace hlmb
