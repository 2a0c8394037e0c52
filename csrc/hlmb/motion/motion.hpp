// How targets move: one motion model, or several modes with Markov switching between them.
//
// With M modes of mean sojourn τ_i, a target leaves mode i for each other mode at the rate 1 / ((M − 1) τ_i).
// The chances of a switch within dt are exp(Λ dt) for the matrix Λ of those rates.
#pragma once

#include <memory>
#include <vector>

#include "hlmb/motion/motion_model.hpp"

namespace hlmb {

struct MotionWorkspace {
    std::vector<std::int32_t> places;  // of the Gaussians of one mode
    LocalModels models;
};

class Motion {
  public:
    Motion(int axes, const std::vector<MotionMode>& modes);

    static int state_size(int axes, const std::vector<MotionMode>& modes);

    const StateLayout& layout() const { return layout_; }
    int axes() const { return layout_.axes; }
    int state_size() const { return layout_.size; }
    int modes() const { return static_cast<int>(models_.size()); }
    const MotionModel& model(int mode) const { return *models_[mode]; }

    // The long-run share of time in a mode, and the chances [to, from] of a switch within dt.
    double mode_share(int mode) const { return shares_[mode]; }
    Matrix switching(double dt) const;

    // The period of a mode that cannot cover dt because it takes only whole periods.
    std::optional<double> period_at_odds_with(double dt) const;
    bool takes_any_step() const;

    // Whether two steps in a row make one longer step.
    bool steps_add_up() const { return steps_add_up_; }

    // Moves components in place, each under its own mode: each by its own step, or all by dt.
    void predict(Components& components, TimeSteps steps, MotionWorkspace& workspace) const;
    // Sets `to` to the components at these places, moved on. `steps` are in the order of the places.
    void predict(const Components& from, Places places, TimeSteps steps, Components& to,
                 MotionWorkspace& workspace) const;
    // In place from `first` on, leaving out those whose step is 0.
    void predict(Components& components, TimeSteps steps, MotionWorkspace& workspace,
                 std::size_t first) const;
    void predict(Components& components, double dt, MotionWorkspace& workspace) const {
        if (dt != 0) predict(components, {&dt, 0}, workspace);
    }

  private:
    template <class Chosen>
    void predict_chosen(Components& components, TimeSteps steps, MotionWorkspace& workspace,
                        std::size_t first, Chosen chosen) const;

    StateLayout layout_;
    std::vector<std::unique_ptr<MotionModel>> models_;
    std::vector<double> sojourns_, shares_;
    std::vector<VelocityNoise> velocity_noise_;  // of each mode, if all have one
    bool steps_add_up_;
};

}  // namespace hlmb
