// The inner loop of the dense solver, on the active instruction set.
#pragma once

#include <cstdint>

#include "hlmb/simd/isa.hpp"

namespace hlmb {

// The most doubles that any instruction set takes at once.
inline constexpr std::int32_t kWidestVector = 8;

// Dijkstra's labels for at least kWidestVector columns.
struct ColumnLabels {
    std::int32_t columns;
    const double* dual;   // +inf once the column is settled
    const double* taken;  // +inf for a column that is matched, else 0
    double* distance;     // +inf once the column is settled
    double* predecessor;  // the row that gave the distance
};

struct NearestColumn {
    std::int32_t column;
    double distance;
    double free_distance;  // of the nearest column that is not taken
};

template <Isa>
struct RowScan {
    // Lowers each distance to offset + dual + cost, where that is less.
    static NearestColumn relax(const double* costs, double offset, std::int32_t row,
                               const ColumnLabels& labels);
};

}  // namespace hlmb
