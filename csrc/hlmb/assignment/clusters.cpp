#include "hlmb/assignment/clusters.hpp"

#include <algorithm>
#include <numeric>

namespace hlmb {

std::int32_t Clusters::root(std::int32_t row) {
    while (parent_[row] != row) row = parent_[row] = parent_[parent_[row]];
    return row;
}

void Clusters::find(const SparseRows& matrix) {
    constexpr std::int32_t kNobody = -1;
    parent_.resize(matrix.rows);
    owner_.resize(matrix.columns);
    std::ranges::fill(owner_, kNobody);
    for (std::int32_t row = 0; row < matrix.rows; ++row) {
        std::int32_t mine = parent_[row] = row;
        for (std::int32_t entry = matrix.starts[row]; entry < matrix.starts[row + 1]; ++entry) {
            std::int32_t& owner = owner_[matrix.column[entry]];
            if (owner != kNobody) {
                const std::int32_t theirs = root(owner);
                mine = parent_[std::max(mine, theirs)] = std::min(mine, theirs);
            }
            owner = row;
        }
    }

    // A parent comes before its rows, so one pass can replace each parent by the number of its cluster.
    const auto empty = [&](std::int32_t row) { return matrix.starts[row] == matrix.starts[row + 1]; };
    std::vector<std::int32_t>& cluster = parent_;
    starts_.clear();
    for (std::int32_t row = 0; row < matrix.rows; ++row) {
        if (empty(row)) continue;
        if (parent_[row] == row) {
            cluster[row] = static_cast<std::int32_t>(starts_.size());
            starts_.push_back(0);
        } else {
            cluster[row] = cluster[parent_[row]];
        }
        ++starts_[cluster[row]];
    }
    starts_.push_back(0);
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    rows_.resize(starts_.back());
    for (std::int32_t row = matrix.rows - 1; row >= 0; --row) {
        if (!empty(row)) rows_[--starts_[cluster[row]]] = row;
    }
}

}  // namespace hlmb
