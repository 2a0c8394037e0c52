#pragma once

#include <cstddef>
#include <cstdint>

namespace hlmb {

// A borrowed matrix in compressed sparse rows. Row i holds the entries from starts[i] up to starts[i + 1],
// and names no column twice. In the filter a row is a track and a column is a detection.
struct SparseRows {
    std::int32_t rows = 0, columns = 0;
    const std::int32_t* starts = nullptr;
    const std::int32_t* column = nullptr;
    const double* value = nullptr;

    std::int32_t entries() const { return starts[rows]; }
};

// The column of a row that takes none.
inline constexpr std::int32_t kMissed = -1;

}  // namespace hlmb
