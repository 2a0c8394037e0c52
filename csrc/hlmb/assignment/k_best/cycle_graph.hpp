// The cycles by which an assignment can differ from the cheapest, laid out as one graph to walk.
//
// In the residual graph node i is row i with its column, and one last node stands for all the free columns.
// An arc from a row moves it to a column of the node at its head, and its length is the reduced cost. An arc
// from the last node leaves a row's column free, and its length is that column's dual.
//
// A cycle starts at its highest node. Each start gets its own copy of the lower nodes that lead to it. With d
// the distance to the start by way of such nodes, the copy of an arc u → v has the reduced length
//
//     length + d(v) − d(u) ≥ 0
//
// A cycle is entered by a root: an arc whose reduced length is that of the shortest cycle it leads into. The
// reduced lengths of a root and a cycle add up to the cycle's length, and those of a part to a lower bound.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "hlmb/assignment/k_best/cost_graph.hpp"
#include "hlmb/assignment/k_best/heap.hpp"
#include "hlmb/assignment/k_best/shortest_path.hpp"
#include "hlmb/assignment/k_best/work_meter.hpp"

namespace hlmb {

// How many copies, arcs or paths may be stored for so many solutions: a few for each row of each, as in
// Murty's partition, and well within what 32 bits can number.
inline constexpr std::size_t kMostStored = 1 << 29;
inline std::size_t storage_budget(std::size_t solutions, std::size_t rows) {
    return std::min(4 * (solutions + 64) * (rows + 1), kMostStored);
}

class CycleGraph {
  public:
    static constexpr std::int32_t kNone = -1, kFirstRoot = 0;

    struct Arc {
        double reduced_length;
        double cost, former_cost;  // of the row
        std::int32_t row, column;  // the move that it makes; a root has no row
        std::int32_t claim;        // the column that no later arc may claim; kNone if the root has claimed it
        std::int32_t head;         // a copy of a node; kNone if it closes the cycle
    };

    // Keeps what the `count` cheapest solutions under `ceiling` may need. False if that is over the budget.
    bool build(const CostGraph& edges, const Matching<double>& optimum, std::size_t count, double ceiling,
               WorkMeter& meter);

    // The ceiling, or less if enough cycles are known to lie under that.
    double bound() const { return bound_; }

    // The arcs from a copy are consecutive and shortest first, and end in one of infinite length. So do the
    // roots.
    const Arc& operator[](std::int32_t index) const { return arcs_[index]; }
    std::size_t size() const { return arcs_.size(); }

    // Most copies are never reached, so the first call makes the arcs. It leaves out those that would take
    // `gap` to the bound, and so no later call may come with a lower gap.
    std::int32_t first_arc(std::int32_t copy, double gap, WorkMeter& meter) {
        if (copies_[copy].first_arc == kNone) make_arcs(copy, gap, meter);
        return copies_[copy].first_arc;
    }

  private:
    struct ResidualArc {
        double length, cost;
        std::int32_t column, head;
    };
    struct Incoming {
        double length;
        std::int32_t tail;
    };
    struct Node {
        std::size_t first_out = 0, first_in = 0;
        double distance = kForbidden;  // in the latest search
        double cost = 0;               // in the optimum
        std::int32_t copy = kNone;     // the one last pointed to
    };
    struct Label {
        double distance;
        std::int32_t node;
        bool operator<(const Label& other) const { return distance < other.distance; }
    };
    // The copies for one start are consecutive and nearest first, so the first is the start itself.
    struct Copy {
        double distance;  // for the start, its shortest cycle
        std::int32_t node;
        std::int32_t first, end;  // of the copies for this start
        std::int32_t first_arc;
    };

    void list_residual_arcs(const CostGraph& edges, const Matching<double>& optimum, WorkMeter& meter);
    std::span<const ResidualArc> arcs_from(std::int32_t node) const;
    void find_distances_to(std::int32_t start, double limit, WorkMeter& meter);
    void copy_settled_nodes(double shortest_cycle);
    void add_root_of_row(std::int32_t start, std::int32_t column, WorkMeter& meter);
    void add_roots_of_free_columns(const Matching<double>& optimum, WorkMeter& meter);
    void make_arcs(std::int32_t copy, double gap, WorkMeter& meter);
    void end_list(std::size_t first);

    std::int32_t free_node_ = 0;
    std::vector<Node> nodes_;            // and one more, to end the ranges of the last
    std::vector<ResidualArc> outgoing_;  // of the rows
    std::vector<Incoming> incoming_;     // the same arcs by head, and then by tail
    std::vector<std::int32_t> settled_;  // the nodes with a finite distance, nearest first
    Heap<Label> frontier_;               // with outdated entries left in

    std::vector<Copy> copies_;
    std::int32_t pointed_to_ = kNone;  // the first copy for the start whose nodes all point to their copies
    std::vector<Arc> arcs_;
    LowestValues<double> lengths_;  // of distinct cycles
    double bound_ = 0;
};

}  // namespace hlmb
