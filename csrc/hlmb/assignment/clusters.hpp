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

    std::size_t size() const { return starts_.size() - 1; }

    // The rows of a cluster, ascending.
    std::span<const std::int32_t> operator[](std::size_t cluster) const {
        return {rows_.data() + starts_[cluster], rows_.data() + starts_[cluster + 1]};
    }

  private:
    std::int32_t root(std::int32_t row);

    std::vector<std::int32_t> parent_;      // union-find; never above the row itself
    std::vector<std::int32_t> seen_in_;     // by column: a row of the cluster that has it
    std::vector<std::int32_t> cluster_of_;  // by row
    std::vector<std::int32_t> unplaced_;    // by cluster: how many of its rows are not yet in rows_
    std::vector<std::int32_t> starts_{0}, rows_;
};

}  // namespace hlmb
