// Exact marginals of the clusters that a tracker meets most, which have only a few rows or a few columns.
//
// This is the recursion of elimination.hpp in one bucket, over the sets of the shorter side, so it needs no
// plan. The absent entries are taken as weights of 0, which leaves each step without a branch.
#pragma once

#include <cstdint>

#include "hlmb/simd/isa.hpp"

namespace hlmb {

inline constexpr int kSmallSide = 7;

template <Isa>
struct SmallCluster {
    // `cells` has kSmallSide places for each item of the longer side, and holds the weights. Each is replaced
    // by the weight of all the assignments that have it, and that of all assignments is returned. `tables`
    // has room for 2^kSmallSide numbers for each of those items.
    static double solve(int shorter, std::int32_t longer, double* cells, double* tables);
};

}  // namespace hlmb
