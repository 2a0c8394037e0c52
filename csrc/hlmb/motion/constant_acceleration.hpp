// The chain of ConstantVelocity with a third integrator, so that the noise is a jerk.
#pragma once

#include "hlmb/motion/constant_velocity.hpp"

namespace hlmb {

class ConstantAcceleration final : public IntegratorChain {
  public:
    using IntegratorChain::IntegratorChain;

    Linearised linearise(ConstComponent, double dt) const override { return integrators(3, dt); }
};

}  // namespace hlmb
