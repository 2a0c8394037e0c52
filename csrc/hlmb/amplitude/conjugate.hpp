// The default SNR estimator: a Gamma density on 1 / s, which is conjugate to both Swerling likelihoods.
// With y = κ · power and the Swerling shape k:
//
//     echo    α′ = α + k,   β′ = β + y
//     miss    weight by 1 − pd_max · G(s); all moments follow from E[exp(−t / s)] = (β / (β + t))^α
//     drift   α / β stays, and 1 + 1 / α grows by the factor 1 + σ² dt, for a drift σ of ln s
//
// The outcomes of a scan are merged by the mean and variance of 1 / s.
//
// A state is [shape α, rate β, the chance that the SNR has jumped since its last echo]. After a jump the SNR
// is as unknown as a new target's.
#pragma once

#include <algorithm>

#include "hlmb/amplitude/echo_model.hpp"
#include "hlmb/amplitude/estimator.hpp"
#include "hlmb/amplitude/polygamma.hpp"
#include "hlmb/support/checks.hpp"

namespace hlmb {

struct Gamma {
    double shape, rate;
};

// Keeps sums of the largest echoes finite.
inline constexpr double kLargestRate = 1e305;

// The Gamma with the mean and variance of 1 / s when s is uniform in dB.
inline Gamma matching_prior(const EchoModel& model) {
    const double width = model.nepers(), mean = -std::expm1(-width) / width;
    const double shape = 1 / std::max(width / (2 * std::tanh(width / 2)) - 1, 1e-9);
    return {shape, shape * model.s_at(0) / mean};
}

// The Gamma with the mean and variance of 1 / s over a mixture of Gammas.
class MomentMatch {
  public:
    void add(double weight, Gamma part) {
        // Moments are kept in units of the largest mean so far, since squares of 1 / s can underflow.
        const double mean = part.shape / part.rate, unit = std::max(unit_, mean);
        const double rescale = unit_ / unit, relative = mean / unit;
        first_ = first_ * rescale + weight * relative;
        second_ = second_ * rescale * rescale + weight * relative * relative * (1 + 1 / part.shape);
        total_ += weight;
        unit_ = unit;
    }

    Gamma result(double least_shape) const {
        const double mean = first_ / total_, spread = second_ / first_ / mean - 1;
        const double shape = std::max(1 / std::max(spread, 1e-12), least_shape);
        return {shape, std::min(shape / (mean * unit_), kLargestRate)};
    }

  private:
    double total_ = 0, first_ = 0, second_ = 0, unit_ = 0;
};

// The Gamma with the mean and variance of ln s over two Gammas. They may lie tens of dB apart, where the
// moments of 1 / s would follow the weaker one however unlikely it was.
inline Gamma blend(Gamma a, Gamma b, double share_of_b) {
    const Polygamma of_a(a.shape), of_b(b.shape);
    const double mean_a = std::log(a.rate) - of_a.digamma, gap = std::log(b.rate) - of_b.digamma - mean_a;
    const double shape = inverse_trigamma(std::lerp(of_a.trigamma, of_b.trigamma, share_of_b) +
                                          share_of_b * (1 - share_of_b) * gap * gap);
    return {shape, std::exp(mean_a + share_of_b * gap + Polygamma(shape).digamma)};
}

class ConjugateEstimator final : public SnrEstimator {
  public:
    // The SNR drifts by drift_db per √s, and jumps jump_rate times a second.
    ConjugateEstimator(const EchoModel& model, double drift_db, double jump_rate)
        : model_(model),
          drift_(std::pow(checked("Conjugate.drift_db", drift_db) / kDbPerNeper, 2)),
          jump_rate_(checked("Conjugate.jump_rate", jump_rate)),
          prior_(matching_prior(model)),
          prior_p_above_threshold_(p_above_threshold_for(prior_)) {}

    int width() const override { return 3; }
    void score_newborn(std::span<const double> power, double* log_density, SnrWorkspace&) const override {
        const double prior[] = {prior_.shape, prior_.rate};
        log_predictive(model_.swerling, {prior}, power.data(), log_density, power.size());
    }

    double newborn_p_above_threshold() const override { return prior_p_above_threshold_; }
    void start(const Newborn& newborn, double* state, SnrWorkspace&) const override {
        const Gamma gamma = std::isnan(newborn.power) ? prior_ : after_echo(prior_, newborn.power);
        state[kShape] = gamma.shape;
        state[kRate] = gamma.rate;
        state[kJumped] = 0;
    }

    // Drift keeps the mean of 1 / s and widens it, though never beyond the prior.
    void predict(const SnrBatch& tracks, double dt) const override {
        const double growth = drift_ * dt, jump = jump_rate_ > 0 ? -std::expm1(-jump_rate_ * dt) : 0;
        for (std::size_t track = 0; track < tracks.count; ++track) {
            double* state = tracks[track];
            const double shape = std::max(state[kShape] / (1 + growth * (state[kShape] + 1)), prior_.shape);
            state[kRate] *= shape / state[kShape];
            state[kShape] = shape;
            state[kJumped] += (1 - state[kJumped]) * jump;
        }
    }

    void p_above_threshold(const SnrBatch& tracks, double* probability, SnrWorkspace&) const override {
        for (std::size_t track = 0; track < tracks.count; ++track) {
            const double steady = p_above_threshold_for(gamma_of(tracks[track]));
            probability[track] = steady + tracks[track][kJumped] * (prior_p_above_threshold_ - steady);
        }
    }

    void score(const SnrBatch& tracks, const Echoes& echoes, double* log_density,
               SnrWorkspace& workspace) const override {
        if (jump_rate_ == 0) {
            return log_predictive(model_.swerling, {tracks.states, echoes.track, tracks.stride}, echoes.power,
                                  log_density, echoes.count);
        }
        weigh_jumps(tracks, echoes, workspace.steady_or_jumped);
        std::ranges::copy(workspace.steady_or_jumped.log_total, log_density);
    }

    void update(const SnrBatch& tracks, const Echoes& echoes, const Outcomes& outcomes,
                SnrWorkspace& workspace) const override {
        const bool jumps = jump_rate_ > 0;
        if (jumps) weigh_jumps(tracks, echoes, workspace.steady_or_jumped);
        const std::vector<double>& jumped = workspace.steady_or_jumped.p_second;
        for (std::size_t track = 0; track < tracks.count; ++track) {
            double* state = tracks[track];
            const Gamma before = gamma_of(state);
            const double missed = outcomes.missed[track], pd_max = outcomes.pd_max[track];
            MomentMatch match;
            if (missed > 0) match.add(missed, after_miss(before, pd_max));
            for (std::int32_t echo = echoes.starts[track]; echo < echoes.starts[track + 1]; ++echo) {
                if (outcomes.detected[echo] == 0) continue;
                const Gamma steady = after_echo(before, echoes.power[echo]);
                match.add(
                    outcomes.detected[echo],
                    jumps ? blend(steady, after_echo(prior_, echoes.power[echo]), jumped[echo]) : steady);
            }
            if (jumps) {
                // An echo settles the question; a miss leaves it open.
                const double yes = state[kJumped] * (1 - pd_max * prior_p_above_threshold_);
                const double no = (1 - state[kJumped]) * (1 - pd_max * p_above_threshold_for(before));
                state[kJumped] = yes > 0 ? std::min(missed * yes / (yes + std::max(no, 0.0)), 1.0) : 0;
            }
            const Gamma after = match.result(prior_.shape);
            state[kShape] = after.shape;
            state[kRate] = after.rate;
        }
    }

    SnrEstimate estimate(const double* state) const override {
        const Gamma gamma =
            state[kJumped] > 0 ? blend(gamma_of(state), prior_, state[kJumped]) : gamma_of(state);
        const Polygamma of_shape(gamma.shape);
        return {kDbPerNeper * (std::log(gamma.rate) - of_shape.digamma),
                kDbPerNeper * std::sqrt(of_shape.trigamma), model_.swerling3()};
    }

    bool valid(const double* state) const override {
        return state[kShape] > 0 && state[kRate] > 0 && state[kJumped] >= 0 && state[kJumped] <= 1;
    }

  private:
    static constexpr int kShape = 0, kRate = 1, kJumped = 2;
    static Gamma gamma_of(const double* state) { return {state[kShape], state[kRate]}; }

    // Follows from E[exp(−t / s)] = (β / (β + t))^α and its derivative in t.
    double p_above_threshold_for(Gamma gamma) const {
        const double t = model_.swerling.scale * model_.threshold_power;
        const double tail = std::exp(-gamma.shape * std::log1p(t / gamma.rate));
        return model_.swerling.shape == 2 ? tail * (1 + gamma.shape * t / (gamma.rate + t)) : tail;
    }

    Gamma after_echo(Gamma gamma, double power) const {
        return {gamma.shape + model_.swerling.shape,
                std::min(gamma.rate + model_.swerling.scale * power, kLargestRate)};
    }

    // Weighting a Gamma by (1 / s)^j raises its shape by j, so the posterior moments are ratios of miss
    // chances.
    Gamma after_miss(Gamma gamma, double pd_max) const {
        const double t = model_.swerling.scale * model_.threshold_power, fade = t / (gamma.rate + t);
        double miss[3], tail = pd_max * std::exp(-gamma.shape * std::log1p(t / gamma.rate));
        for (int j = 0; j < 3; ++j, tail *= 1 - fade) {
            miss[j] = 1 - tail * (model_.swerling.shape == 2 ? 1 + (gamma.shape + j) * fade : 1);
        }
        // Rounding has eaten these differences. In the limit, the miss is an echo of no power.
        if (miss[0] < 1e-7) return after_echo(gamma, 0);
        const double spread = (1 + 1 / gamma.shape) * miss[2] * miss[0] / (miss[1] * miss[1]) - 1;
        const double shape = 1 / std::max(spread, 1e-12);
        return {shape, gamma.rate * (shape / gamma.shape) * (miss[0] / miss[1])};
    }

    void weigh_jumps(const SnrBatch& tracks, const Echoes& echoes, TwoHypotheses& jump) const {
        const double prior[] = {prior_.shape, prior_.rate};
        jump.resize(echoes.count);
        log_predictive(model_.swerling, {tracks.states, echoes.track, tracks.stride}, echoes.power,
                       jump.log_first.data(), echoes.count);
        log_predictive(model_.swerling, {prior}, echoes.power, jump.log_second.data(), echoes.count);
        for (std::size_t echo = 0; echo < echoes.count; ++echo) {
            const double chance = tracks[echoes.track[echo]][kJumped];
            jump.log_first[echo] += std::log1p(-chance);
            jump.log_second[echo] += std::log(std::max(chance, 1e-300));
        }
        jump.mix();
    }

    EchoModel model_;
    double drift_, jump_rate_;  // the variance of ln s gained per second, and jumps per second
    Gamma prior_;
    double prior_p_above_threshold_;
};

}  // namespace hlmb
