// Ranks assignments by listing the ways to depart from the cheapest, with no path search per solution.
//
// In the graph of path_table.hpp, every assignment is one set of cycles that share no column, and its gap
// over the cheapest is their length. A cycle's home is its highest node. A depth-first walk lists each set
// once, by falling home, and turns back as soon as its length plus the shortest way home reaches the k-th gap
// seen.
//
// The walk may itself block that way home, so nothing bounds its dead ends. Past a budget the search gives
// up.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "hlmb/assignment/cost_graph.hpp"
#include "hlmb/assignment/double_double.hpp"
#include "hlmb/assignment/heap.hpp"
#include "hlmb/assignment/path_table.hpp"
#include "hlmb/assignment/shortest_path.hpp"
#include "hlmb/assignment/work_meter.hpp"

namespace hlmb {

class CycleSearch {
  public:
    // Finds up to `count` solutions with a gap below `ceiling`, in no order, or gives up and returns false.
    // `least_rises` holds the least gap that moves each row, and must be sorted. Totals include `fixed_cost`.
    bool rank(const CostGraph& graph, const Matching<double>& root, std::span<const double> least_rises,
              CompensatedSum fixed_cost, std::size_t count, double ceiling, WorkMeter& meter);

    std::size_t size() const { return best_.size(); }
    double total(std::size_t index) const;

    // Calls visit(row, column) for each row that differs from the root.
    template <class Visit>
    void for_each_moved(std::size_t index, Visit visit) const {
        for (const Move* move : steps_of(index)) {
            if (move->from != kFreeNode) visit(move->from - 1, move->column);
        }
    }

  private:
    // Bounds the table of paths. A ranking that needs more gives up.
    static constexpr std::int32_t kMostNodes = 512;

    struct Node {
        std::size_t first_move;   // sorted by the node that they lead to, and closed by a sentinel
        std::size_t first_taken;  // the first of them that does not lead to a free column
        Edge held;
        double least_rise;
        double shortest_cycle;  // with this node as its home
    };
    // Where the walk stands.
    struct Stage {
        std::int16_t home;       // of the cycle in hand
        std::int16_t took_free;  // whether that cycle has taken a free column
        std::int32_t depth;      // moves made
    };
    // A move that the walk has yet to try.
    struct Branch {
        double gap;  // once it is made
        const Move* move;
        Stage stage;
    };
    struct Ranked {
        double gap;
        std::size_t first_step : 48, steps : 16;
        bool operator<(const Ranked& other) const { return gap > other.gap; }
    };

    std::span<const Move* const> steps_of(std::size_t index) const {
        return std::span(steps_).subspan(best_[index].first_step, best_[index].steps);
    }

    void build(const CostGraph& graph, const Matching<double>& root, std::span<const double> least_rises,
               WorkMeter& meter);
    void find_ways_home(std::int32_t home);
    bool walk_from(std::int32_t home, WorkMeter& meter);
    bool is_used(std::int32_t column, std::int32_t depth) const;
    void close_cycle(Stage stage, double gap);
    void branch_out(std::int32_t node, Stage stage, double gap);
    void keep(double gap, std::int32_t depth);
    bool is_over_budget() const;

    std::vector<Node> nodes_;
    std::vector<Move> moves_;
    std::size_t most_moves_ = 0;  // from any one node
    PathTable paths_;             // to each home so far, by way of earlier nodes

    std::vector<const Move*> walk_;
    std::vector<std::int32_t> walk_columns_;
    std::vector<std::int32_t>
        depth_of_;  // by column; it counts only where `walk_columns_` agrees, so is never cleared
    std::vector<Branch> branches_;  // a stack
    std::size_t branch_count_ = 0;

    Heap<Ranked> best_;               // largest gap on top
    std::vector<const Move*> steps_;  // of every solution that was ever among the best
    CompensatedSum root_total_;
    std::size_t count_ = 0, visits_ = 0, kept_ = 0;
    double bound_ = 0;  // the ceiling, then the k-th gap
};

}  // namespace hlmb
