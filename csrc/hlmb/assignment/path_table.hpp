// Shortest paths between all the rows of a cheapest matching, by Floyd and Warshall's recursion.
//
// Node r + 1 is row r with its column, and node 0 stands for all the free columns. A row's move is an edge to
// the node of its new column, at its reduced cost. From node 0, an edge leaves a row's column free, at its
// price.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "hlmb/assignment/cost_graph.hpp"
#include "hlmb/assignment/shortest_path.hpp"

namespace hlmb {

struct Move {
    double length, cost;
    std::int32_t column;  // the one that it takes, or leaves free
    std::int16_t from, to;
};

inline constexpr std::int32_t kFreeNode = 0;

// Visits the moves from one node to the others among the first `nodes`.
template <class Visit>
void for_each_move(const CostGraph& graph, const Matching<double>& matching, std::int32_t from,
                   std::int32_t nodes, Visit visit) {
    const auto move = [&](double length, Edge edge, std::int32_t to) {
        visit(Move{length, edge.cost, edge.column, static_cast<std::int16_t>(from),
                   static_cast<std::int16_t>(to)});
    };
    if (from == kFreeNode) {
        for (std::int32_t to = 1; to < nodes; ++to) {
            const std::int32_t column = matching.held(to - 1).column;
            move(matching.price(column), {0, column}, to);
        }
        return;
    }
    const double paid = matching.paid(matching.held(from - 1));
    graph.for_each_edge(from - 1, [&](Edge edge) {
        const std::int32_t to = matching.owner(edge.column) + 1;
        if (to != from && to < nodes) move(std::max(matching.paid(edge) - paid, 0.0), edge, to);
    });
}

class PathTable {
  public:
    void reset(std::int32_t nodes) {
        width_ = nodes + nodes % 2;
        lengths_.assign(nodes * width_, kForbidden);
    }

    void add(const Move& move) {
        double& length = ways_to(move.to)[move.from];
        length = std::min(length, move.length);
    }

    // By the node that the path starts from. The entry for `end` itself is the shortest cycle through it.
    double* ways_to(std::int32_t end) { return &lengths_[end * width_]; }

    // Lets the paths to `end` pass through `via`. Lengths from `limit` up are not kept exact.
    void admit(std::int32_t end, std::int32_t via, double limit) {
        double* __restrict const ways = ways_to(end);
        const double* __restrict const to_via = ways_to(via);
        const double rest = ways[via];
        if (end == via || !(rest < limit)) return;
        for (std::size_t start = 0; start < width_; ++start) {
            ways[start] = std::min(to_via[start] + rest, ways[start]);
        }
    }

  private:
    std::vector<double> lengths_;
    std::size_t width_ = 0;  // even, so that a row is whole vectors
};

}  // namespace hlmb
