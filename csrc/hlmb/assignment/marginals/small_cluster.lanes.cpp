#include "hlmb/assignment/marginals/small_cluster.hpp"

#include "hlmb/simd/lanes.hpp"

namespace hlmb::HLMB_ISA {
namespace {

// The low bits of a set choose its lane, and the high bits its register.
HLMB_INLINE Real flip(Real x, int bit) {
    Real flipped;
#pragma GCC unroll 8
    for (int lane = 0; lane < kLanes; ++lane) flipped[lane] = x[lane ^ bit];
    return flipped;
}

HLMB_INLINE Mask has(int bit) {
    Mask mask;
#pragma GCC unroll 8
    for (int lane = 0; lane < kLanes; ++lane) mask[lane] = lane & bit ? -1 : 0;
    return mask;
}

HLMB_INLINE double sum_of_lanes(Real x) {
#pragma GCC unroll 8
    for (int bit = kLanes / 2; bit > 0; bit /= 2) x += flip(x, bit);
    return x[0];
}

template <int kShorter>
double forward_backward(std::int32_t longer, double* __restrict cells, double* __restrict tables) {
    constexpr int kSets = 1 << kShorter > kLanes ? 1 << kShorter : kLanes, kRegisters = kSets / kLanes;
    Real table[kRegisters] = {{1}};
    for (std::int32_t step = 0; step < longer; ++step) {
        const double* const weight = cells + step * kSmallSide;
        // Downwards, so that the smaller sets are still as they were before this step.
#pragma GCC unroll 64
        for (int r = kRegisters - 1; r >= 0; --r) {
            const Real before = table[r];
            store(before, tables + step * kSets + r * kLanes);
#pragma GCC unroll 8
            for (int i = 0; i < kShorter; ++i) {
                if (const int bit = 1 << i; bit < kLanes) {
                    table[r] += (has(bit) ? splat(weight[i]) : Real{}) * flip(before, bit);
                } else if (r & bit / kLanes) {
                    table[r] += weight[i] * table[r - bit / kLanes];
                }
            }
        }
    }
    Real total{};
#pragma GCC unroll 64
    for (int r = 0; r < kRegisters; ++r) {
        total += table[r];
        table[r] = splat(1);
    }
    for (std::int32_t step = longer - 1; step >= 0; --step) {
        double* const weight = cells + step * kSmallSide;
        Real rest[kShorter] = {};
#pragma GCC unroll 64
        for (int r = 0; r < kRegisters; ++r) {
            const Real before = load(tables + step * kSets + r * kLanes), later = table[r];
#pragma GCC unroll 8
            for (int i = 0; i < kShorter; ++i) {
                const int bit = 1 << i;
                if (r & bit / kLanes) continue;
                const Real with = bit >= kLanes ? table[r + bit / kLanes]
                                  : has(bit)    ? Real{}
                                                : flip(later, bit);
                rest[i] += before * with;
                table[r] += weight[i] * with;
            }
        }
#pragma GCC unroll 8
        for (int i = 0; i < kShorter; ++i) weight[i] *= sum_of_lanes(rest[i]);
    }
    return sum_of_lanes(total);
}

}  // namespace
}  // namespace hlmb::HLMB_ISA

namespace hlmb {

using namespace HLMB_ISA;

template <Isa isa>
double SmallCluster<isa>::solve(int shorter, std::int32_t longer, double* cells, double* tables) {
    // One or two take the same time, and one routine for both spares a branch that cannot be predicted.
    static constexpr double (*kByShorter[kSmallSide + 1])(std::int32_t, double*, double*) = {
        forward_backward<2>, forward_backward<2>, forward_backward<2>, forward_backward<3>,
        forward_backward<4>, forward_backward<5>, forward_backward<6>, forward_backward<7>};
    return kByShorter[shorter](longer, cells, tables);
}

template struct SmallCluster<kIsa>;

}  // namespace hlmb
