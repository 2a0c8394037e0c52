// For targets whose fluctuation is not known: one estimator for each Gamma shape that it may have, and the
// probabilities π_k of those. An outcome o of the scan, of the chance p_o, is shared between them:
//
//     π_k′ = Σ_o p_o · π_k g_k(o) / Σ_l π_l g_l(o).
//
// A state is [π of every shape but the first, the first estimator's state, the second's, ...].
#pragma once

#include <memory>
#include <numeric>

#include "hlmb/amplitude/estimator.hpp"
#include "hlmb/simd/vector_math.hpp"
#include "hlmb/support/buffers.hpp"

namespace hlmb {

class ShapeMixture final : public SnrEstimator {
  public:
    // The members are of one class, and differ only in their shape. A new target has each with equal odds. If
    // they have one mean, a first echo says next to nothing of the shape, since the prior on the SNR is so
    // much wider. The first member, which must be the least steady, then speaks for all on new targets.
    ShapeMixture(std::vector<std::unique_ptr<SnrEstimator>> members, bool one_mean)
        : members_(std::move(members)),
          count_(static_cast<int>(members_.size())),
          each_(members_[0]->width()),
          one_mean_(one_mean) {}

    int width() const override { return offset(count_); }
    double saturation() const override { return members_[0]->saturation(); }

    void score_newborn(std::span<const double> power, const double* level, double* log_density,
                       SnrWorkspace& workspace) const override {
        if (one_mean_) return members_[0]->score_newborn(power, level, log_density, workspace);
        const auto score = [&](int k, double* out) {
            members_[k]->score_newborn(power, level, out, workspace);
        };
        mix(
            power.size(), score, [&](int, std::size_t) { return 1.0 / count_; }, log_density,
            workspace.shapes);
    }

    double newborn_p_above_threshold(double level) const override {
        if (one_mean_) return members_[0]->newborn_p_above_threshold(level);
        double sum = 0;
        for (const auto& member : members_) sum += member->newborn_p_above_threshold(level);
        return sum / count_;
    }

    void start(const Newborn& newborn, double* state, SnrWorkspace& workspace) const override {
        double log_density = 0;
        const bool heard = !one_mean_ && !std::isnan(newborn.power);
        if (heard) score_newborn({&newborn.power, 1}, nullptr, &log_density, workspace);
        std::fill_n(state, count_ - 1, 1.0 / count_);
        if (heard) store(workspace.shapes.share.data(), state);
        for (int k = 0; k < count_; ++k) members_[k]->start(newborn, state + offset(k), workspace);
    }

    void predict(const SnrBatch& tracks, double dt) const override {
        for (int k = 0; k < count_; ++k) members_[k]->predict(part(tracks, k), dt);
    }

    void rescale(double* state, double factor) const override {
        for (int k = 0; k < count_; ++k) members_[k]->rescale(state + offset(k), factor);
    }

    void p_above_threshold(const SnrBatch& tracks, double* probability,
                           SnrWorkspace& workspace) const override {
        double* own = room_in(workspace.shapes.p_above_threshold, tracks.count);
        std::fill_n(probability, tracks.count, 0.0);
        for (int k = 0; k < count_; ++k) {
            members_[k]->p_above_threshold(part(tracks, k), own, workspace);
            for (std::size_t i = 0; i < tracks.count; ++i) probability[i] += chance(tracks[i], k) * own[i];
        }
    }

    void score(const SnrBatch& tracks, const Echoes& echoes, double* log_density,
               SnrWorkspace& workspace) const override {
        const auto score = [&](int k, double* out) {
            members_[k]->score(part(tracks, k), echoes, out, workspace);
        };
        const auto prior = [&](int k, std::size_t echo) { return chance(tracks[echoes.track[echo]], k); };
        mix(echoes.count, score, prior, log_density, workspace.shapes);
    }

    // Each member learns from its own part of each outcome.
    void update(const SnrBatch& tracks, const Echoes& echoes, const Outcomes& outcomes,
                SnrWorkspace& workspace) const override {
        ShapeWorkspace& own = workspace.shapes;
        score(tracks, echoes, room_in(own.log_total, echoes.count), workspace);
        const std::size_t n = tracks.count;
        const bool any_missed =
            std::any_of(outcomes.missed, outcomes.missed + n, [](double p) { return p > 0; });
        double *above = room_in(own.p_above_threshold, n), *miss = room_in(own.joint_miss, count_ * n);
        std::fill_n(above, n, 0.0);
        for (int k = 0; k < count_; ++k) {
            if (any_missed) members_[k]->p_above_threshold(part(tracks, k), above, workspace);
            for (std::size_t i = 0; i < n; ++i) {
                miss[i * count_ + k] =
                    chance(tracks[i], k) * std::max(1 - outcomes.pd_max[i] * above[i], 1e-100);
            }
        }
        double *detected = room_in(own.detected, echoes.count), *missed = room_in(own.missed, n);
        double* posterior = room_in(own.posterior, count_ * n);
        for (int k = 0; k < count_; ++k) {
            const double* share = own.share.data() + k * echoes.count;
            for (std::size_t i = 0; i < n; ++i) {
                const double* joint = miss + i * count_;
                const double if_missed =
                    outcomes.missed[i] * doubting(joint[k] / std::accumulate(joint, joint + count_, 0.0));
                const std::int32_t first = echoes.starts[i], last = echoes.starts[i + 1];
                double total = if_missed;
                for (std::int32_t e = first; e < last; ++e) total += outcomes.detected[e] * share[e];
                for (std::int32_t e = first; e < last; ++e) {
                    detected[e] = outcomes.detected[e] * share[e] / total;
                }
                missed[i] = if_missed / total;
                posterior[i * count_ + k] = total;
            }
            members_[k]->update(part(tracks, k), echoes, {detected, missed, outcomes.pd_max}, workspace);
        }
        for (std::size_t i = 0; i < n; ++i) store(posterior + i * count_, tracks[i]);
    }

    void estimate_each(std::span<const double* const> states, SnrEstimate* estimates) const override {
        const double* parts[kMostEstimates];
        SnrEstimate members[kMostEstimates];
        double seen[kMostEstimates] = {}, scatter[kMostEstimates] = {};
        std::fill_n(estimates, states.size(), SnrEstimate{0, 0, 0, 0});
        for (int k = 0; k < count_; ++k) {
            for (std::size_t i = 0; i < states.size(); ++i) parts[i] = states[i] + offset(k);
            members_[k]->estimate_each({parts, states.size()}, members);
            for (std::size_t i = 0; i < states.size(); ++i) {
                const SnrEstimate& one = members[i];
                SnrEstimate& whole = estimates[i];
                const double weight = chance(states[i], k), gap = one.db - whole.db;
                seen[i] += weight;
                whole.db += weight / seen[i] * gap;
                scatter[i] += weight * (one.std_db * one.std_db + gap * (one.db - whole.db));
                whole.swerling3 += weight * one.swerling3;
                whole.shape += weight / one.shape;
            }
        }
        for (std::size_t i = 0; i < states.size(); ++i) {
            estimates[i].std_db = std::sqrt(scatter[i]);
            estimates[i].shape = 1 / estimates[i].shape;
        }
    }

    bool valid(const double* state) const override {
        for (int k = 0; k < count_; ++k) {
            if (!(chance(state, k) > 0 && members_[k]->valid(state + offset(k)))) return false;
        }
        return true;
    }

  private:
    // A shape is never ruled out: its estimator must stay alive, and a verdict must be able to change.
    static double doubting(double share) { return std::max(share, 1e-9); }

    void store(const double* weights, double* state) const {
        const double sum = std::accumulate(weights, weights + count_, 0.0);
        for (int k = 1; k < count_; ++k) state[k - 1] = weights[k] / sum;
    }

    double chance(const double* state, int k) const {
        return k > 0 ? state[k - 1] : 1 - std::accumulate(state, state + count_ - 1, 0.0);
    }
    int offset(int k) const { return count_ - 1 + k * each_; }
    SnrBatch part(const SnrBatch& tracks, int k) const {
        return {tracks.states + offset(k), tracks.stride, tracks.count, tracks.labels,
                stream_key(tracks.key, k), tracks.levels};
    }

    // The log density of each echo over all members. Leaves each member's share of it in the workspace.
    template <class Score, class Prior>
    void mix(std::size_t echoes, Score score, Prior prior, double* log_density,
             ShapeWorkspace& workspace) const {
        const std::size_t size = count_ * echoes;
        double *log_each = room_in(workspace.log_density, size),
               *log_ratio = room_in(workspace.log_ratio, size);
        double *ratio = room_in(workspace.ratio, size), *share = room_in(workspace.share, size);
        double *peak = room_in(workspace.log_peak, echoes), *sum = room_in(workspace.sum, echoes);
        for (int k = 0; k < count_; ++k) score(k, log_each + k * echoes);
        std::copy_n(log_each, echoes, peak);
        std::fill_n(sum, echoes, 0.0);
        const auto each = [&](auto visit) {
            for (int k = 0; k < count_; ++k) {
                for (std::size_t e = 0; e < echoes; ++e) visit(k, e, k * echoes + e);
            }
        };
        each([&](int, std::size_t e, std::size_t i) { peak[e] = std::max(peak[e], log_each[i]); });
        each([&](int, std::size_t e, std::size_t i) {
            log_ratio[i] = std::max(log_each[i] - peak[e], -600.0);
        });
        vector_exp(log_ratio, ratio, size);
        each([&](int k, std::size_t e, std::size_t i) { sum[e] += prior(k, e) * ratio[i]; });
        each([&](int k, std::size_t e, std::size_t i) {
            share[i] = doubting(prior(k, e) * ratio[i] / sum[e]);
        });
        vector_log(sum, log_density, echoes);
        for (std::size_t e = 0; e < echoes; ++e) log_density[e] += peak[e];
    }

    std::vector<std::unique_ptr<SnrEstimator>> members_;
    int count_, each_;
    bool one_mean_;
};

}  // namespace hlmb
