// The paper's GM-LMB-M: every echo is scored against the prior, which is uniform in ln s over [s₀, s₁], and
// nothing is learnt. The density of a scale family then integrates to a difference of two exceedances:
//
//     g(y) = (P(Y > y | s₁) − P(Y > y | s₀)) / (y ln(s₁ / s₀)).
//
// The paper's other estimators start from this prior.
#pragma once

#include "hlmb/amplitude/echo_model.hpp"
#include "hlmb/amplitude/estimator.hpp"

namespace hlmb {

class MarginalisedEstimator : public SnrEstimator {
  public:
    explicit MarginalisedEstimator(const EchoModel& model) : model_(model) {
        constexpr int kNodes = 1000;
        for (int i = 0; i < kNodes; ++i) {
            prior_p_above_threshold_ += model.p_above_threshold(model.s_at((i + 0.5) / kNodes)) / kNodes;
        }
    }

    double saturation() const override { return 20 * model_.s_at(1) / model_.swerling.scale; }
    double newborn_p_above_threshold(double) const override { return prior_p_above_threshold_; }
    SnrEstimate estimate(const double*) const override { return {.swerling3 = model_.swerling3()}; }

    void score_newborn(std::span<const double> power, const double*, double* log_density,
                       SnrWorkspace&) const override {
        const double weakest = model_.s_at(0), strongest = model_.s_at(1);
        for (std::size_t i = 0; i < power.size(); ++i) {
            const double safe = std::max(power[i], 1e-5 * weakest);  // below this the difference is rounding
            const double high = model_.swerling.log_exceedance(safe, strongest);
            const double low = model_.swerling.log_exceedance(safe, weakest);
            log_density[i] = high + std::log(-std::expm1(low - high) / (safe * model_.nepers()));
        }
    }

    void p_above_threshold(const SnrBatch& tracks, double* probability, SnrWorkspace&) const override {
        std::fill_n(probability, tracks.count, prior_p_above_threshold_);
    }

    void score(const SnrBatch&, const Echoes& echoes, double* log_density,
               SnrWorkspace& workspace) const override {
        score_newborn({echoes.power, echoes.count}, nullptr, log_density, workspace);
    }

  protected:
    // The paper reports the mean of d; its spread goes to dB by the delta method.
    SnrEstimate in_db(double mean, double variance) const {
        return {kDbPerNeper * std::log1p(mean), kDbPerNeper * std::sqrt(variance) / (1 + mean),
                model_.swerling3()};
    }

    EchoModel model_;

  private:
    double prior_p_above_threshold_ = 0;
};

// Scores each track as if its SNR d were exactly the first number of its state.
class PointEstimator : public MarginalisedEstimator {
  public:
    using MarginalisedEstimator::MarginalisedEstimator;

    void p_above_threshold(const SnrBatch& tracks, double* probability, SnrWorkspace&) const override {
        for (std::size_t track = 0; track < tracks.count; ++track) {
            probability[track] = model_.p_above_threshold(1 + tracks[track][0]);
        }
    }

    void score(const SnrBatch& tracks, const Echoes& echoes, double* log_density,
               SnrWorkspace&) const override {
        for (std::size_t echo = 0; echo < echoes.count; ++echo) {
            log_density[echo] =
                model_.swerling.log_density(echoes.power[echo], 1 + tracks[echoes.track[echo]][0]);
        }
    }
};

}  // namespace hlmb
