// Murty's partition ("An algorithm for ranking all the assignments in order of increasing cost", 1968), over
// one order of the rows. If s is the cheapest assignment of a subproblem P, the rest of P splits into
//
//     P(m) = {a in P : a(m) ≠ s(m), and a(i) = s(i) for all i > m}
//
// So the rows still open in a subproblem are the first few, and only the last of them, the pivot m, has
// excluded columns. A gap is a total less the cheapest. Each P(m) inherits the duals of s, and its least gap
// is that of s plus the shortest alternating cycle through m: one search, cut short at the k-th gap seen.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "hlmb/assignment/k_best/cost_graph.hpp"
#include "hlmb/assignment/k_best/double_double.hpp"
#include "hlmb/assignment/k_best/heap.hpp"
#include "hlmb/assignment/k_best/shortest_path.hpp"
#include "hlmb/assignment/k_best/work_meter.hpp"

namespace hlmb {

template <class Number>
struct Subproblem {
    Number gap;
    std::int32_t parent;  // the solution that it was split from
    std::int32_t open;    // how many rows may move; the last of them must

    bool operator<(const Subproblem& other) const { return gap < other.gap; }
};

template <class Number>
class MurtyPartition {
  public:
    // Finds up to `count` solutions with a gap below `ceiling`. `matching` comes as the cheapest, and is used
    // up. Every total includes `fixed_cost`.
    void rank(const CostGraph& graph, Matching<Number>& matching, CompensatedSum fixed_cost,
              std::size_t count, Number ceiling, WorkMeter& meter) {
        solutions_.clear();
        matches_.clear();
        queue_.clear();
        gaps_.reset(count - 1, ceiling);
        moved_ = 0;
        record(matching, {0, kNoParent, graph.rows()}, fixed_cost);
        while (solutions_.size() < count) {
            split_latest(graph, matching, meter);
            if (queue_.empty()) break;
            solve(graph, matching, queue_.pop(), meter);
        }
    }

    std::size_t size() const { return solutions_.size(); }
    double total(std::size_t index) const { return solutions_[index].total; }

    // Calls visit(row, column) for each row that may differ from the optimum.
    template <class Visit>
    void for_each_moved(std::int32_t index, Visit visit) const {
        for_each_match(index, [&](std::int32_t row, const Match& match) { visit(row, match.edge.column); });
    }

  private:
    static constexpr std::int32_t kNoParent = -1;

    struct Match {
        Edge edge;
        Number dual;
    };
    // Stores the matches of its open rows only. An ancestor has the others.
    struct Solution {
        std::size_t first_match;
        std::int32_t open, parent;
        std::int32_t wider;  // the nearest ancestor with more open rows
        CompensatedSum fixed_cost;
        Number gap;
        double total;
    };

    const Match& match(const Solution& solution, std::int32_t row) const {
        return matches_[solution.first_match + row];
    }

    template <class Visit>
    void for_each_match(std::int32_t index, Visit visit) const {
        for (std::int32_t row = 0; row < moved_; index = solutions_[index].wider) {
            const Match* const matches = &match(solutions_[index], 0);
            for (const std::int32_t end = std::min(solutions_[index].open, moved_); row < end; ++row) {
                visit(row, matches[row]);
            }
        }
    }

    void record(const Matching<Number>& matching, Subproblem<Number> subproblem, CompensatedSum fixed_cost) {
        const bool same_rows =
            subproblem.parent != kNoParent && solutions_[subproblem.parent].open == subproblem.open;
        const std::int32_t wider = same_rows ? solutions_[subproblem.parent].wider : subproblem.parent;
        CompensatedSum total = fixed_cost;
        const std::size_t first_match = matches_.size();
        matches_.resize(first_match + subproblem.open);
        for (std::int32_t row = 0; row < subproblem.open; ++row) {
            const Edge edge = matching.matched(row);
            matches_[first_match + row] = {edge, matching.dual(edge.column)};
            total.add(edge.cost);
        }
        solutions_.push_back({first_match, subproblem.open, subproblem.parent, wider, fixed_cost,
                              subproblem.gap, total.value()});
    }

    // A pivot may not go back to a column that it left in an ancestor.
    void list_excluded(std::int32_t index, std::int32_t open) {
        excluded_.clear();
        while (solutions_[index].open == open && solutions_[index].parent != kNoParent) {
            index = solutions_[index].parent;
            excluded_.push_back(match(solutions_[index], open - 1).edge.column);
        }
    }

    // Queues the children of the solution in `matching`, and leaves every matched column fixed.
    void split_latest(const CostGraph& graph, Matching<Number>& matching, WorkMeter& meter) {
        const auto parent = static_cast<std::int32_t>(solutions_.size() - 1);
        const Number gap = solutions_[parent].gap;
        for (std::int32_t open = solutions_[parent].open; open > 0; --open) {
            list_excluded(parent, open);
            const Number length = matching.find_cycle(graph, open - 1, excluded_, open, gaps_.bound() - gap);
            meter.add(matching.take_work());
            if (gaps_.offer(gap + length)) queue_.push({gap + length, parent, open});
            matching.fix(matching.matched(open - 1).column);
        }
    }

    // Most subproblems never come first, so their paths are not kept. One that does is searched again.
    void solve(const CostGraph& graph, Matching<Number>& matching, Subproblem<Number> subproblem,
               WorkMeter& meter) {
        moved_ = std::max(moved_, subproblem.open);
        for (std::int32_t row = 0; row < moved_; ++row) matching.unmatch(matching.matched(row).column);
        for_each_match(subproblem.parent, [&](std::int32_t row, const Match& match) {
            matching.match(row, match.edge, kForbidden);
        });
        const Solution& parent = solutions_[subproblem.parent];
        for (std::int32_t row = 0; row < subproblem.open; ++row) {
            matching.match(row, match(parent, row).edge, match(parent, row).dual);
        }

        const std::int32_t pivot = subproblem.open - 1;
        list_excluded(subproblem.parent, subproblem.open);
        // Knowing the length narrows the search, but rounding may put the path just beyond it.
        const double expected = static_cast<double>(subproblem.gap - parent.gap) * (1 + 1e-6) + 1e-300;
        if (matching.find_cycle(graph, pivot, excluded_, subproblem.open, expected) == kForbidden) {
            matching.find_cycle(graph, pivot, excluded_, subproblem.open, kForbidden);
        }
        matching.augment_cycle(pivot, subproblem.open);
        meter.add(matching.take_work() + moved_);

        CompensatedSum fixed_cost = parent.fixed_cost;
        for (std::int32_t row = subproblem.open; row < parent.open; ++row) {
            fixed_cost.add(match(parent, row).edge.cost);
        }
        record(matching, subproblem, fixed_cost);
    }

    std::vector<Solution> solutions_;
    std::vector<Match> matches_;
    std::int32_t moved_ = 0;  // rows from here on are as in the optimum in every solution so far
    Heap<Subproblem<Number>> queue_;
    LowestValues<Number> gaps_;  // of all that were ever queued
    std::vector<std::int32_t> excluded_;
};

}  // namespace hlmb
