// The default SNR estimator: a Gamma density on 1 / s, which is conjugate to echoes of any Gamma shape k.
// With y = κ · power:
//
//     echo    α′ = α + k,   β′ = β + y
//     miss    weight by 1 − pd_max · G(s), where E[G(s)] = I_x(α, k) at x = β / (β + y_τ)
//     drift   the mean of ln s, ln β − ψ(α), stays, and its variance ψ′(α) grows by σ² dt
//
// I is the incomplete beta function, and y_τ the threshold. The outcomes of a scan are merged by the mean and
// variance of 1 / s.
//
// A state is [shape α, rate β, the chance that the SNR has jumped since its last echo]. After a jump the SNR
// is as unknown as a new target's.
#pragma once

#include <algorithm>
#include <optional>
#include <utility>

#include "hlmb/amplitude/echo_model.hpp"
#include "hlmb/amplitude/estimator.hpp"
#include "hlmb/amplitude/gamma_functions.hpp"
#include "hlmb/simd/vector_math.hpp"
#include "hlmb/support/buffers.hpp"
#include "hlmb/support/checks.hpp"

namespace hlmb {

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

inline double variance_of_log(Gamma gamma) {
    LogMoments moments;
    dispatch([&](auto isa) { GammaDensities<isa>::log_moments(&gamma, &moments, 1); });
    return moments.variance;
}

class ConjugateEstimator final : public SnrEstimator {
  public:
    // The SNR drifts by drift_db per √s, and jumps jump_rate times a second.
    ConjugateEstimator(const EchoModel& model, double drift_db, double jump_rate, std::optional<double> shape)
        : model_(model),
          law_(shape ? Fluctuation{*shape, *shape, log_rising_factorial(1, *shape) - std::log(*shape)}
                     : Fluctuation{static_cast<double>(model.swerling.shape), model.swerling.scale}),
          whole_shape_(law_.shape == std::floor(law_.shape) && law_.shape <= 32 ? static_cast<int>(law_.shape)
                                                                                : 0),
          swerling3_(shape ? SnrEstimate::kUnknown : model.swerling3()),
          drift_(std::pow(checked("Conjugate.drift_db", drift_db) / kDbPerNeper, 2)),
          jump_rate_(checked("Conjugate.jump_rate", jump_rate)),
          prior_(matching_prior(model)),
          prior_variance_(variance_of_log(prior_)),
          prior_p_above_threshold_(p_above_threshold_for(prior_, 1)[0]) {}

    int width() const override { return 3; }
    void score_newborn(std::span<const double> power, const double* level, double* log_density,
                       SnrWorkspace&) const override {
        const double prior[] = {prior_.shape, prior_.rate};
        log_predictive(law_, {.at = prior, .rate_factor = level}, power.data(), log_density, power.size());
    }

    double newborn_p_above_threshold(double level) const override {
        return level == 1 ? prior_p_above_threshold_ : p_above_threshold_for(prior_, level)[0];
    }

    void start(const Newborn& newborn, double* state, SnrWorkspace&) const override {
        store(std::isnan(newborn.power) ? prior_ : after_echo(prior_, newborn.power), state);
        state[kJumped] = 0;
    }

    void predict(const SnrBatch& tracks, double dt) const override {
        // The density never grows wider than the prior.
        const Batch<double> gammas{tracks.states, static_cast<std::ptrdiff_t>(tracks.stride)};
        if (drift_ > 0) {
            dispatch([&](auto isa) {
                GammaDensities<isa>::drift(gammas, drift_ * dt, prior_variance_, tracks.count);
            });
        }
        if (jump_rate_ == 0) return;
        const double jump = -std::expm1(-jump_rate_ * dt);
        for (std::size_t track = 0; track < tracks.count; ++track) {
            tracks[track][kJumped] += (1 - tracks[track][kJumped]) * jump;
        }
    }

    void rescale(double* state, double factor) const override {
        state[kRate] = std::clamp(state[kRate] * factor, 1e-150, kLargestRate);
    }

    void p_above_threshold(const SnrBatch& tracks, double* probability, SnrWorkspace&) const override {
        const auto stride = static_cast<std::ptrdiff_t>(tracks.stride);
        if (whole_shape_ > 0) {
            dispatch([&](auto isa) {
                GammaDensities<isa>::p_above_threshold({tracks.states, stride}, {tracks.levels, stride},
                                                       law_.scale * model_.threshold_power, whole_shape_,
                                                       probability, tracks.count);
            });
        }
        for (std::size_t track = 0; (whole_shape_ == 0 || jump_rate_ > 0) && track < tracks.count; ++track) {
            const double level = tracks.level(track), jumped = tracks[track][kJumped];
            double& own = probability[track];
            if (whole_shape_ == 0) own = p_above_threshold_for(gamma_of(tracks[track]), level)[0];
            if (jumped > 0) own += jumped * (newborn_p_above_threshold(level) - own);
        }
    }

    void score(const SnrBatch& tracks, const Echoes& echoes, double* log_density,
               SnrWorkspace& workspace) const override {
        if (jump_rate_ == 0) {
            return log_predictive(law_, {tracks.states, echoes.track, tracks.stride}, echoes.power,
                                  log_density, echoes.count);
        }
        weigh_jumps(tracks, echoes, workspace.steady_or_jumped);
        std::ranges::copy(workspace.steady_or_jumped.log_total, log_density);
    }

    void update(const SnrBatch& tracks, const Echoes& echoes, const Outcomes& outcomes,
                SnrWorkspace& workspace) const override {
        const Gamma* heard = after_echoes(tracks, echoes, outcomes.detected, workspace);
        for (std::size_t track = 0; track < tracks.count; ++track) {
            double* state = tracks[track];
            const double missed = outcomes.missed[track], pd_max = outcomes.pd_max[track];
            const std::int32_t first = echoes.starts[track], last = echoes.starts[track + 1];
            const auto possible = std::count_if(outcomes.detected + first, outcomes.detected + last,
                                                [](double p) { return p != 0; });
            if (missed == 0 && possible == 1 && is_plain(*heard)) {
                // Most tracks have one outcome, which needs no matching.
                store(*heard++, state);
                state[kJumped] = 0;
                continue;
            }
            if (pd_max == 0 && possible == 0) continue;
            MomentMatch match;
            if (missed > 0) {
                const double level = tracks.level(track);
                const std::array above = p_above_threshold_for(gamma_of(state), level);
                match.add(missed, after_miss(gamma_of(state), above, pd_max, level));
                // An echo settles whether the SNR has jumped; a miss leaves it open.
                const double yes =
                    state[kJumped] > 0 ? state[kJumped] * (1 - pd_max * newborn_p_above_threshold(level)) : 0;
                const double no = (1 - state[kJumped]) * (1 - pd_max * above[0]);
                state[kJumped] = yes > 0 ? std::min(missed * yes / (yes + std::max(no, 0.0)), 1.0) : 0;
            } else {
                state[kJumped] = 0;
            }
            for (std::int32_t echo = first; echo < last; ++echo) {
                if (outcomes.detected[echo] != 0) match.add(outcomes.detected[echo], *heard++);
            }
            store(match.result(prior_.shape), state);
        }
    }

    void estimate_each(std::span<const double* const> states, SnrEstimate* estimates) const override {
        Gamma gammas[kMostEstimates], jumped[kMostEstimates], priors[kMostEstimates];
        double chances[kMostEstimates];
        LogMoments moments[kMostEstimates];
        std::size_t doubtful = 0;
        for (const double* state : jump_rate_ > 0 ? states : states.first(0)) {
            jumped[doubtful] = gamma_of(state);
            priors[doubtful] = prior_;
            chances[doubtful] = state[kJumped];
            doubtful += state[kJumped] > 0;
        }
        dispatch([&](auto isa) {
            if (doubtful > 0) GammaDensities<isa>::blend(jumped, priors, chances, doubtful);
            for (std::size_t i = 0, k = 0; i < states.size(); ++i) {
                gammas[i] = doubtful > 0 && states[i][kJumped] > 0 ? jumped[k++] : gamma_of(states[i]);
            }
            if (!states.empty()) GammaDensities<isa>::log_moments(gammas, moments, states.size());
        });
        for (std::size_t i = 0; i < states.size(); ++i) {
            estimates[i] = {kDbPerNeper * moments[i].mean, kDbPerNeper * std::sqrt(moments[i].variance),
                            swerling3_, law_.shape};
        }
    }

    bool valid(const double* state) const override {
        return state[kShape] > 0 && state[kRate] > 0 && state[kJumped] >= 0 && state[kJumped] <= 1;
    }

  private:
    static constexpr int kShape = 0, kRate = 1, kJumped = 2;
    bool is_plain(Gamma gamma) const {
        return gamma.shape >= prior_.shape && gamma.shape < 1e12 && gamma.rate <= kLargestRate;
    }
    static Gamma gamma_of(const double* state) { return {state[kShape], state[kRate]}; }

    static void store(Gamma gamma, double* state) {
        state[kShape] = gamma.shape;
        state[kRate] = gamma.rate;
    }

    // The chance of passing the threshold at the shapes α, α + 1 and α + 2, each step being one term of a
    // series.
    std::array<double, 3> p_above_threshold_for(Gamma gamma, double level) const {
        const double t = law_.scale * model_.threshold_power / level, a = gamma.shape, k = law_.shape;
        if (t == 0) return {1, 1, 1};
        const double y = std::min(t / (gamma.rate + t), 1.0), x = gamma.rate / (gamma.rate + t);
        const double log_tail = -a * std::log1p(t / gamma.rate);
        double above = 0, term = 0;
        if (whole_shape_ > 0) {
            term = std::exp(log_tail);
            above = sum_negative_binomial(a, y, whole_shape_, term);
            term *= k / a;
        } else {
            term = std::exp(log_tail + k * std::log(y) + log_rising_factorial(a, k) - law_.log_gamma) / a;
            above = incomplete_beta(a, k, x, y, term);
        }
        return {above, above - term, above - term * (1 + x * (a + k) / (a + 1))};
    }

    Gamma after_echo(Gamma gamma, double power) const {
        return {gamma.shape + law_.shape, std::min(gamma.rate + law_.scale * power, kLargestRate)};
    }

    // The density after each echo that is a possible outcome, whether or not the SNR has jumped.
    const Gamma* after_echoes(const SnrBatch& tracks, const Echoes& echoes, const double* detected,
                              SnrWorkspace& workspace) const {
        const auto gather = [&]<class Item>(std::vector<Item>& buffer, auto item_of) {
            Item* items = room_in(buffer, echoes.count);
            std::size_t count = 0;
            for (std::size_t echo = 0; echo < echoes.count; ++echo) {
                items[count] = item_of(echo);
                count += detected[echo] != 0;
            }
            return std::span(items, count);
        };
        const std::span steady = gather(workspace.steady, [&](std::size_t e) {
            return after_echo(gamma_of(tracks[echoes.track[e]]), echoes.power[e]);
        });
        if (jump_rate_ == 0) return steady.data();
        weigh_jumps(tracks, echoes, workspace.steady_or_jumped);
        const std::span jumped =
            gather(workspace.jumped, [&](std::size_t e) { return after_echo(prior_, echoes.power[e]); });
        const std::span chances =
            gather(workspace.p_jumped, [&](std::size_t e) { return workspace.steady_or_jumped.p_second[e]; });
        dispatch([&](auto isa) {
            GammaDensities<isa>::blend(steady.data(), jumped.data(), chances.data(), steady.size());
        });
        return steady.data();
    }

    // Weighting a Gamma by (1 / s)^j raises its shape by j, so the posterior moments are ratios of miss
    // chances.
    Gamma after_miss(Gamma gamma, std::array<double, 3> above, double pd_max, double level) const {
        std::array miss = above;
        for (double& each : miss) each = 1 - pd_max * each;
        // Rounding has eaten these differences. So unlikely a miss is an echo with the density y^(k − 1)
        // below the threshold, and this is its mean.
        if (miss[0] < 1e-7) {
            return after_echo(gamma, model_.threshold_power / level * law_.shape / (law_.shape + 1));
        }
        const double spread = (1 + 1 / gamma.shape) * miss[2] * miss[0] / (miss[1] * miss[1]) - 1;
        const double shape = 1 / std::max(spread, 1e-12);
        return {shape, gamma.rate * (shape / gamma.shape) * (miss[0] / miss[1])};
    }

    void weigh_jumps(const SnrBatch& tracks, const Echoes& echoes, TwoHypotheses& jump) const {
        const double prior[] = {prior_.shape, prior_.rate};
        jump.resize(echoes.count);
        log_predictive(law_, {tracks.states, echoes.track, tracks.stride}, echoes.power,
                       jump.log_first.data(), echoes.count);
        log_predictive(law_, {prior}, echoes.power, jump.log_second.data(), echoes.count);
        // The last two columns are free until the terms are mixed.
        double *steady = jump.log_total.data(), *jumped = jump.p_second.data();
        for (std::size_t echo = 0; echo < echoes.count; ++echo) {
            jumped[echo] = std::max(tracks[echoes.track[echo]][kJumped], 1e-300);
            steady[echo] = 1 - jumped[echo];
        }
        vector_log(steady, steady, echoes.count);
        vector_log(jumped, jumped, echoes.count);
        for (std::size_t echo = 0; echo < echoes.count; ++echo) {
            jump.log_first[echo] += steady[echo];
            jump.log_second[echo] += jumped[echo];
        }
        jump.mix();
    }

    EchoModel model_;
    Fluctuation law_;
    int whole_shape_;  // k if it is a small whole number, and otherwise 0
    double swerling3_;
    double drift_, jump_rate_;  // the variance of ln s gained per second, and jumps per second
    Gamma prior_;
    double prior_variance_, prior_p_above_threshold_;
};

}  // namespace hlmb
