#include "hlmb/motion/integrators.hpp"

#include "hlmb/gaussian/lane_kalman.hpp"

namespace hlmb {
namespace HLMB_ISA {
namespace {

template <int size>
void move_on(VelocityModes modes, const Batch<const double> seconds, const Batch<const double> from,
             const Batch<double> to, std::size_t count) {
    constexpr Fixed<size> n;
    for (std::size_t first = 0; first < count; first += kLanes) {
        const LaneRecords sources = records_of(from, first, count);
        Real weight, mode, variance = splat(modes.noise[0].variance);
        sources.get_two(0, weight, mode);
        Mask continuous = Mask{} - modes.noise[0].continuous;
        for (int k = 1; k < modes.count; ++k) {
            const Mask own = mode == static_cast<double>(k);
            variance = own ? splat(modes.noise[k].variance) : variance;
            continuous = own ? Mask{} - modes.noise[k].continuous : continuous;
        }
        const Real dt = seconds.item == 0 ? splat(*seconds.data) : records_of(seconds, first, count).get(0);
        const Real taylor[] = {splat(1), dt, dt * dt / 2};
        Joint<Fixed<size>, Fixed<size>, Integrators> joint(n, n);
        each_lower(n, [&](int i, int j) HLMB_INLINED {
            joint.matrix(j, i) = taylor[i != j];
            joint.noise(i, j) = i / 2 != j / 2
                                    ? splat(-0.0)
                                    : variance * integrated_noise(taylor, 2 - i % 2, 2 - j % 2, continuous);
        });
        LaneGaussian x(n);
        x.read(sources, 2);
        joint.form(x);
        const LaneRecords results = records_of(to, first, count);
        results.set_two(0, weight, mode);
        joint.y.write(results, 2);
    }
}

}  // namespace
}  // namespace HLMB_ISA

template <Isa isa>
void ConstantVelocityKernel<isa>::predict(VelocityModes modes, const Batch<const double>& seconds,
                                          const Batch<const double>& from, const Batch<double>& to,
                                          std::size_t count) {
    (modes.axes == 2 ? HLMB_ISA::move_on<4> : HLMB_ISA::move_on<6>)(modes, seconds, from, to, count);
}

template struct ConstantVelocityKernel<HLMB_ISA::kIsa>;

}  // namespace hlmb
