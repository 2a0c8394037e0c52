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

#include "hlmb/amplitude/echo_model.hpp"
#include "hlmb/amplitude/estimator.hpp"
#include "hlmb/amplitude/gamma_functions.hpp"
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
    const double variance =
        std::lerp(of_a.trigamma, of_b.trigamma, share_of_b) + share_of_b * (1 - share_of_b) * gap * gap;
    const Polygamma whole = (share_of_b < 0.5 ? of_a : of_b).where_trigamma_is(variance);
    return {whole.x, std::exp(mean_a + share_of_b * gap + whole.digamma)};
}

class ConjugateEstimator final : public SnrEstimator {
  public:
    // The SNR drifts by drift_db per √s, and jumps jump_rate times a second.
    ConjugateEstimator(const EchoModel& model, double drift_db, double jump_rate, std::optional<double> shape)
        : model_(model),
          law_(shape ? Fluctuation{*shape, *shape, log_rising_factorial(1, *shape) - std::log(*shape)}
                     : Fluctuation{static_cast<double>(model.swerling.shape), model.swerling.scale}),
          swerling3_(shape ? SnrEstimate::kUnknown : model.swerling3()),
          drift_(std::pow(checked("Conjugate.drift_db", drift_db) / kDbPerNeper, 2)),
          jump_rate_(checked("Conjugate.jump_rate", jump_rate)),
          prior_(matching_prior(model)),
          prior_variance_(Polygamma(prior_.shape).trigamma),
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
        const double jump = jump_rate_ > 0 ? -std::expm1(-jump_rate_ * dt) : 0;
        for (std::size_t track = 0; track < tracks.count; ++track) {
            double* state = tracks[track];
            if (drift_ > 0) store(after_drift(gamma_of(state), drift_ * dt), state);
            state[kJumped] += (1 - state[kJumped]) * jump;
        }
    }

    void rescale(double* state, double factor) const override {
        state[kRate] = std::clamp(state[kRate] * factor, 1e-150, kLargestRate);
    }

    void p_above_threshold(const SnrBatch& tracks, double* probability, SnrWorkspace&) const override {
        for (std::size_t track = 0; track < tracks.count; ++track) {
            const double level = tracks.level(track), jumped = tracks[track][kJumped];
            const double steady = p_above_threshold_for(gamma_of(tracks[track]), level)[0];
            probability[track] =
                jumped > 0 ? steady + jumped * (newborn_p_above_threshold(level) - steady) : steady;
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
        const bool jumps = jump_rate_ > 0;
        if (jumps) weigh_jumps(tracks, echoes, workspace.steady_or_jumped);
        const std::vector<double>& jumped = workspace.steady_or_jumped.p_second;
        for (std::size_t track = 0; track < tracks.count; ++track) {
            double* state = tracks[track];
            const Gamma before = gamma_of(state);
            const double missed = outcomes.missed[track], pd_max = outcomes.pd_max[track];
            const double level = tracks.level(track);
            MomentMatch match;
            if (missed > 0) match.add(missed, after_miss(before, pd_max, level));
            for (std::int32_t echo = echoes.starts[track]; echo < echoes.starts[track + 1]; ++echo) {
                if (outcomes.detected[echo] == 0) continue;
                const Gamma steady = after_echo(before, echoes.power[echo]);
                match.add(
                    outcomes.detected[echo],
                    jumps ? blend(steady, after_echo(prior_, echoes.power[echo]), jumped[echo]) : steady);
            }
            if (jumps && missed > 0) {
                // An echo settles the question; a miss leaves it open.
                const double yes = state[kJumped] * (1 - pd_max * newborn_p_above_threshold(level));
                const double no =
                    (1 - state[kJumped]) * (1 - pd_max * p_above_threshold_for(before, level)[0]);
                state[kJumped] = yes > 0 ? std::min(missed * yes / (yes + std::max(no, 0.0)), 1.0) : 0;
            } else {
                state[kJumped] = 0;
            }
            store(match.result(prior_.shape), state);
        }
    }

    SnrEstimate estimate(const double* state) const override {
        const Gamma gamma =
            state[kJumped] > 0 ? blend(gamma_of(state), prior_, state[kJumped]) : gamma_of(state);
        const Polygamma of_shape(gamma.shape);
        return {kDbPerNeper * (std::log(gamma.rate) - of_shape.digamma),
                kDbPerNeper * std::sqrt(of_shape.trigamma), swerling3_, law_.shape};
    }

    bool valid(const double* state) const override {
        return state[kShape] > 0 && state[kRate] > 0 && state[kJumped] >= 0 && state[kJumped] <= 1;
    }

  private:
    static constexpr int kShape = 0, kRate = 1, kJumped = 2;
    static Gamma gamma_of(const double* state) { return {state[kShape], state[kRate]}; }

    static void store(Gamma gamma, double* state) {
        state[kShape] = gamma.shape;
        state[kRate] = gamma.rate;
    }

    // The density never grows wider than the prior.
    Gamma after_drift(Gamma gamma, double growth) const {
        const Polygamma before(gamma.shape);
        const Polygamma after = before.where_trigamma_is(std::min(before.trigamma + growth, prior_variance_));
        return {after.x, std::max(gamma.rate * std::exp(after.digamma - before.digamma), 1e-150)};
    }

    // The chance of passing the threshold at the shapes α, α + 1 and α + 2, each step being one term of a
    // series.
    std::array<double, 3> p_above_threshold_for(Gamma gamma, double level) const {
        const double t = law_.scale * model_.threshold_power / level, a = gamma.shape, k = law_.shape;
        if (t == 0) return {1, 1, 1};
        const double y = std::min(t / (gamma.rate + t), 1.0), x = gamma.rate / (gamma.rate + t);
        const double log_tail = -a * std::log1p(t / gamma.rate);
        double above = 0, term = 0;
        if (const int whole = static_cast<int>(k); whole == k && whole <= 32) {
            // A negative binomial sum, whose next term is the one of the series.
            term = std::exp(log_tail);
            for (int i = 0; i < whole; ++i) {
                above += term;
                term *= (a + i) * y / (i + 1);
            }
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

    // Weighting a Gamma by (1 / s)^j raises its shape by j, so the posterior moments are ratios of miss
    // chances.
    Gamma after_miss(Gamma gamma, double pd_max, double level) const {
        std::array miss = p_above_threshold_for(gamma, level);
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
        for (std::size_t echo = 0; echo < echoes.count; ++echo) {
            const double chance = tracks[echoes.track[echo]][kJumped];
            jump.log_first[echo] += std::log1p(-chance);
            jump.log_second[echo] += std::log(std::max(chance, 1e-300));
        }
        jump.mix();
    }

    EchoModel model_;
    Fluctuation law_;
    double swerling3_;
    double drift_, jump_rate_;  // the variance of ln s gained per second, and jumps per second
    Gamma prior_;
    double prior_variance_, prior_p_above_threshold_;
};

}  // namespace hlmb
