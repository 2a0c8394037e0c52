#include "hlmb/motion/integrators.hpp"

#include "hlmb/gaussian/lane_kalman.hpp"

namespace hlmb {
namespace HLMB_ISA {
namespace {

template <int size>
void move_on(VelocityNoise noise, const Batch<const double> seconds, const Gaussians<double> states,
             std::size_t count) {
    constexpr Fixed<size> n;
    for (std::size_t first = 0; first < count; first += kLanes) {
        const Real dt = records_of(seconds, first, count).get(0), taylor[] = {splat(1), dt, dt * dt / 2};
        Joint<Fixed<size>, Fixed<size>, Integrators> joint(n, n);
        each_lower(n, [&](int i, int j) HLMB_INLINED {
            joint.matrix(j, i) = taylor[i != j];
            joint.noise(i, j) =
                i / 2 != j / 2
                    ? splat(-0.0)
                    : noise.variance * integrated_noise(taylor, 2 - i % 2, 2 - j % 2, noise.continuous);
        });
        LaneGaussian x(n);
        const LaneRecords records = records_of(states.mean, first, count);
        x.read(records, 0);
        joint.form(x);
        joint.y.write(records, 0);
    }
}

}  // namespace
}  // namespace HLMB_ISA

template <Isa isa>
void ConstantVelocityKernel<isa>::predict(int axes, VelocityNoise noise, const Batch<const double>& seconds,
                                          const Gaussians<double>& states, std::size_t count) {
    (axes == 2 ? HLMB_ISA::move_on<4> : HLMB_ISA::move_on<6>)(noise, seconds, states, count);
}

template struct ConstantVelocityKernel<HLMB_ISA::kIsa>;

}  // namespace hlmb
