// Murty's partition of the assignments, over one fixed order of the rows.
//
// A solution is the cheapest of its part. With rows 0, 1 and 2, the rest of the root's part splits into
// "2 moves", "2 stays, 1 moves" and "2 and 1 stay, 0 moves". So the rows still open in any part are the first
// few, and only the last of them, the pivot, has columns barred to it. A gap is a total less the cheapest.
// Each child inherits its parent's prices, and costs one path search, cut short at the k-th gap seen.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "hlmb/assignment/candidate_queue.hpp"
#include "hlmb/assignment/cost_graph.hpp"
#include "hlmb/assignment/double_double.hpp"
#include "hlmb/assignment/shortest_path.hpp"
#include "hlmb/assignment/work_meter.hpp"

namespace hlmb {

template <class Number>
class MurtyTree {
  public:
    // Finds up to `count` solutions with a gap below `ceiling`. `matching` comes as the cheapest, and is used
    // up. Every total includes `fixed_cost`.
    void rank(const CostGraph& graph, Matching<Number>& matching, CompensatedSum fixed_cost,
              std::size_t count, Number ceiling, WorkMeter& meter) {
        solutions_.clear();
        seats_.clear();
        queue_.reset(count - 1, ceiling);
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

    // Calls visit(row, column) for each row that may differ from the root.
    template <class Visit>
    void for_each_moved(std::int32_t index, Visit visit) const {
        for_each_seat(index, [&](std::int32_t row, const Seat& seat) { visit(row, seat.edge.column); });
    }

  private:
    static constexpr std::int32_t kNoParent = -1;

    struct Seat {
        Edge edge;
        Number price;
    };
    // Has seats for its open rows only. The others sit where an ancestor has them.
    struct Solution {
        std::size_t first_seat;
        std::int32_t open, parent;
        std::int32_t wider;  // the nearest ancestor with more open rows
        CompensatedSum closed_cost;
        Number gap;
        double total;
    };

    const Seat& seat(const Solution& solution, std::int32_t row) const {
        return seats_[solution.first_seat + row];
    }

    template <class Visit>
    void for_each_seat(std::int32_t index, Visit visit) const {
        for (std::int32_t row = 0; row < moved_; index = solutions_[index].wider) {
            const Seat* const seats = &seat(solutions_[index], 0);
            for (const std::int32_t end = std::min(solutions_[index].open, moved_); row < end; ++row) {
                visit(row, seats[row]);
            }
        }
    }

    void record(const Matching<Number>& matching, Candidate<Number> part, CompensatedSum closed_cost) {
        const bool same_rows = part.parent != kNoParent && solutions_[part.parent].open == part.open;
        const std::int32_t wider = same_rows ? solutions_[part.parent].wider : part.parent;
        CompensatedSum total = closed_cost;
        const std::size_t first_seat = seats_.size();
        seats_.resize(first_seat + part.open);
        for (std::int32_t row = 0; row < part.open; ++row) {
            const Edge edge = matching.held(row);
            seats_[first_seat + row] = {edge, matching.price(edge.column)};
            total.add(edge.cost);
        }
        solutions_.push_back(
            {first_seat, part.open, part.parent, wider, closed_cost, part.gap, total.value()});
    }

    // A pivot may not go back to a column that it left in an ancestor.
    void bar_columns(std::int32_t index, std::int32_t open) {
        barred_.clear();
        while (solutions_[index].open == open && solutions_[index].parent != kNoParent) {
            index = solutions_[index].parent;
            barred_.push_back(seat(solutions_[index], open - 1).edge.column);
        }
    }

    // Queues the children of the solution in `matching`, and leaves every held column closed.
    void split_latest(const CostGraph& graph, Matching<Number>& matching, WorkMeter& meter) {
        const auto parent = static_cast<std::int32_t>(solutions_.size() - 1);
        const Number gap = solutions_[parent].gap;
        for (std::int32_t open = solutions_[parent].open; open > 0; --open) {
            bar_columns(parent, open);
            const Number rise = matching.find_detour(graph, open - 1, barred_, open, queue_.bound() - gap);
            meter.add(matching.take_work());
            queue_.offer({gap + rise, parent, open});
            matching.close(matching.held(open - 1).column);
        }
    }

    // Most candidates never come first, so their paths are not kept. One that does is searched again.
    void solve(const CostGraph& graph, Matching<Number>& matching, Candidate<Number> part, WorkMeter& meter) {
        moved_ = std::max(moved_, part.open);
        for (std::int32_t row = 0; row < moved_; ++row) matching.release(matching.held(row).column);
        for_each_seat(part.parent,
                      [&](std::int32_t row, const Seat& seat) { matching.hold(row, seat.edge, kForbidden); });
        const Solution& parent = solutions_[part.parent];
        for (std::int32_t row = 0; row < part.open; ++row) {
            matching.hold(row, seat(parent, row).edge, seat(parent, row).price);
        }

        const std::int32_t pivot = part.open - 1;
        bar_columns(part.parent, part.open);
        // Knowing the rise narrows the search, but rounding may put the path just beyond it.
        const double expected = static_cast<double>(part.gap - parent.gap) * (1 + 1e-6) + 1e-300;
        if (matching.find_detour(graph, pivot, barred_, part.open, expected) == kForbidden) {
            matching.find_detour(graph, pivot, barred_, part.open, kForbidden);
        }
        matching.take_detour(pivot, part.open);
        meter.add(matching.take_work() + moved_);

        CompensatedSum closed_cost = parent.closed_cost;
        for (std::int32_t row = part.open; row < parent.open; ++row) {
            closed_cost.add(seat(parent, row).edge.cost);
        }
        record(matching, part, closed_cost);
    }

    std::vector<Solution> solutions_;
    std::vector<Seat> seats_;
    std::int32_t moved_ = 0;  // rows from here on sit as in the root in every solution so far
    CandidateQueue<Number> queue_;
    std::vector<std::int32_t> barred_;
};

}  // namespace hlmb
