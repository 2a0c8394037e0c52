// The residual graph of a cheapest matching, and its shortest paths by Floyd and Warshall's recursion.
//
// Node i + 1 is row i with its column, and node 0 stands for all the free columns. An arc from a row moves it
// to a column of the node at its head, and its length is the reduced cost. An arc from node 0 leaves a row's
// column free, and its length is that column's dual.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "hlmb/assignment/k_best/cost_graph.hpp"
#include "hlmb/assignment/k_best/shortest_path.hpp"

namespace hlmb {

struct Arc {
    double length, cost;
    std::int32_t column;  // the one that it takes, or leaves free
    std::int16_t from, to;
};

inline constexpr std::int32_t kFreeNode = 0;

// Visits the arcs from one node to the others among the first `nodes`.
template <class Visit>
void for_each_arc(const CostGraph& graph, const Matching<double>& matching, std::int32_t from,
                  std::int32_t nodes, Visit visit) {
    const auto arc = [&](double length, Edge edge, std::int32_t to) {
        visit(Arc{length, edge.cost, edge.column, static_cast<std::int16_t>(from),
                  static_cast<std::int16_t>(to)});
    };
    if (from == kFreeNode) {
        for (std::int32_t to = 1; to < nodes; ++to) {
            const std::int32_t column = matching.matched(to - 1).column;
            arc(matching.dual(column), {0, column}, to);
        }
        return;
    }
    const double row_dual = matching.row_dual(from - 1);
    graph.for_each_edge(from - 1, [&](Edge edge) {
        const std::int32_t to = matching.row_of(edge.column) + 1;
        if (to != from && to < nodes) arc(std::max(matching.reduced_cost(edge, row_dual), 0.0), edge, to);
    });
}

class DistanceTable {
  public:
    void reset(std::int32_t nodes) {
        width_ = nodes + nodes % 2;
        lengths_.assign(nodes * width_, kForbidden);
    }

    void add(const Arc& arc) {
        double& length = distances_to(arc.to)[arc.from];
        length = std::min(length, arc.length);
    }

    // By the node that the path starts from. The entry for `end` itself is the shortest cycle through it.
    double* distances_to(std::int32_t end) { return &lengths_[end * width_]; }

    // Lets the paths to `end` pass through `via`. Lengths from `limit` up are not kept exact.
    void relax(std::int32_t end, std::int32_t via, double limit) {
        double* __restrict const to_end = distances_to(end);
        const double* __restrict const to_via = distances_to(via);
        const double rest = to_end[via];
        if (end == via || !(rest < limit)) return;
        for (std::size_t start = 0; start < width_; ++start) {
            to_end[start] = std::min(to_via[start] + rest, to_end[start]);
        }
    }

  private:
    std::vector<double> lengths_;
    std::size_t width_ = 0;  // even, so that a row is whole vectors
};

}  // namespace hlmb
