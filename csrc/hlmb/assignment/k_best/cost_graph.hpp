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

class CostGraph {
  public:
    void clear() {
        edges_.clear();
        starts_.assign(1, 0);
    }
    void add(Edge edge) { edges_.push_back(edge); }
    void end_row() { starts_.push_back(edges_.size()); }

    std::int32_t rows() const { return static_cast<std::int32_t>(starts_.size() - 1); }
    std::size_t size() const { return edges_.size(); }
    std::size_t length(std::int32_t row) const { return starts_[row + 1] - starts_[row]; }

    template <class Visit>
    void for_each_edge(std::int32_t row, Visit visit) const {
        for (const Edge edge : std::span(edges_).subspan(starts_[row], length(row))) visit(edge);
    }

  private:
    std::vector<Edge> edges_;
    std::vector<std::size_t> starts_;
};

}  // namespace hlmb
