// How targets move: one motion mode, or several with Markov switching between them.
//
// All modes share one state, [x, vx, y, vy, z, vz] cut to the number of axes, followed by one acceleration
// per axis and then a turn rate if any mode needs them. A mode that has no use for one of those redraws it
// from its prior, so that a manoeuvre starts from ignorance.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "hlmb/kinematics/components.hpp"
#include "hlmb/kinematics/local_models.hpp"

namespace hlmb {

struct MotionMode {
    enum class Kind { constant_velocity, constant_acceleration, coordinated_turn, matrices };

    Kind kind = Kind::constant_velocity;
    double noise_std = 0;  // of the acceleration; of the jerk under constant acceleration
    bool continuous =
        false;             // white noise of density noise_std² · 1 s, in place of one value held over a step
    double prior_std = 0;  // of the acceleration or the turn rate that this mode adds to the state

    std::optional<double> turn_rate = {};  // a known rate in rad/s; otherwise it is estimated
    double turn_noise_std = 0;             // rad/s²

    Matrix matrix = {}, noise = {};  // F and Q over one period or, if `continuous`, A and its noise density
    double period = 1;

    double sojourn = 1;  // mean seconds spent in this mode before a switch
};

class Motion {
  public:
    Motion(int axes, std::vector<MotionMode> modes);

    static int state_size(int axes, const std::vector<MotionMode>& modes);

    int axes() const { return axes_; }
    int state_size() const { return size_; }
    int modes() const { return static_cast<int>(modes_.size()); }

    // The variance of each state that the modes add, and 0 for the others.
    const Matrix& added_variance() const { return added_variance_; }

    // The long-run share of time in a mode, and the chances [to, from] of a switch within dt.
    double mode_share(int mode) const;
    Matrix switching(double dt) const;

    // The period of a mode that cannot cover dt because it takes only whole periods.
    std::optional<double> period_at_odds_with(double dt) const;
    bool takes_any_step() const;

    Linearised linearise(int mode, const double* state, double dt) const;

    // Moves components in place from `first` on, each under its own mode: all by dt, or each by its own.
    void propagate(Components& components, double dt) const;
    void propagate(Components& components, std::size_t first, const double* dts,
                   std::size_t dt_stride = 1) const;

  private:
    void add_axis(const MotionMode& mode, int axis, double dt, Linearised& model) const;
    void add_turn(const MotionMode& mode, const double* state, double dt, Linearised& model) const;

    int axes_, size_;
    int acceleration_ = 0, turn_rate_ = 0;  // where they lie in the state, or 0
    std::vector<MotionMode> modes_;
    Matrix added_variance_;
};

}  // namespace hlmb
