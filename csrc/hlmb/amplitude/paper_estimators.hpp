// The four ways in which the paper's filters treat the SNR d.
#pragma once

#include <array>
#include <vector>

#include "hlmb/amplitude/echo_model.hpp"
#include "hlmb/amplitude/estimator.hpp"
#include "hlmb/amplitude/ncg.hpp"

namespace hlmb {

// GM-LMB-M: every echo is scored against the prior, and nothing is learnt. The other three start from this
// prior.
class MarginalisedEstimator : public SnrEstimator {
  public:
    explicit MarginalisedEstimator(const EchoModel& model);

    double saturation() const override { return 20 * model_.s_at(1) / model_.swerling.scale; }
    void score_newborn(std::span<const double> power, double* log_density,
                       SnrScratch& scratch) const override;
    double newborn_exceedance() const override { return prior_exceedance_; }
    void exceedance(const SnrBatch& tracks, double* chance, SnrScratch& scratch) const override;
    void score(const SnrBatch& tracks, const Echoes& echoes, double* log_density,
               SnrScratch& scratch) const override;
    SnrEstimate estimate(const double*) const override { return {.swerling3 = model_.swerling3()}; }

  protected:
    EchoModel model_;

  private:
    double prior_exceedance_ = 0;
};

// Scores each track as if its SNR were exactly snr_of(state).
class PlugInEstimator : public MarginalisedEstimator {
  public:
    using MarginalisedEstimator::MarginalisedEstimator;

    int width() const override { return 1; }
    void exceedance(const SnrBatch& tracks, double* chance, SnrScratch& scratch) const override;
    void score(const SnrBatch& tracks, const Echoes& echoes, double* log_density,
               SnrScratch& scratch) const override;
    bool valid(const double* state) const override { return snr_of(state) >= 0; }

  protected:
    static double snr_of(const double* state) { return state[0]; }
};

struct KnownTarget {
    double snr_db;
    std::vector<std::array<double, 4>> waypoints;  // (time, x, y, z), in order of time
};

// GM-LMB-K: a track takes the SNR of the target nearest to it at birth, and keeps it. A state is [d].
class KnownSnrEstimator final : public PlugInEstimator {
  public:
    KnownSnrEstimator(const EchoModel& model, std::vector<KnownTarget> targets);

    double saturation() const override;
    void score_newborn(std::span<const double> power, double* log_density,
                       SnrScratch& scratch) const override;
    double newborn_exceedance() const override;
    void start(const Newborn& newborn, double* state, SnrScratch& scratch) const override;
    SnrEstimate estimate(const double* state) const override;

  private:
    std::vector<KnownTarget> targets_;
    std::vector<double> snr_, weights_;
};

// GM/G-HLMB: a Gamma density on d, updated by Metropolis-Hastings under the likeliest association. A state is
// [mean, variance].
class GammaEstimator final : public PlugInEstimator {
  public:
    // With proposal_std = 0 the step is scaled to each track's predicted spread.
    GammaEstimator(const EchoModel& model, const Ncg& ncg, std::size_t samples, double proposal_std);

    int width() const override { return 2; }
    void start(const Newborn& newborn, double* state, SnrScratch& scratch) const override;
    void predict(const SnrBatch& tracks, double dt) const override;
    void update(const SnrBatch& tracks, const Echoes& echoes, const Outcomes& outcomes,
                SnrScratch& scratch) const override;
    SnrEstimate estimate(const double* state) const override;
    bool valid(const double* state) const override { return state[0] > 0 && state[1] > 0; }

  private:
    Ncg ncg_;
    std::size_t samples_;
    double proposal_std_;
};

// GM/SMC-HLMB: weighted particles. A state is [d of each particle, weight of each particle].
class ParticleEstimator final : public MarginalisedEstimator {
  public:
    // Resamples when the effective share of the particles falls below resample_below.
    ParticleEstimator(const EchoModel& model, const Ncg& ncg, int count, double resample_below);

    int width() const override { return 2 * count_; }
    void start(const Newborn& newborn, double* state, SnrScratch& scratch) const override;
    void predict(const SnrBatch& tracks, double dt) const override;
    void exceedance(const SnrBatch& tracks, double* chance, SnrScratch& scratch) const override;
    void score(const SnrBatch& tracks, const Echoes& echoes, double* log_density,
               SnrScratch& scratch) const override;
    void update(const SnrBatch& tracks, const Echoes& echoes, const Outcomes& outcomes,
                SnrScratch& scratch) const override;
    SnrEstimate estimate(const double* state) const override;
    bool valid(const double* state) const override;

  private:
    Ncg ncg_;
    int count_;
    double resample_below_;
};

}  // namespace hlmb
