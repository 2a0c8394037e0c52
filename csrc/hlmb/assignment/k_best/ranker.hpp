// Solves for the cheapest assignment, cuts the problem down to what lies under a ceiling, and ranks that.
//
// An assignment's gap over the cheapest is at least the reduced cost of each edge in it. So only edges under
// the ceiling matter, which makes even a dense problem very sparse.
//
// The ceiling is a guess. If too few assignments lie under it, it is raised and the ranking starts again.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <type_traits>
#include <vector>

#include "hlmb/assignment/k_best/cost_views.hpp"
#include "hlmb/assignment/k_best/cycle_search.hpp"
#include "hlmb/assignment/k_best/dense_solver.hpp"
#include "hlmb/assignment/k_best/movable_rows.hpp"
#include "hlmb/assignment/k_best/murty_partition.hpp"

namespace hlmb {

template <class Number>
class Ranker {
  public:
    // Returns how many it found. They are in no order.
    template <class View>
    std::size_t rank(const View& costs, std::size_t count, double margin, WorkMeter& meter) {
        if (!solve_optimum(costs, meter)) return 0;
        for (std::size_t edges = guess_edges(count);; edges *= 2) {
            const double highest = count > 1 ? nth_reduced_cost(costs, edges, margin, meter) : -kForbidden;
            const double ceiling = std::nextafter(highest, kForbidden);
            keep_edges(costs, ceiling, meter);
            const std::size_t found = rank_kept(count, ceiling, meter);
            if (found == count || !(highest < margin)) return found;
        }
    }

    double total(std::size_t index) const {
        return by_cycles_ ? cycles_.total(index) : partition_.total(index);
    }

    // Calls write(row, column) for every row. A later call for a row overrides an earlier one.
    template <class Write>
    void assignment(std::int32_t index, Write write) const {
        for (std::int32_t row = 0; row < optimum_.rows(); ++row) write(row, optimum_.matched(row).column);
        if (by_cycles_) {
            cycles_.for_each_moved(index, write);
        } else {
            partition_.for_each_moved(index, [&](std::int32_t place, std::int32_t column) {
                write(movable_.original_row[place], column);
            });
        }
    }

  private:
    template <class View>
    bool solve_optimum(const View& costs, WorkMeter& meter) {
        optimum_.reset(costs.rows(), costs.columns());
        if constexpr (std::is_same_v<View, CostView<DenseRows>> && std::is_same_v<Number, double>) {
            if (DenseSolver::suits(costs)) return dense_solver_.solve(costs, optimum_, meter);
        }
        for (std::int32_t row = 0; row < costs.rows(); ++row) {
            if (!optimum_.add_row(costs, row)) return false;
            meter.add(optimum_.take_work());
        }
        return true;
    }

    // How many edges the ranking may need, from trials on random costs. Cycles are long where rows compete
    // for columns, and then it takes more edges to close one. A poor guess costs only time.
    std::size_t guess_edges(std::size_t count) const {
        double contested = 0;
        for (std::int32_t row = 0; row < optimum_.rows(); ++row) {
            contested += optimum_.dual(optimum_.matched(row).column) > 0;
        }
        return static_cast<std::size_t>(26 * std::pow(count, 0.25) + 1.3 * contested);
    }

    // The reduced cost with `edges` others under it, or `margin` if that is less. Those that are 0 but for
    // rounding are not counted: there is about one a row, whatever the gaps are.
    template <class View>
    double nth_reduced_cost(const View& costs, std::size_t edges, double margin, WorkMeter& meter) {
        double nth = margin;
        reduced_costs_.clear();
        const auto trim = [&] {
            std::nth_element(reduced_costs_.begin(), reduced_costs_.begin() + edges, reduced_costs_.end());
            nth = reduced_costs_[edges];
            reduced_costs_.resize(edges);
        };
        for (std::int32_t row = 0; row < costs.rows(); ++row) {
            const Number row_dual = optimum_.row_dual(row);
            const double noise = 1e-12 * std::abs(static_cast<double>(row_dual));
            costs.for_each_edge(row, [&](Edge edge) {
                const auto reduced = static_cast<double>(optimum_.reduced_cost(edge, row_dual));
                if (reduced < nth && reduced > noise) reduced_costs_.push_back(reduced);
            });
            if (reduced_costs_.size() > 2 * edges) trim();
            meter.add(costs.length(row));
        }
        if (reduced_costs_.size() > edges) trim();
        return nth;
    }

    template <class View>
    void keep_edges(const View& costs, double ceiling, WorkMeter& meter) {
        kept_edges_.clear();
        for (std::int32_t row = 0; row < costs.rows(); ++row) {
            const Number row_dual = optimum_.row_dual(row);
            costs.for_each_edge(row, [&](Edge edge) {
                if (optimum_.reduced_cost(edge, row_dual) < ceiling) kept_edges_.add(edge);
            });
            kept_edges_.end_row();
            meter.add(costs.length(row));
        }
    }

    // The cycle search is several times the quicker. Murty's partition has the bound on its work.
    std::size_t rank_kept(std::size_t count, double ceiling, WorkMeter& meter) {
        if constexpr (std::is_same_v<Number, double>) {
            by_cycles_ = cycles_.rank(kept_edges_, optimum_, count, ceiling, meter);
            if (by_cycles_) return cycles_.size();
        }
        movable_.select(kept_edges_, optimum_, ceiling, meter);
        partition_.rank(movable_.graph, movable_.matching, movable_.fixed_cost, count, ceiling, meter);
        return partition_.size();
    }

    DenseSolver dense_solver_;
    Matching<Number> optimum_;
    std::vector<double> reduced_costs_;  // the lowest seen
    CostGraph kept_edges_;               // those under the ceiling
    CycleSearch cycles_;
    MovableRows<Number> movable_;
    MurtyPartition<Number> partition_;
    bool by_cycles_ = false;
};

}  // namespace hlmb
