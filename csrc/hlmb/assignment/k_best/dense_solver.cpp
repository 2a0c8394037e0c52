#include "hlmb/assignment/k_best/dense_solver.hpp"

#include <algorithm>
#include <utility>

namespace hlmb {

bool DenseSolver::solve(const CostView<DenseRows>& costs, Matching<double>& matching, WorkMeter& meter) {
    const std::int32_t columns = costs.matrix.columns;
    dual_.assign(columns, 0);
    taken_.assign(columns, 0);
    predecessor_.resize(columns);
    row_of_.resize(columns);
    matched_.resize(costs.rows());
    for (std::int32_t row = 0; row < costs.rows(); ++row) {
        const Sink sink = find_path(costs, row, meter);
        if (sink.distance == kForbidden) return false;
        augment(costs, row, sink);
    }
    for (std::int32_t row = 0; row < costs.rows(); ++row) {
        const Edge edge = matched_[row];
        matching.match(row, edge, edge.column < columns ? dual_[edge.column] : 0);
    }
    return true;
}

DenseSolver::Sink DenseSolver::find_path(const CostView<DenseRows>& costs, std::int32_t source,
                                         WorkMeter& meter) {
    const std::int32_t columns = costs.matrix.columns;
    distance_.assign(columns, kForbidden);
    settled_.clear();
    const ColumnLabels labels = {columns, dual_.data(), taken_.data(), distance_.data(), predecessor_.data()};
    // No path leads on from a miss, so the nearest is all that matters.
    Sink miss = {source, kMissed, kForbidden};
    double offset = 0;
    for (std::int32_t row = source;;) {
        meter.add(columns);
        if (costs.miss_costs != nullptr && offset + costs.miss_costs[row] < miss.distance) {
            miss = {row, columns + row, offset + costs.miss_costs[row]};
        }
        const NearestColumn nearest = dispatch(
            [&](auto isa) { return RowScan<isa>::relax(costs.matrix.row(row), offset, row, labels); });
        if (miss.distance <= nearest.distance) return miss;
        std::int32_t column = nearest.column;
        // Among ties a free column wins, or a matrix of equal costs would take cubic time.
        if (nearest.free_distance == nearest.distance) {
            if (taken_[column] != 0) {
                for (column = 0; distance_[column] + taken_[column] != nearest.distance;) ++column;
            }
            return {static_cast<std::int32_t>(predecessor_[column]), column, nearest.distance};
        }
        row = row_of_[column];
        offset = nearest.distance - (dual_[column] + matched_[row].cost);
        settled_.push_back({column, dual_[column], nearest.distance});
        dual_[column] = distance_[column] = kForbidden;
    }
}

void DenseSolver::augment(const CostView<DenseRows>& costs, std::int32_t source, Sink sink) {
    for (const Settled& settled : settled_) {
        dual_[settled.column] = settled.dual + std::max(sink.distance - settled.distance, 0.0);
    }
    for (std::int32_t row = sink.row, column = sink.column;;
         row = static_cast<std::int32_t>(predecessor_[column])) {
        const bool missed = column >= costs.matrix.columns;
        if (!missed) {
            row_of_[column] = row;
            taken_[column] = kForbidden;
        }
        const double cost = missed ? costs.miss_costs[row] : costs.matrix.row(row)[column];
        column = std::exchange(matched_[row], {cost, column}).column;
        if (row == source) return;
    }
}

}  // namespace hlmb
