// Ranks assignments with no path search per solution. As a flow differs from another by cycles, so each
// assignment differs from the cheapest by one set of cycles of cycle_graph.hpp that share no column, and
//
//     gap = total − cheapest total = Σ over the cycles and their roots of the reduced lengths
//
// A best-first search lists each set once, by falling root, and so finds the solutions in order. A path
// offers only its shortest untried arc to the queue, and the next when that is taken.
//
// A path may block its own shortest way back, so some lead nowhere. Past a budget the search gives up.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "hlmb/assignment/k_best/bucket_queue.hpp"
#include "hlmb/assignment/k_best/cost_graph.hpp"
#include "hlmb/assignment/k_best/cycle_graph.hpp"
#include "hlmb/assignment/k_best/double_double.hpp"
#include "hlmb/assignment/k_best/shortest_path.hpp"
#include "hlmb/assignment/k_best/work_meter.hpp"

namespace hlmb {

class CycleSearch {
  public:
    // Finds up to `count` solutions with a gap below `ceiling`, or gives up and returns false.
    bool rank(const CostGraph& edges, const Matching<double>& optimum, std::size_t count, double ceiling,
              WorkMeter& meter);

    std::size_t size() const { return solutions_.size(); }
    double total(std::size_t index) const { return paths_[solutions_[index]].total.value(); }

    // Calls visit(row, column) for each row that differs from the optimum.
    template <class Visit>
    void for_each_moved(std::size_t index, Visit visit) const {
        for (std::int32_t path = solutions_[index]; path != kEmptyPath; path = paths_[path].parent) {
            const CycleGraph::Arc& arc = graph_[paths_[path].arc];
            if (arc.row != CycleGraph::kNone) visit(arc.row, arc.column);
        }
    }

  private:
    static constexpr std::int32_t kEmptyPath = 0;

    // Whole cycles and a part of one more: the parent path, and then one arc.
    struct Path {
        double gap;            // the least that a solution can have that begins so
        CompensatedSum total;  // of the optimum with these moves
        std::uint64_t claims;  // a bit for each claimed column, modulo 64
        std::int32_t parent, arc;
        std::int32_t root;  // of the last cycle
    };
    // A path that the search has yet to make.
    struct Branch {
        double gap;
        std::int32_t parent, arc;
        // Among ties the older path goes first: it is shorter, and so less often blocked.
        bool operator<(const Branch& other) const {
            return gap != other.gap ? gap < other.gap : parent < other.parent;
        }
    };

    bool has_claimed(std::int32_t path, std::int32_t column);
    Branch first_branch(std::int32_t path, std::int32_t arc);
    void follow(Branch branch, WorkMeter& meter);

    CycleGraph graph_;
    std::vector<Path> paths_;
    BucketQueue<Branch> branches_;
    std::vector<std::int32_t> solutions_;  // the paths that end with a whole cycle
    bool columns_share_bits_ = false;
    std::size_t work_ = 0;
};

}  // namespace hlmb
