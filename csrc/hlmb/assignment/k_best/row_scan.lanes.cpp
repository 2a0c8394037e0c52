#include "hlmb/assignment/k_best/row_scan.hpp"

#include "hlmb/simd/lanes.hpp"

namespace hlmb {

using namespace HLMB_ISA;

static_assert(kLanes <= kWidestVector);

template <Isa isa>
NearestColumn RowScan<isa>::relax(const double* costs, double offset, std::int32_t row,
                                  const ColumnLabels& labels) {
    const auto [columns, dual, taken, distance, predecessor] = labels;
    Real nearest = splat(__builtin_inf()), nearest_free = nearest, nearest_first = {};
    for (std::int32_t next = 0; next < columns; next += kLanes) {
        // The last vector overlaps the one before, which is harmless: relaxing twice changes nothing.
        const std::int32_t first = next + kLanes <= columns ? next : columns - kLanes;
        const Real known = load(distance + first),
                   offered = offset + (load(dual + first) + load(costs + first));
        const Real least = min(offered, known);
        store(least, distance + first);
        store(offered < known ? splat(row) : load(predecessor + first), predecessor + first);
        nearest_first = least < nearest ? splat(first) : nearest_first;
        nearest = min(least, nearest);
        nearest_free = min(least + load(taken + first), nearest_free);
    }
    NearestColumn result = {0, nearest[0], nearest_free[0]};
    int winner = 0;
    for (int lane = 1; lane < kLanes; ++lane) {
        winner = nearest[lane] < result.distance ? lane : winner;
        result.distance = nearest[lane] < result.distance ? nearest[lane] : result.distance;
        result.free_distance =
            nearest_free[lane] < result.free_distance ? nearest_free[lane] : result.free_distance;
    }
    result.column = static_cast<std::int32_t>(nearest_first[winner]) + winner;
    return result;
}

template struct RowScan<kIsa>;

}  // namespace hlmb
