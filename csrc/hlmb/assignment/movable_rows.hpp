// The part of a problem that can differ from its cheapest assignment by less than a ceiling.
//
// An assignment's gap over the cheapest is at least the reduced cost of each edge in it. So only the edges
// under the ceiling matter, which makes even a dense problem very sparse, and only the rows on a cycle under
// it.
#pragma once

#include <algorithm>
#include <cstdint>
#include <type_traits>
#include <utility>
#include <vector>

#include "hlmb/assignment/cost_graph.hpp"
#include "hlmb/assignment/double_double.hpp"
#include "hlmb/assignment/path_table.hpp"
#include "hlmb/assignment/shortest_path.hpp"
#include "hlmb/assignment/work_meter.hpp"

namespace hlmb {

template <class Number>
class MovableRows {
  public:
    // These number the rows anew, those that are cheapest to move first.
    CostGraph graph;
    Matching<Number> matching;
    std::vector<std::int32_t> original_row;
    std::vector<Number> least_rise;  // the least gap of an assignment that moves the row

    CompensatedSum fixed_cost;  // of all the other rows

    template <class View>
    void select(const View& costs, Matching<Number>& root, double ceiling, WorkMeter& meter) {
        keep_edges(costs, root, ceiling, meter);
        find_rises(root, ceiling, meter);
        order_rows(root, ceiling);
        drop_fixed_rows(root, meter);
    }

  private:
    // Up to here, a table of all paths is quicker than a search from each row.
    static constexpr std::int32_t kMostTableNodes = 64;

    template <class View>
    void keep_edges(const View& costs, const Matching<Number>& root, double ceiling, WorkMeter& meter) {
        near_.clear();
        for (std::int32_t row = 0; row < costs.rows(); ++row) {
            const Number paid = root.paid(root.held(row));
            costs.for_each_edge(row, [&](Edge edge) {
                if (root.paid(edge) - paid < ceiling) near_.add(edge);
            });
            near_.end_row();
            meter.add(costs.length(row));
        }
    }

    void find_rises(Matching<Number>& root, double ceiling, WorkMeter& meter) {
        rises_.resize(near_.rows());
        if constexpr (std::is_same_v<Number, double>) {
            if (near_.rows() < kMostTableNodes) return tabulate_rises(root, ceiling);
        }
        for (std::int32_t row = 0; row < near_.rows(); ++row) {
            rises_[row] = root.find_detour(near_, row, {}, near_.rows(), ceiling);
            meter.add(root.take_work());
        }
    }

    void tabulate_rises(const Matching<double>& root, double ceiling) {
        const std::int32_t nodes = near_.rows() + 1;
        paths_.reset(nodes);
        for (std::int32_t from = 0; from < nodes; ++from) {
            for_each_move(near_, root, from, nodes, [&](const Move& move) { paths_.add(move); });
        }
        for (std::int32_t via = 0; via < nodes; ++via) {
            for (std::int32_t end = 0; end < nodes; ++end) paths_.admit(end, via, ceiling);
        }
        for (std::int32_t node = 1; node < nodes; ++node) rises_[node - 1] = paths_.ways_to(node)[node];
    }

    void order_rows(const Matching<Number>& root, double ceiling) {
        original_row.clear();
        for (std::int32_t row = 0; row < near_.rows(); ++row) {
            if (rises_[row] < ceiling) original_row.push_back(row);
        }
        std::ranges::sort(original_row, {}, [&](std::int32_t row) { return std::pair(rises_[row], row); });
        least_rise.clear();
        matching.reset(static_cast<std::int32_t>(original_row.size()), root.columns());
        for (std::int32_t place = 0; const std::int32_t row : original_row) {
            least_rise.push_back(rises_[row]);
            matching.hold(place++, root.held(row), root.price(root.held(row).column));
        }
    }

    void drop_fixed_rows(const Matching<Number>& root, WorkMeter& meter) {
        const auto is_fixed = [&](std::int32_t column) {
            return root.owner(column) >= 0 && matching.owner(column) < 0;
        };
        graph.clear();
        for (const std::int32_t row : original_row) {
            near_.for_each_edge(row, [&](Edge edge) {
                if (!is_fixed(edge.column)) graph.add(edge);
            });
            graph.end_row();
            meter.add(near_.length(row));
        }
        fixed_cost = {};
        for (std::int32_t row = 0; row < near_.rows(); ++row) {
            if (is_fixed(root.held(row).column)) fixed_cost.add(root.held(row).cost);
        }
    }

    CostGraph near_;  // the edges under the ceiling
    std::vector<Number> rises_;
    PathTable paths_;
};

}  // namespace hlmb
