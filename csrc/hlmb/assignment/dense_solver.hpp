// The cheapest assignment of a dense matrix. These are the paths of Matching::insert, but where every row
// reaches every column, a vector pass over the row beats a heap.
#pragma once

#include <cstdint>
#include <vector>

#include "hlmb/assignment/cost_views.hpp"
#include "hlmb/assignment/row_scan.hpp"
#include "hlmb/assignment/shortest_path.hpp"
#include "hlmb/assignment/work_meter.hpp"

namespace hlmb {

class DenseSolver {
  public:
    static bool suits(const CostView<DenseRows>& costs) {
        return costs.matrix.columns >= kWidestVector && costs.scale == 1;
    }

    // Fills an empty `matching`. False if there is no assignment.
    bool solve(const CostView<DenseRows>& costs, Matching<double>& matching, WorkMeter& meter);

  private:
    struct PathEnd {
        std::int32_t row, column;
        double distance;
    };
    struct Settled {
        std::int32_t column;
        double price, distance;
    };

    PathEnd find_path(const CostView<DenseRows>& costs, std::int32_t source, WorkMeter& meter);
    void take_path(const CostView<DenseRows>& costs, std::int32_t source, PathEnd end);

    std::vector<double> price_, taken_, distance_, taker_;  // as in ColumnLabels
    std::vector<std::int32_t> owner_;
    std::vector<Edge> held_;
    std::vector<Settled> settled_;
};

}  // namespace hlmb
