// A cheapest matching of rows i to columns a(i), changed one shortest augmenting path at a time. The column
// duals λ and the row duals u prove it cheapest:
//
//     u(i) = c(i, a(i)) + λ(a(i))
//     r(i, j) = c(i, j) + λ(j) − u(i) ≥ 0       the reduced cost
//     λ(j) ≥ 0, and λ(j) = 0 if j is free
//
// Since r ≥ 0, Dijkstra's search finds the distance d(j) to each column. Once the path to the sink has length
// D, adding max(D − d(j), 0) to each λ(j) keeps these conditions. This is the algorithm of SciPy's
// linear_sum_assignment (Crouse, "On implementing 2D rectangular assignment algorithms", 2016), with λ = −v.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "hlmb/assignment/k_best/cost_graph.hpp"
#include "hlmb/assignment/k_best/heap.hpp"

namespace hlmb {

template <class Number>
class Matching {
  public:
    void reset(std::int32_t rows, std::int32_t columns) {
        matched_.assign(rows, {0, kNone});
        columns_.assign(columns, {});
        reached_.resize(columns);
        reached_count_ = 0;
    }

    std::int32_t rows() const { return static_cast<std::int32_t>(matched_.size()); }
    std::int32_t columns() const { return static_cast<std::int32_t>(columns_.size()); }
    Edge matched(std::int32_t row) const { return matched_[row]; }
    Number dual(std::int32_t column) const { return columns_[column].dual; }
    std::int32_t row_of(std::int32_t column) const { return columns_[column].row; }  // -1 if it is free
    Number row_dual(std::int32_t row) const { return dual(matched_[row].column) + matched_[row].cost; }
    Number reduced_cost(Edge edge, Number row_dual) const { return dual(edge.column) + edge.cost - row_dual; }

    void match(std::int32_t row, Edge edge, Number dual) {
        matched_[row] = edge;
        columns_[edge.column].row = row;
        columns_[edge.column].dual = dual;
    }
    void unmatch(std::int32_t column) {
        columns_[column].row = kNone;
        columns_[column].dual = 0;
    }
    // No path enters the column until it is matched or unmatched again.
    void fix(std::int32_t column) { columns_[column].dual = kForbidden; }

    // Gives an unmatched row a column, moving others aside. False if it cannot have one.
    template <class Graph>
    bool add_row(const Graph& graph, std::int32_t row) {
        begin_search(kNone, kForbidden);
        scan(graph, row, 0, -kForbidden);
        for (std::int32_t column = next_column(); column != kNone; column = next_column()) {
            scan_row_of(graph, column);
        }
        if (sink_ == kNone) return false;
        update_duals();
        augment(row);
        return true;
    }

    // The length of the shortest alternating cycle that moves `row` to a column that is not `excluded`, or
    // infinity if that is not below `limit`. All but the first `open` rows are fixed. No row moves yet.
    Number find_cycle(const CostGraph& graph, std::int32_t row, std::span<const std::int32_t> excluded,
                      std::int32_t open, Number limit) {
        const Edge own = matched_[row];
        begin_search(own.column, limit);
        // Nothing improves on a distance of -inf.
        const auto label_excluded = [&](double distance) {
            columns_[own.column].distance = distance;
            for (const std::int32_t column : excluded) columns_[column].distance = distance;
        };
        label_excluded(-kForbidden);
        scan(graph, row, Number(0) - row_dual(row), 0);
        label_excluded(kForbidden);

        for (std::int32_t column = next_column(); column != kNone; column = next_column()) {
            if (columns_[column].row != kNone) {
                scan_row_of(graph, column);
            } else if (first_free_ == kNone) {
                scan_dummy_rows(column, open);
            }
        }
        return columns_[own.column].distance;
    }

    // Moves the rows along the cycle that find_cycle has just found.
    void augment_cycle(std::int32_t row, std::int32_t open) {
        update_duals();
        augment(row);
        if (first_free_ == kNone) return;
        // The duals of all free columns grew with the first. Lowering every dual alike returns them to 0.
        const Number shift = limit_ - columns_[first_free_].distance;
        for (const Edge edge : std::span(matched_).first(open)) {
            Column& column = columns_[edge.column];
            column.dual = edge.column == first_free_ ? 0 : std::max<Number>(column.dual - shift, 0);
        }
    }

    // Edges scanned since the last call.
    std::size_t take_work() { return std::exchange(work_, 0); }

  private:
    static constexpr std::int32_t kNone = -1;

    struct Column {
        Number dual = 0;
        Number distance = kForbidden;
        double predecessor_cost = 0;
        std::int32_t predecessor = kNone;  // the row that the path moves here; kNone leaves the column free
        std::int32_t row = kNone;
    };
    struct Label {
        Number distance;
        std::int32_t column;
        bool operator<(const Label& other) const { return distance < other.distance; }
    };

    void begin_search(std::int32_t sink, Number limit) {
        for (std::size_t i = 0; i < reached_count_; ++i) columns_[reached_[i]].distance = kForbidden;
        reached_count_ = 0;
        frontier_.clear();
        sink_is_any_free_ = sink == kNone;
        sink_ = sink;
        first_free_ = kNone;
        limit_ = limit;
    }

    [[gnu::always_inline]] void relax(std::int32_t row, Edge edge, Number distance) {
        const Number known = columns_[edge.column].distance;
        if (distance < (known < limit_ ? known : limit_)) reach(row, edge, distance);
    }

    void reach(std::int32_t row, Edge edge, Number distance) {
        Column& column = columns_[edge.column];
        if (column.distance == kForbidden) reached_[reached_count_++] = edge.column;
        column.distance = distance;
        column.predecessor = row;
        column.predecessor_cost = edge.cost;
        if (sink_is_any_free_ ? column.row == kNone : edge.column == sink_) {
            sink_ = edge.column;
            limit_ = distance;
        } else {
            frontier_.push({distance, edge.column});
        }
    }

    // `floor` stops rounding from making a reduced cost negative, which could tie the path into a loop.
    template <class Graph>
    void scan(const Graph& graph, std::int32_t row, Number offset, Number floor) {
        std::size_t scanned = 1;
        graph.for_each_edge(row, [&](Edge edge) {
            ++scanned;
            relax(row, edge, std::max(offset + (dual(edge.column) + edge.cost), floor));
        });
        work_ += scanned;
    }

    template <class Graph>
    void scan_row_of(const Graph& graph, std::int32_t index) {
        const Column& column = columns_[index];
        scan(graph, column.row, column.distance - row_dual(column.row), column.distance);
    }

    // Once the path has filled a free column, it may leave any other column free, at the cost of its dual.
    // This stands for all the dummy rows that would make the problem square.
    void scan_dummy_rows(std::int32_t free, std::int32_t open) {
        first_free_ = free;
        const Number distance = columns_[free].distance;
        const auto vacate = [&](Edge edge) { relax(kNone, edge, distance + dual(edge.column)); };
        vacate({0, sink_});
        if (!(distance < limit_)) return;
        work_ += open;
        for (const Edge edge : std::span(matched_).first(open)) vacate(edge);
    }

    std::int32_t next_column() {
        while (!frontier_.empty() && frontier_.top().distance < limit_) {
            const Label nearest = frontier_.pop();
            if (nearest.distance == columns_[nearest.column].distance) return nearest.column;
        }
        return kNone;
    }

    void update_duals() {
        for (std::size_t i = 0; i < reached_count_; ++i) {
            Column& column = columns_[reached_[i]];
            if (column.row != kNone && column.distance < limit_) {
                column.dual = column.dual + (limit_ - column.distance);
            }
        }
    }

    void augment(std::int32_t source) {
        for (std::int32_t index = sink_, row = kNone; row != source;) {
            Column& column = columns_[index];
            row = column.row = column.predecessor;
            if (row == kNone) {
                column.dual = 0;
                index = first_free_;
            } else {
                index = std::exchange(matched_[row], {column.predecessor_cost, index}).column;
            }
        }
    }

    std::vector<Edge> matched_;
    std::vector<Column> columns_;

    // Of the latest search.
    std::vector<std::int32_t> reached_;  // the columns with a finite distance
    std::size_t reached_count_ = 0;
    Heap<Label> frontier_;  // with outdated entries left in
    Number limit_ = 0;      // falls to the length of the best path so far
    std::int32_t sink_ = kNone, first_free_ = kNone;
    bool sink_is_any_free_ = false;
    std::size_t work_ = 0;
};

}  // namespace hlmb
