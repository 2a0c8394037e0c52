// Groups of rows that compete for columns, directly or through one another. Each can be solved on its own.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "hlmb/assignment/sparse_rows.hpp"

namespace hlmb {

class Clusters {
  public:
    // A row without entries joins no cluster.
    void find(const SparseRows& matrix);

    std::size_t size() const { return size_; }

    // The rows of a cluster, ascending.
    std::span<const std::int32_t> operator[](std::size_t cluster) const {
        return {rows_.data() + starts_[cluster], rows_.data() + starts_[cluster + 1]};
    }

  private:
    static constexpr std::int32_t kNone = -1;
    struct Link {
        std::int32_t row, other;  // `other` is an earlier row that has one of its columns
    };

    std::int32_t root(std::int32_t row);
    void join(const SparseRows& matrix, std::int32_t first_row, std::int32_t last_row);

    // These only grow, so they may be longer than the matrix needs.
    std::vector<std::int32_t> parent_;   // union-find; never above the row itself
    std::vector<std::int32_t> seen_in_;  // by column: the last row to have it
    std::vector<std::int32_t> begun_;    // by entry: the row that starts there, or 0
    std::vector<Link> links_;
    std::vector<std::int32_t> filled_rows_;  // those that have entries
    std::vector<std::int32_t> cluster_of_;   // by row
    std::vector<std::int32_t> starts_, rows_;
    std::size_t size_ = 0;
};

}  // namespace hlmb
