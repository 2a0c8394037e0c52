// The rows that lie on a cycle under a ceiling, as a problem of their own for Murty's partition.
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "hlmb/assignment/k_best/cost_graph.hpp"
#include "hlmb/assignment/k_best/double_double.hpp"
#include "hlmb/assignment/k_best/shortest_path.hpp"
#include "hlmb/assignment/k_best/work_meter.hpp"

namespace hlmb {

template <class Number>
class MovableRows {
  public:
    // These number the rows anew, those that are cheapest to move first.
    CostGraph graph;
    Matching<Number> matching;
    std::vector<std::int32_t> original_row;

    CompensatedSum fixed_cost;  // of all the other rows

    void select(const CostGraph& edges, Matching<Number>& optimum, double ceiling, WorkMeter& meter) {
        row_gaps_.resize(edges.rows());
        for (std::int32_t row = 0; row < edges.rows(); ++row) {
            row_gaps_[row] = optimum.find_cycle(edges, row, {}, edges.rows(), ceiling);
            meter.add(optimum.take_work());
        }
        order_rows(optimum, ceiling);
        drop_fixed_rows(edges, optimum, meter);
    }

  private:
    void order_rows(const Matching<Number>& optimum, double ceiling) {
        original_row.clear();
        for (std::int32_t row = 0; row < optimum.rows(); ++row) {
            if (row_gaps_[row] < ceiling) original_row.push_back(row);
        }
        std::ranges::sort(original_row, {}, [&](std::int32_t row) { return std::pair(row_gaps_[row], row); });
        matching.reset(static_cast<std::int32_t>(original_row.size()), optimum.columns());
        for (std::int32_t place = 0; const std::int32_t row : original_row) {
            matching.match(place++, optimum.matched(row), optimum.dual(optimum.matched(row).column));
        }
    }

    void drop_fixed_rows(const CostGraph& edges, const Matching<Number>& optimum, WorkMeter& meter) {
        const auto is_fixed = [&](std::int32_t column) {
            return optimum.row_of(column) >= 0 && matching.row_of(column) < 0;
        };
        graph.clear();
        for (const std::int32_t row : original_row) {
            edges.for_each_edge(row, [&](Edge edge) {
                if (!is_fixed(edge.column)) graph.add(edge);
            });
            graph.end_row();
            meter.add(edges.length(row));
        }
        fixed_cost = {};
        for (std::int32_t row = 0; row < optimum.rows(); ++row) {
            if (is_fixed(optimum.matched(row).column)) fixed_cost.add(optimum.matched(row).cost);
        }
    }

    std::vector<Number> row_gaps_;  // the least gap of an assignment that moves each original row
};

}  // namespace hlmb
