// A cheapest matching of rows to columns, changed one shortest augmenting path at a time.
//
// Prices (the column duals, negated) prove it cheapest: no row can lower its cost + price by moving, no price
// is negative, and a free column has price 0. The rise in cost + price that a move brings is the edge's
// reduced cost. It is never negative, so Dijkstra's search applies.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "hlmb/assignment/cost_graph.hpp"
#include "hlmb/assignment/heap.hpp"

namespace hlmb {

template <class Number>
class Matching {
  public:
    void reset(std::int32_t rows, std::int32_t columns) {
        held_.assign(rows, {0, kNone});
        columns_.assign(columns, {});
        reached_.resize(columns);
        reached_count_ = 0;
    }

    std::int32_t rows() const { return static_cast<std::int32_t>(held_.size()); }
    std::int32_t columns() const { return static_cast<std::int32_t>(columns_.size()); }
    Edge held(std::int32_t row) const { return held_[row]; }
    Number price(std::int32_t column) const { return columns_[column].price; }
    std::int32_t owner(std::int32_t column) const { return columns_[column].owner; }  // -1 if it is free
    Number paid(Edge edge) const { return price(edge.column) + edge.cost; }

    void hold(std::int32_t row, Edge edge, Number price) {
        held_[row] = edge;
        columns_[edge.column].owner = row;
        columns_[edge.column].price = price;
    }
    void release(std::int32_t column) {
        columns_[column].owner = kNone;
        columns_[column].price = 0;
    }
    // No path enters the column until it is held or released again.
    void close(std::int32_t column) { columns_[column].price = kForbidden; }

    // Gives an unmatched row a column, moving others aside. False if it cannot have one.
    template <class Graph>
    bool insert(const Graph& graph, std::int32_t row) {
        begin_search(kNone, kForbidden);
        scan(graph, row, 0, -kForbidden);
        for (std::int32_t column = next_column(); column != kNone; column = next_column()) {
            scan_owner(graph, column);
        }
        if (target_ == kNone) return false;
        raise_prices();
        shift_rows(row);
        return true;
    }

    // The least rise in the total if `row` leaves its column for one that is not `barred`, or infinity if
    // that is not below `limit`. `open_rows` are those whose columns are not closed. The matching stays as it
    // is.
    Number find_detour(const CostGraph& graph, std::int32_t row, std::span<const std::int32_t> barred,
                       std::int32_t open, Number limit) {
        const Edge own = held_[row];
        begin_search(own.column, limit);
        // Nothing improves on a distance of -inf.
        const auto label_barred = [&](double distance) {
            columns_[own.column].distance = distance;
            for (const std::int32_t column : barred) columns_[column].distance = distance;
        };
        label_barred(-kForbidden);
        scan(graph, row, Number(0) - paid(own), 0);
        label_barred(kForbidden);

        for (std::int32_t column = next_column(); column != kNone; column = next_column()) {
            if (columns_[column].owner != kNone) {
                scan_owner(graph, column);
            } else if (first_free_ == kNone) {
                scan_vacancy(column, open);
            }
        }
        return columns_[own.column].distance;
    }

    // Moves the rows along the path that find_detour has just found.
    void take_detour(std::int32_t row, std::int32_t open) {
        raise_prices();
        shift_rows(row);
        if (first_free_ == kNone) return;
        // The free columns have all risen with the first. Lowering every price alike returns them to 0.
        const Number rise = limit_ - columns_[first_free_].distance;
        for (const Edge edge : std::span(held_).first(open)) {
            Column& column = columns_[edge.column];
            column.price = edge.column == first_free_ ? 0 : std::max<Number>(column.price - rise, 0);
        }
    }

    // Edges scanned since the last call.
    std::size_t take_work() { return std::exchange(work_, 0); }

  private:
    static constexpr std::int32_t kNone = -1;

    struct Column {
        Number price = 0;
        Number distance = kForbidden;
        double taker_cost = 0;
        std::int32_t taker = kNone;  // the row that the path moves here; kNone leaves the column free
        std::int32_t owner = kNone;
    };
    struct Waiting {
        Number distance;
        std::int32_t column;
        bool operator<(const Waiting& other) const { return distance < other.distance; }
    };

    void begin_search(std::int32_t target, Number limit) {
        for (std::size_t i = 0; i < reached_count_; ++i) columns_[reached_[i]].distance = kForbidden;
        reached_count_ = 0;
        frontier_.clear();
        any_free_will_do_ = target == kNone;
        target_ = target;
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
        column.taker = row;
        column.taker_cost = edge.cost;
        if (any_free_will_do_ ? column.owner == kNone : edge.column == target_) {
            target_ = edge.column;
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
            relax(row, edge, std::max(offset + paid(edge), floor));
        });
        work_ += scanned;
    }

    template <class Graph>
    void scan_owner(const Graph& graph, std::int32_t index) {
        const Column& column = columns_[index];
        scan(graph, column.owner, column.distance - paid(held_[column.owner]), column.distance);
    }

    // Once the path has filled a free column, it may leave any other column free, at the cost of its price.
    // This stands for all the dummy rows that would make the problem square.
    void scan_vacancy(std::int32_t free, std::int32_t open) {
        first_free_ = free;
        const Number distance = columns_[free].distance;
        const auto vacate = [&](Edge edge) { relax(kNone, edge, distance + price(edge.column)); };
        vacate({0, target_});
        if (!(distance < limit_)) return;
        work_ += open;
        for (const Edge edge : std::span(held_).first(open)) vacate(edge);
    }

    std::int32_t next_column() {
        while (!frontier_.empty() && frontier_.top().distance < limit_) {
            const Waiting nearest = frontier_.pop();
            if (nearest.distance == columns_[nearest.column].distance) return nearest.column;
        }
        return kNone;
    }

    void raise_prices() {
        for (std::size_t i = 0; i < reached_count_; ++i) {
            Column& column = columns_[reached_[i]];
            if (column.owner != kNone && column.distance < limit_) {
                column.price = column.price + (limit_ - column.distance);
            }
        }
    }

    void shift_rows(std::int32_t source) {
        for (std::int32_t index = target_, row = kNone; row != source;) {
            Column& column = columns_[index];
            row = column.owner = column.taker;
            if (row == kNone) {
                column.price = 0;
                index = first_free_;
            } else {
                index = std::exchange(held_[row], {column.taker_cost, index}).column;
            }
        }
    }

    std::vector<Edge> held_;
    std::vector<Column> columns_;

    // Of the latest search.
    std::vector<std::int32_t> reached_;  // the columns with a finite distance
    std::size_t reached_count_ = 0;
    Heap<Waiting> frontier_;  // with outdated entries left in
    Number limit_ = 0;        // falls to the length of the best path so far
    std::int32_t target_ = kNone, first_free_ = kNone;
    bool any_free_will_do_ = false;
    std::size_t work_ = 0;
};

}  // namespace hlmb
