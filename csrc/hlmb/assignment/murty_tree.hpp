// Murty's partition of the assignments, over one fixed order of the rows.
//
// A solution is the cheapest of its part. With rows a, b, c in that order, the rest of the root's part splits
// into "c moves", "c stays, b moves" and "c and b stay, a moves". So the rows that are still open in any part
// are a prefix of the order, and only the last of them, the pivot, has columns barred to it. Rows that are
// cheap to move come first, which leaves the cheap solutions with few open rows.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "hlmb/assignment/cost_graph.hpp"
#include "hlmb/assignment/double_double.hpp"
#include "hlmb/assignment/shortest_path.hpp"

namespace hlmb {

template <class Number>
class MurtyTree {
  public:
    // Finds up to `count` solutions whose gap, the excess over the cheapest total, is below `ceiling`.
    // `root` is the cheapest.
    void grow(const CostGraph& graph, const Matching<Number>& root, std::int32_t rows, std::size_t count,
              double ceiling, const std::function<void()>& poll) {
        graph_ = &graph;
        poll_ = &poll;
        matching_ = root;
        count_ = count;
        bound_ = ceiling;
        solutions_.clear();
        seats_.clear();
        candidates_.clear();
        best_gaps_.clear();

        record({0, kNoParent, 0}, order_rows(rows));
        while (solutions_.size() < count) {
            split_latest();
            if (!solve_cheapest_candidate()) break;
        }
    }

    std::size_t size() const { return solutions_.size(); }
    double total(std::size_t index) const { return solutions_[index].total; }

    // Calls visit(row, column) for each row that may differ from the root.
    template <class Visit>
    void for_each_movable(std::size_t index, Visit visit) const {
        for_each_seat(index,
                      [&](std::int32_t place, const Seat& seat) { visit(order_[place], seat.edge.column); });
    }

  private:
    static constexpr std::int32_t kNoParent = -1;

    struct Seat {
        Edge edge;
        Number price;
    };
    // Holds seats for its open rows only. The other rows sit where an ancestor has them.
    struct Solution {
        std::size_t first_seat;
        std::int32_t open, parent;
        std::int32_t wider;  // the nearest ancestor with more open rows
        CompensatedSum closed_cost;
        Number gap;
        double total;
    };
    // Most candidates never come first, so the path is not kept. One that does is searched again.
    struct Candidate {
        Number gap;
        std::int32_t parent, open;
        bool operator<(const Candidate& other) const { return gap > other.gap; }
    };

    std::span<const std::int32_t> open_rows(std::int32_t open) const {
        return {order_.data(), order_.data() + open};
    }
    const Seat& seat(const Solution& solution, std::int32_t place) const {
        return seats_[solution.first_seat + place];
    }

    template <class Visit>
    void for_each_seat(std::int32_t index, Visit visit) const {
        for (std::int32_t place = 0; index != kNoParent; index = solutions_[index].wider) {
            for (const Solution& holder = solutions_[index]; place < holder.open; ++place) {
                visit(place, seat(holder, place));
            }
        }
    }

    Number find_detour(std::int32_t row, std::int32_t open, Number limit) {
        work_ += matching_.take_work();
        if (work_ > 100'000 && *poll_) {
            work_ = 0;
            (*poll_)();
        }
        return matching_.find_detour(*graph_, row, barred_, open_rows(open), limit);
    }

    // Sorts the rows by the cost of moving them, closes those that cannot move below the ceiling, and returns
    // the cost of those.
    CompensatedSum order_rows(std::int32_t rows) {
        order_.resize(rows);
        for (std::int32_t row = 0; row < rows; ++row) order_[row] = row;
        barred_.clear();
        detours_.clear();
        CompensatedSum closed_cost;
        for (std::int32_t row = 0; row < rows; ++row) {
            const Number rise = count_ > 1 ? find_detour(row, rows, bound_) : kForbidden;
            if (rise < bound_) {
                detours_.emplace_back(rise, row);
            } else {
                matching_.close(matching_.held(row).column);
                closed_cost.add(matching_.held(row).cost);
            }
        }
        std::sort(detours_.begin(), detours_.end());
        order_.clear();
        for (const auto& detour : detours_) order_.push_back(detour.second);
        return closed_cost;
    }

    void record(Candidate part, CompensatedSum closed_cost) {
        std::int32_t wider = part.parent;
        if (part.parent == kNoParent) {
            part.open = static_cast<std::int32_t>(order_.size());
        } else if (solutions_[part.parent].open == part.open) {
            wider = solutions_[part.parent].wider;
        }
        CompensatedSum total = closed_cost;
        const std::size_t first_seat = seats_.size();
        for (const std::int32_t row : open_rows(part.open)) {
            const Edge edge = matching_.held(row);
            seats_.push_back({edge, matching_.price(edge.column)});
            total.add(edge.cost);
        }
        solutions_.push_back(
            {first_seat, part.open, part.parent, wider, closed_cost, part.gap, total.value()});
    }

    // The pivot may not go back to a column that it left in an ancestor.
    void bar_columns(std::int32_t index, std::int32_t open) {
        barred_.clear();
        while (solutions_[index].open == open && solutions_[index].parent != kNoParent) {
            index = solutions_[index].parent;
            barred_.push_back(seat(solutions_[index], open - 1).edge.column);
        }
    }

    void split_latest() {
        const auto parent = static_cast<std::int32_t>(solutions_.size() - 1);
        const Number gap = solutions_[parent].gap;
        for (std::int32_t open = solutions_[parent].open; open > 0 && gap < bound_; --open) {
            const std::int32_t pivot = order_[open - 1];
            bar_columns(parent, open);
            const Number child_gap = gap + find_detour(pivot, open, bound_ - gap);
            if (child_gap < bound_) offer({child_gap, parent, open});
            matching_.close(matching_.held(pivot).column);
        }
    }

    void offer(Candidate candidate) {
        candidates_.push_back(candidate);
        std::push_heap(candidates_.begin(), candidates_.end());
        if (best_gaps_.size() == count_ - 1) {
            std::pop_heap(best_gaps_.begin(), best_gaps_.end());
            best_gaps_.pop_back();
        }
        best_gaps_.push_back(candidate.gap);
        std::push_heap(best_gaps_.begin(), best_gaps_.end());
        if (best_gaps_.size() == count_ - 1) bound_ = best_gaps_.front();
    }

    bool solve_cheapest_candidate() {
        if (candidates_.empty()) return false;
        const Candidate part = candidates_.front();
        std::pop_heap(candidates_.begin(), candidates_.end());
        candidates_.pop_back();

        for (const std::int32_t row : order_) matching_.release(matching_.held(row).column);
        for_each_seat(part.parent, [&](std::int32_t place, const Seat& seat) {
            matching_.hold(order_[place], seat.edge, place < part.open ? seat.price : kForbidden);
        });
        work_ += order_.size();
        const std::int32_t pivot = order_[part.open - 1];
        bar_columns(part.parent, part.open);
        const Solution& parent = solutions_[part.parent];
        find_detour(pivot, part.open, kForbidden);
        matching_.take_detour(pivot, open_rows(part.open));

        CompensatedSum closed_cost = parent.closed_cost;
        for (std::int32_t place = part.open; place < parent.open; ++place) {
            closed_cost.add(seat(parent, place).edge.cost);
        }
        record(part, closed_cost);
        return true;
    }

    const CostGraph* graph_ = nullptr;
    const std::function<void()>* poll_ = nullptr;
    std::size_t count_ = 0, work_ = 0;
    Number bound_ = 0;  // the ceiling, or the k-th smallest gap seen

    Matching<Number> matching_;        // the latest solution
    std::vector<std::int32_t> order_;  // the rows that can move
    std::vector<std::pair<Number, std::int32_t>> detours_;
    std::vector<std::int32_t> barred_;
    std::vector<Solution> solutions_;
    std::vector<Seat> seats_;
    std::vector<Candidate> candidates_;  // a heap, cheapest first
    std::vector<Number> best_gaps_;      // a heap of the k - 1 smallest after the root's, largest first
};

}  // namespace hlmb
