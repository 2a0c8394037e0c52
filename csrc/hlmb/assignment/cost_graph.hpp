// The allowed pairs of an assignment problem, row by row.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <vector>

namespace hlmb {

inline constexpr double kForbidden = std::numeric_limits<double>::infinity();

struct Edge {
    double cost;
    std::int32_t column;
};

// A miss is an edge like any other, to a column that only its own row can reach.
class CostGraph {
  public:
    void clear() {
        edges_.clear();
        rows_.clear();
    }
    void add(Edge edge) { edges_.push_back(edge); }
    void end_row() { rows_.push_back({rows_.empty() ? 0 : rows_.back().end, edges_.size()}); }

    std::span<const Edge> edges(std::int32_t row) const {
        return {edges_.data() + rows_[row].begin, edges_.data() + rows_[row].end};
    }

    template <class Predicate>
    void keep_if(std::int32_t row, Predicate keep) {
        std::size_t end = rows_[row].begin;
        for (const Edge edge : edges(row)) {
            edges_[end] = edge;
            end += keep(edge);
        }
        rows_[row].end = end;
    }

  private:
    struct Range {
        std::size_t begin, end;
    };
    std::vector<Edge> edges_;
    std::vector<Range> rows_;
};

}  // namespace hlmb
