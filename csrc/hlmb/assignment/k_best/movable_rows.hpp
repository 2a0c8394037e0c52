// The part of a problem that can differ from its cheapest assignment by less than a ceiling.
//
// An assignment's gap over the cheapest is at least the reduced cost of each edge in it. So only edges under
// the ceiling matter, which makes even a dense problem very sparse, and only the rows on a cycle under it.
#pragma once

#include <algorithm>
#include <cstdint>
#include <type_traits>
#include <utility>
#include <vector>

#include "hlmb/assignment/k_best/cost_graph.hpp"
#include "hlmb/assignment/k_best/double_double.hpp"
#include "hlmb/assignment/k_best/residual_graph.hpp"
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
    std::vector<Number> least_gap;  // the least gap of an assignment that moves the row

    CompensatedSum fixed_cost;  // of all the other rows

    template <class View>
    void select(const View& costs, Matching<Number>& optimum, double ceiling, WorkMeter& meter) {
        keep_edges(costs, optimum, ceiling, meter);
        find_row_gaps(optimum, ceiling, meter);
        order_rows(optimum, ceiling);
        drop_fixed_rows(optimum, meter);
    }

  private:
    // Up to here, a table of all paths is quicker than a search from each row.
    static constexpr std::int32_t kMostTableNodes = 64;

    template <class View>
    void keep_edges(const View& costs, const Matching<Number>& optimum, double ceiling, WorkMeter& meter) {
        kept_edges_.clear();
        for (std::int32_t row = 0; row < costs.rows(); ++row) {
            const Number row_dual = optimum.row_dual(row);
            costs.for_each_edge(row, [&](Edge edge) {
                if (optimum.reduced_cost(edge, row_dual) < ceiling) kept_edges_.add(edge);
            });
            kept_edges_.end_row();
            meter.add(costs.length(row));
        }
    }

    void find_row_gaps(Matching<Number>& optimum, double ceiling, WorkMeter& meter) {
        row_gaps_.resize(kept_edges_.rows());
        if constexpr (std::is_same_v<Number, double>) {
            if (kept_edges_.rows() < kMostTableNodes) return tabulate_row_gaps(optimum, ceiling);
        }
        for (std::int32_t row = 0; row < kept_edges_.rows(); ++row) {
            row_gaps_[row] = optimum.find_cycle(kept_edges_, row, {}, kept_edges_.rows(), ceiling);
            meter.add(optimum.take_work());
        }
    }

    void tabulate_row_gaps(const Matching<double>& optimum, double ceiling) {
        const std::int32_t nodes = kept_edges_.rows() + 1;
        distances_.reset(nodes);
        for (std::int32_t from = 0; from < nodes; ++from) {
            for_each_arc(kept_edges_, optimum, from, nodes, [&](const Arc& arc) { distances_.add(arc); });
        }
        for (std::int32_t via = 0; via < nodes; ++via) {
            for (std::int32_t end = 0; end < nodes; ++end) distances_.relax(end, via, ceiling);
        }
        for (std::int32_t node = 1; node < nodes; ++node) {
            row_gaps_[node - 1] = distances_.distances_to(node)[node];
        }
    }

    void order_rows(const Matching<Number>& optimum, double ceiling) {
        original_row.clear();
        for (std::int32_t row = 0; row < kept_edges_.rows(); ++row) {
            if (row_gaps_[row] < ceiling) original_row.push_back(row);
        }
        std::ranges::sort(original_row, {}, [&](std::int32_t row) { return std::pair(row_gaps_[row], row); });
        least_gap.clear();
        matching.reset(static_cast<std::int32_t>(original_row.size()), optimum.columns());
        for (std::int32_t place = 0; const std::int32_t row : original_row) {
            least_gap.push_back(row_gaps_[row]);
            matching.match(place++, optimum.matched(row), optimum.dual(optimum.matched(row).column));
        }
    }

    void drop_fixed_rows(const Matching<Number>& optimum, WorkMeter& meter) {
        const auto is_fixed = [&](std::int32_t column) {
            return optimum.row_of(column) >= 0 && matching.row_of(column) < 0;
        };
        graph.clear();
        for (const std::int32_t row : original_row) {
            kept_edges_.for_each_edge(row, [&](Edge edge) {
                if (!is_fixed(edge.column)) graph.add(edge);
            });
            graph.end_row();
            meter.add(kept_edges_.length(row));
        }
        fixed_cost = {};
        for (std::int32_t row = 0; row < kept_edges_.rows(); ++row) {
            if (is_fixed(optimum.matched(row).column)) fixed_cost.add(optimum.matched(row).cost);
        }
    }

    CostGraph kept_edges_;          // those under the ceiling
    std::vector<Number> row_gaps_;  // as least_gap, for every row in its original order
    DistanceTable distances_;
};

}  // namespace hlmb
