// Ranks assignments with no path search per solution. As a flow differs from another by cycles, so each
// assignment differs from the cheapest by one set of cycles of residual_graph.hpp that share no column, and
//
//     gap = total − cheapest total = Σ over the cycles' arcs of their length
//
// A cycle starts at its highest node. A depth-first branch and bound lists each set once, by falling start.
// With d the shortest distance by way of nodes below the start, it turns back at a node once
//
//     gap so far + d(node, start) ≥ the k-th gap seen
//
// The path so far may block that shortest path, so nothing bounds the dead ends. Past a budget it gives up.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "hlmb/assignment/k_best/cost_graph.hpp"
#include "hlmb/assignment/k_best/double_double.hpp"
#include "hlmb/assignment/k_best/heap.hpp"
#include "hlmb/assignment/k_best/residual_graph.hpp"
#include "hlmb/assignment/k_best/shortest_path.hpp"
#include "hlmb/assignment/k_best/work_meter.hpp"

namespace hlmb {

class CycleSearch {
  public:
    // Finds up to `count` solutions with a gap below `ceiling`, in no order, or gives up and returns false.
    // `least_gaps` holds the least gap that moves each row, and must be sorted. Totals include `fixed_cost`.
    bool rank(const CostGraph& graph, const Matching<double>& optimum, std::span<const double> least_gaps,
              CompensatedSum fixed_cost, std::size_t count, double ceiling, WorkMeter& meter);

    std::size_t size() const { return best_.size(); }
    double total(std::size_t index) const;

    // Calls visit(row, column) for each row that differs from the optimum.
    template <class Visit>
    void for_each_moved(std::size_t index, Visit visit) const {
        for (const Arc* arc : arcs_of(index)) {
            if (arc->from != kFreeNode) visit(arc->from - 1, arc->column);
        }
    }

  private:
    // Bounds the table of distances. A ranking that needs more gives up.
    static constexpr std::int32_t kMostNodes = 512;

    struct Node {
        std::size_t first_arc;     // sorted by the node that they lead to, and closed by a sentinel
        std::size_t first_to_row;  // the first of them that does not lead to a free column
        Edge matched;
        double least_gap;
        double shortest_cycle;  // with this node as its start
    };
    // Where the search stands.
    struct State {
        std::int16_t start;      // of the cycle in hand
        std::int16_t took_free;  // whether that cycle has taken a free column
        std::int32_t depth;      // arcs in the path
    };
    // An arc that the search has yet to try.
    struct Branch {
        double gap;  // once it is taken
        const Arc* arc;
        State state;
    };
    struct Ranked {
        double gap;
        std::size_t first_arc : 48, arcs : 16;
        bool operator<(const Ranked& other) const { return gap > other.gap; }
    };

    std::span<const Arc* const> arcs_of(std::size_t index) const {
        return std::span(solution_arcs_).subspan(best_[index].first_arc, best_[index].arcs);
    }

    void build(const CostGraph& graph, const Matching<double>& optimum, std::span<const double> least_gaps,
               WorkMeter& meter);
    void find_distances_to(std::int32_t start);
    bool search_from(std::int32_t start, WorkMeter& meter);
    bool is_used(std::int32_t column, std::int32_t depth) const;
    void close_cycle(State state, double gap);
    void push_branches(std::int32_t node, State state, double gap);
    void keep(double gap, std::int32_t depth);
    bool is_over_budget() const;

    std::vector<Node> nodes_;
    std::vector<Arc> arcs_;
    std::size_t most_arcs_ = 0;  // from any one node
    DistanceTable distances_;    // to each start so far, by way of earlier nodes

    std::vector<const Arc*> path_;
    std::vector<std::int32_t> path_columns_;
    // By column. It counts only where `path_columns_` agrees, so it is never cleared.
    std::vector<std::int32_t> depth_of_;
    std::vector<Branch> branches_;  // a stack
    std::size_t branch_count_ = 0;

    Heap<Ranked> best_;                      // largest gap on top
    std::vector<const Arc*> solution_arcs_;  // of every solution that was ever among the best
    CompensatedSum optimum_total_;
    std::size_t count_ = 0, visits_ = 0, kept_ = 0;
    double bound_ = 0;  // the ceiling, then the k-th gap
};

}  // namespace hlmb
