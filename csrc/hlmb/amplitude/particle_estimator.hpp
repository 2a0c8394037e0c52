// The paper's GM/SMC-HLMB: weighted samples of d, which move by the NCG transition.
//
// A state is [d of each particle, weight of each particle].
#pragma once

#include <numeric>

#include "hlmb/amplitude/marginalised_estimator.hpp"
#include "hlmb/amplitude/ncg.hpp"
#include "hlmb/amplitude/particles.hpp"
#include "hlmb/support/checks.hpp"

namespace hlmb {

// Particles spread evenly in dB over the prior's range, weighted by the newborn's echo if it has one.
inline void start_particles(const EchoModel& model, double power, double* snr, double* weights, int count) {
    const double step = std::exp(model.nepers() / (count - 1));
    double s = model.s_at(0);
    for (int i = 0; i < count; ++i, s *= step) snr[i] = s - 1;
    std::fill_n(weights, count, 1.0 / count);
    if (!std::isnan(power)) weigh_particles(model.swerling, power, snr, weights, weights, count);
}

struct ParticleMoments {
    double mean = 0, variance = 0;

    ParticleMoments(const double* values, const double* weights, int count) {
        for (int i = 0; i < count; ++i) mean += weights[i] * values[i];
        for (int i = 0; i < count; ++i) variance += weights[i] * (values[i] - mean) * (values[i] - mean);
    }
};

class ParticleEstimator final : public MarginalisedEstimator {
  public:
    // Resamples when the effective share of the particles falls below resample_below.
    ParticleEstimator(const EchoModel& model, const Ncg& ncg, int count, double resample_below)
        : MarginalisedEstimator(model), ncg_(ncg), count_(count), resample_below_(resample_below) {
        checked("Particles.count", count, "samples");
        checked("Particles.resample_below", resample_below);
    }

    int width() const override { return 2 * count_; }

    void start(const Newborn& newborn, double* state, SnrWorkspace&) const override {
        start_particles(model_, newborn.power, state, state + count_, count_);
    }

    void predict(const SnrBatch& tracks, double dt) const override {
        const Ncg step = ncg_.over(dt);
        for (std::size_t track = 0; track < tracks.count; ++track) {
            propagate_particles(step, tracks[track], tracks[track], count_, tracks.stream(track));
        }
    }

    void p_above_threshold(const SnrBatch& tracks, double* probability, SnrWorkspace&) const override {
        for (std::size_t track = 0; track < tracks.count; ++track) {
            const double* snr = tracks[track];
            probability[track] = 1 - weigh_missed_particles(model_.swerling, model_.threshold_power, 1, snr,
                                                            snr + count_, nullptr, count_);
        }
    }

    void score(const SnrBatch& tracks, const Echoes& echoes, double* log_density,
               SnrWorkspace&) const override {
        for (std::size_t echo = 0; echo < echoes.count; ++echo) {
            const double* snr = tracks[echoes.track[echo]];
            log_density[echo] =
                weigh_particles(model_.swerling, echoes.power[echo], snr, snr + count_, nullptr, count_);
        }
    }

    void update(const SnrBatch& tracks, const Echoes& echoes, const Outcomes& outcomes,
                SnrWorkspace& workspace) const override {
        workspace.mixed_weights.resize(count_);
        workspace.outcome_weights.resize(count_);
        workspace.resampled_snr.resize(count_);
        double *mixed = workspace.mixed_weights.data(), *part = workspace.outcome_weights.data();
        const auto add_part = [&](double chance) {
            for (int i = 0; i < count_; ++i) mixed[i] += chance * part[i];
        };
        for (std::size_t track = 0; track < tracks.count; ++track) {
            double *snr = tracks[track], *weights = snr + count_;
            std::fill_n(mixed, count_, 0.0);
            if (outcomes.missed[track] > 0) {
                weigh_missed_particles(model_.swerling, model_.threshold_power, outcomes.pd_max[track], snr,
                                       weights, part, count_);
                add_part(outcomes.missed[track]);
            }
            for (std::int32_t echo = echoes.starts[track]; echo < echoes.starts[track + 1]; ++echo) {
                if (outcomes.detected[echo] == 0) continue;
                weigh_particles(model_.swerling, echoes.power[echo], snr, weights, part, count_);
                add_part(outcomes.detected[echo]);
            }
            const double effective = 1 / std::inner_product(mixed, mixed + count_, mixed, 0.0);
            if (effective < resample_below_ * count_) {
                resample_particles(snr, mixed, workspace.resampled_snr.data(), count_, tracks.stream(track));
                std::ranges::copy(workspace.resampled_snr, snr);
                std::fill_n(mixed, count_, 1.0 / count_);
            }
            std::copy_n(mixed, count_, weights);
        }
    }

    SnrEstimate estimate(const double* state) const override {
        const ParticleMoments moments(state, state + count_, count_);
        return in_db(moments.mean, moments.variance);
    }

    bool valid(const double* state) const override {
        const double total = std::accumulate(state + count_, state + width(), 0.0);
        return *std::min_element(state, state + width()) >= 0 && std::abs(total - 1) < 1e-6;
    }

  private:
    Ncg ncg_;
    int count_;
    double resample_below_;
};

}  // namespace hlmb
