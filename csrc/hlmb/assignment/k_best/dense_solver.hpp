// The cheapest assignment of a dense matrix. These are the paths of Matching::add_row, but where every row
// reaches every column, a vector pass over the row beats a heap.
#pragma once

#include <cstdint>
#include <vector>

#include "hlmb/assignment/k_best/cost_views.hpp"
#include "hlmb/assignment/k_best/row_scan.hpp"
#include "hlmb/assignment/k_best/shortest_path.hpp"
#include "hlmb/assignment/k_best/work_meter.hpp"

namespace hlmb {

class DenseSolver {
  public:
    static bool suits(const CostView<DenseRows>& costs) {
        return costs.matrix.columns >= kWidestVector && costs.scale == 1;
    }

    // Fills an empty `matching`. False if there is no assignment.
    bool solve(const CostView<DenseRows>& costs, Matching<double>& matching, WorkMeter& meter);

  private:
    struct Sink {
        std::int32_t row, column;
        double distance;
    };
    struct Settled {
        std::int32_t column;
        double dual, distance;
    };

    Sink find_path(const CostView<DenseRows>& costs, std::int32_t source, WorkMeter& meter);
    void augment(const CostView<DenseRows>& costs, std::int32_t source, Sink sink);

    std::vector<double> dual_, taken_, distance_, predecessor_;  // as in ColumnLabels
    std::vector<std::int32_t> row_of_;
    std::vector<Edge> matched_;
    std::vector<Settled> settled_;
};

}  // namespace hlmb
