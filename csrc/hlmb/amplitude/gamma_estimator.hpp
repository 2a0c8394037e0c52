// The paper's GM/G-HLMB: a Gamma density on d. Its moments follow the NCG transition, and after an echo they
// are those of a Metropolis-Hastings chain on the posterior. Only a track's likeliest pair counts.
//
// A state is [mean, variance].
#pragma once

#include "hlmb/amplitude/particle_estimator.hpp"

namespace hlmb {

class GammaEstimator final : public PointEstimator {
  public:
    // With proposal_std = 0 the step is scaled to each track's predicted spread.
    GammaEstimator(const EchoModel& model, const Ncg& ncg, int samples, double proposal_std)
        : PointEstimator(model), ncg_(ncg), samples_(samples), proposal_std_(proposal_std) {
        checked("GammaMetropolis.samples", samples);
        if (proposal_std != 0) checked("GammaMetropolis.proposal_std", proposal_std);
    }

    int width() const override { return 2; }
    bool valid(const double* state) const override { return state[0] > 0 && state[1] > 0; }
    SnrEstimate estimate(const double* state) const override { return in_db(state[0], state[1]); }

    void start(const Newborn& newborn, double* state, SnrWorkspace&) const override {
        constexpr int kParticles = 31;
        double snr[kParticles], weights[kParticles];
        start_particles(model_, newborn.power, snr, weights, kParticles);
        const ParticleMoments moments(snr, weights, kParticles);
        // Each particle stands for a cell of the grid, which has a spread of its own.
        const double cell = (1 + moments.mean) * model_.nepers() / (kParticles - 1);
        state[0] = std::max(moments.mean, cell / 2);
        state[1] = moments.variance + cell * cell / 12;
    }

    void predict(const SnrBatch& tracks, double dt) const override {
        const Ncg step = ncg_.over(dt);
        for (std::size_t track = 0; track < tracks.count; ++track) {
            double* state = tracks[track];
            state[1] = step.next_variance(state[0], state[1]);
            state[0] = step.next_mean(state[0]);
        }
    }

    void update(const SnrBatch& tracks, const Echoes& echoes, const Outcomes& outcomes,
                SnrWorkspace& workspace) const override {
        // The best random-walk step for a Gaussian target, in its standard deviations (Gelman, Roberts and
        // Gilks, 1996).
        constexpr double kStep = 2.4;
        const auto each_detected = [&](auto visit) {
            for (std::size_t track = 0; track < tracks.count; ++track) {
                const double* last = outcomes.detected + echoes.starts[track + 1];
                const double* best = std::max_element(outcomes.detected + echoes.starts[track], last);
                if (best != last && *best > outcomes.missed[track]) {
                    visit(track, echoes.power[best - outcomes.detected]);
                }
            }
        };
        workspace.chains.clear();
        each_detected([&](std::size_t track, double power) {
            const double mean = tracks[track][0], variance = tracks[track][1];
            const double step = proposal_std_ > 0 ? proposal_std_ : kStep * std::sqrt(variance);
            workspace.chains.push_back(
                {mean * mean / variance, mean / variance, power, step, tracks.stream(track)});
        });
        workspace.summaries.resize(workspace.chains.size());
        run_chains({model_.swerling, model_.threshold_power, samples_, 0}, workspace.chains,
                   workspace.summaries.data());
        const ChainSummary* summary = workspace.summaries.data();
        each_detected([&](std::size_t track, double) {
            // A chain that never moved has no variance to match.
            const double posterior[] = {summary->mean, summary->variance};
            if (valid(posterior)) std::ranges::copy(posterior, tracks[track]);
            ++summary;
        });
    }

  private:
    Ncg ncg_;
    std::size_t samples_;
    double proposal_std_;
};

}  // namespace hlmb
