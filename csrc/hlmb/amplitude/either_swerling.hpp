// For targets of unknown Swerling type: one estimator for each type, and the odds between them.
//
// A state is [P(type 3), the type 1 estimator's state, the type 3 estimator's state].
#pragma once

#include <array>
#include <memory>

#include "hlmb/amplitude/estimator.hpp"

namespace hlmb {

class EitherSwerling final : public SnrEstimator {
  public:
    // The two are of one class and differ only in their Swerling model. A new target is either with equal
    // odds.
    EitherSwerling(std::unique_ptr<SnrEstimator> type1, std::unique_ptr<SnrEstimator> type3);

    int width() const override { return 1 + 2 * types_[0]->width(); }
    double saturation() const override { return types_[0]->saturation(); }
    void score_newborn(std::span<const double> power, double* log_density,
                       SnrScratch& scratch) const override;
    double newborn_exceedance() const override;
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
    int offset(int type) const { return 1 + type * types_[0]->width(); }
    SnrBatch part(const SnrBatch& tracks, int type) const;
    void weigh_types(const SnrBatch& tracks, const Echoes& echoes, double* log_density, double* type3,
                     SnrScratch& scratch) const;

    std::array<std::unique_ptr<SnrEstimator>, 2> types_;
};

}  // namespace hlmb
