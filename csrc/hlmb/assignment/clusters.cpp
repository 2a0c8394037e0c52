#include "hlmb/assignment/clusters.hpp"

#include <algorithm>
#include <numeric>

namespace hlmb {

std::int32_t Clusters::root(std::int32_t row) {
    while (parent_[row] != row) row = parent_[row] = parent_[parent_[row]];
    return row;
}

void Clusters::find(const SparseRows& matrix) {
    constexpr std::int32_t kNone = -1;
    parent_.resize(matrix.rows);
    seen_in_.resize(matrix.columns);
    std::ranges::fill(seen_in_, kNone);
    for (std::int32_t row = 0; row < matrix.rows; ++row) {
        std::int32_t mine = parent_[row] = row;
        for (std::int32_t entry = matrix.starts[row]; entry < matrix.starts[row + 1]; ++entry) {
            std::int32_t& other = seen_in_[matrix.column[entry]];
            if (other != kNone) {
                const std::int32_t theirs = root(other);
                mine = parent_[std::max(mine, theirs)] = std::min(mine, theirs);
            }
            other = mine;
        }
    }

    // A parent comes before its rows, so one pass numbers the clusters.
    const std::int32_t rows = matrix.rows;
    std::int32_t clusters = 0;
    cluster_of_.resize(rows);
    unplaced_.resize(rows);
    for (std::int32_t row = 0; row < rows; ++row) {
        if (matrix.starts[row] == matrix.starts[row + 1]) {
            cluster_of_[row] = kNone;
        } else if (parent_[row] == row) {
            unplaced_[cluster_of_[row] = clusters++] = 1;
        } else {
            ++unplaced_[cluster_of_[row] = cluster_of_[parent_[row]]];
        }
    }
    starts_.resize(clusters + 1);
    std::partial_sum(unplaced_.begin(), unplaced_.begin() + clusters, starts_.begin() + 1);
    rows_.resize(starts_.back());
    for (std::int32_t row = 0; row < rows; ++row) {
        const std::int32_t cluster = cluster_of_[row];
        if (cluster != kNone) rows_[starts_[cluster + 1] - unplaced_[cluster]--] = row;
    }
}

}  // namespace hlmb
