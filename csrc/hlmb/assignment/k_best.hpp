// The k cheapest assignments of rows to distinct columns, by a search of cycles or by Murty's partition.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>

#include "hlmb/assignment/sparse_rows.hpp"

namespace hlmb {

struct RankingLimits {
    std::size_t count = 1;                                    // k
    double margin = std::numeric_limits<double>::infinity();  // stop this far above the cheapest total
    std::function<void()> poll = {};  // called every few milliseconds of work; it may throw to stop
};

// Keeps its buffers between problems, so that a steady caller allocates nothing.
class KBestAssignments {
  public:
    KBestAssignments();
    KBestAssignments(KBestAssignments&&) noexcept;
    KBestAssignments& operator=(KBestAssignments&&) noexcept;
    ~KBestAssignments();

    // Ranks the assignments and returns how many it found. Costs are finite, or +inf to forbid a pair. With
    // `miss_costs` (one a row, or null) a row may take no column.
    std::size_t rank(const SparseRows& costs, const double* miss_costs, const RankingLimits& limits);
    std::size_t rank(const double* costs, std::int32_t rows, std::int32_t columns, const double* miss_costs,
                     const RankingLimits& limits);

    // Of the last ranking, cheapest first. `columns` takes one column a row, or kMissed.
    double total(std::size_t place) const;
    void assignment(std::size_t place, std::int32_t* columns) const;

  private:
    struct Search;
    std::unique_ptr<Search> search_;
};

}  // namespace hlmb
