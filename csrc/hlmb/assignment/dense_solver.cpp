#include "hlmb/assignment/dense_solver.hpp"

#include <algorithm>
#include <utility>

namespace hlmb {

bool DenseSolver::solve(const CostView<DenseRows>& costs, Matching<double>& matching, WorkMeter& meter) {
    const std::int32_t columns = costs.matrix.columns;
    price_.assign(columns, 0);
    taken_.assign(columns, 0);
    taker_.resize(columns);
    owner_.resize(columns);
    held_.resize(costs.rows());
    for (std::int32_t row = 0; row < costs.rows(); ++row) {
        const PathEnd end = find_path(costs, row, meter);
        if (end.distance == kForbidden) return false;
        take_path(costs, row, end);
    }
    for (std::int32_t row = 0; row < costs.rows(); ++row) {
        const Edge edge = held_[row];
        matching.hold(row, edge, edge.column < columns ? price_[edge.column] : 0);
    }
    return true;
}

DenseSolver::PathEnd DenseSolver::find_path(const CostView<DenseRows>& costs, std::int32_t source,
                                            WorkMeter& meter) {
    const std::int32_t columns = costs.matrix.columns;
    distance_.assign(columns, kForbidden);
    settled_.clear();
    const ColumnLabels labels = {columns, price_.data(), taken_.data(), distance_.data(), taker_.data()};
    // No path leads on from a miss, so the nearest is all that matters.
    PathEnd miss = {source, kMissed, kForbidden};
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
            return {static_cast<std::int32_t>(taker_[column]), column, nearest.distance};
        }
        row = owner_[column];
        offset = nearest.distance - (price_[column] + held_[row].cost);
        settled_.push_back({column, price_[column], nearest.distance});
        price_[column] = distance_[column] = kForbidden;
    }
}

void DenseSolver::take_path(const CostView<DenseRows>& costs, std::int32_t source, PathEnd end) {
    for (const Settled& settled : settled_) {
        price_[settled.column] = settled.price + std::max(end.distance - settled.distance, 0.0);
    }
    for (std::int32_t row = end.row, column = end.column;; row = static_cast<std::int32_t>(taker_[column])) {
        const bool missed = column >= costs.matrix.columns;
        if (!missed) {
            owner_[column] = row;
            taken_[column] = kForbidden;
        }
        const double cost = missed ? costs.miss_costs[row] : costs.matrix.row(row)[column];
        column = std::exchange(held_[row], {cost, column}).column;
        if (row == source) return;
    }
}

}  // namespace hlmb
