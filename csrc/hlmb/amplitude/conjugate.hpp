// The default SNR estimator: a Gamma density on 1 / s, which is conjugate to both Swerling likelihoods.
//
// A state is [shape α, rate β, the chance that the SNR has jumped since its last echo]. After a jump the SNR
// is as unknown as a new target's.
#pragma once

#include "hlmb/amplitude/echo_model.hpp"
#include "hlmb/amplitude/estimator.hpp"

namespace hlmb {

class ConjugateEstimator final : public SnrEstimator {
  public:
    // The SNR drifts by drift_db per √s, and jumps jump_rate times a second.
    ConjugateEstimator(const EchoModel& model, double drift_db, double jump_rate);

    int width() const override { return 3; }
    void score_newborn(std::span<const double> power, double* log_density,
                       SnrScratch& scratch) const override;
    double newborn_exceedance() const override { return prior_exceedance_; }
    void start(const Newborn& newborn, double* state, SnrScratch& scratch) const override;
    void predict(const SnrBatch& tracks, double dt) const override;
    void exceedance(const SnrBatch& tracks, double* chance, SnrScratch& scratch) const override;
    void score(const SnrBatch& tracks, const Echoes& echoes, double* log_density,
               SnrScratch& scratch) const override;
    void update(const SnrBatch& tracks, const Echoes& echoes, const Outcomes& outcomes,
                SnrScratch& scratch) const override;
    SnrEstimate estimate(const double* state) const override;
    bool valid(const double* state) const override;

    struct Gamma {
        double shape, rate;
    };

  private:
    double exceedance_of(Gamma gamma) const;
    Gamma after_echo(Gamma gamma, double power) const;
    Gamma after_miss(Gamma gamma, double ceiling) const;
    void weigh_jumps(const SnrBatch& tracks, const Echoes& echoes, double* log_density, double* jumped) const;

    EchoModel model_;
    double drift_, jump_rate_;  // the variance of ln s gained per second, and jumps per second
    Gamma prior_;
    double prior_exceedance_;
};

}  // namespace hlmb
