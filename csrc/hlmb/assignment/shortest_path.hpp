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

    Edge held(std::int32_t row) const { return held_[row]; }
    Number price(std::int32_t column) const { return columns_[column].price; }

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
    bool insert(const CostGraph& graph, std::int32_t row) {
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
                       std::span<const std::int32_t> open_rows, Number limit) {
        const Edge own = held_[row];
        begin_search(own.column, limit);
        columns_[own.column].distance = -kForbidden;
        for (const std::int32_t column : barred) columns_[column].distance = -kForbidden;
        scan(graph, row, Number(0) - (price(own.column) + own.cost), 0);
        for (const std::int32_t column : barred) columns_[column].distance = kForbidden;
        columns_[own.column].distance = kForbidden;

        for (std::int32_t column = next_column(); column != kNone; column = next_column()) {
            if (columns_[column].owner != kNone) {
                scan_owner(graph, column);
            } else if (first_free_ == kNone) {
                scan_vacancy(column, open_rows);
            }
        }
        return columns_[own.column].distance;
    }

    // Moves the rows along the path that find_detour has just found.
    void take_detour(std::int32_t row, std::span<const std::int32_t> open_rows) {
        raise_prices();
        shift_rows(row);
        if (first_free_ == kNone) return;
        // The free columns have all risen with the first. Lowering every price alike returns them to 0.
        const Number rise = limit_ - columns_[first_free_].distance;
        for (const std::int32_t open : open_rows) {
            Column& column = columns_[held_[open].column];
            column.price = held_[open].column == first_free_ ? 0 : std::max<Number>(column.price - rise, 0);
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
        bool operator<(const Waiting& other) const { return distance > other.distance; }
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

    void reach(std::int32_t row, Edge edge, Number distance) {
        Column& column = columns_[edge.column];
        if (!(distance < std::min(limit_, column.distance))) return;
        if (column.distance == kForbidden) reached_[reached_count_++] = edge.column;
        column.distance = distance;
        column.taker = row;
        column.taker_cost = edge.cost;
        if (any_free_will_do_ ? column.owner == kNone : edge.column == target_) {
            target_ = edge.column;
            limit_ = distance;
        } else {
            frontier_.push_back({distance, edge.column});
            std::push_heap(frontier_.begin(), frontier_.end());
        }
    }

    // `floor` stops rounding from making a reduced cost negative, which could tie the path into a loop.
    void scan(const CostGraph& graph, std::int32_t row, Number offset, Number floor) {
        const std::span<const Edge> edges = graph.edges(row);
        work_ += edges.size() + 1;
        for (const Edge edge : edges) {
            reach(row, edge, std::max(offset + (price(edge.column) + edge.cost), floor));
        }
    }

    void scan_owner(const CostGraph& graph, std::int32_t index) {
        const Column& column = columns_[index];
        scan(graph, column.owner, column.distance - (column.price + held_[column.owner].cost),
             column.distance);
    }

    // Once the path has filled a free column, it may leave any other column free, at the cost of its price.
    // This stands for all the dummy rows that would make the problem square.
    void scan_vacancy(std::int32_t free, std::span<const std::int32_t> open_rows) {
        first_free_ = free;
        const Number distance = columns_[free].distance;
        reach(kNone, {0, target_}, distance + price(target_));
        if (!(distance < limit_)) return;
        work_ += open_rows.size();
        for (const std::int32_t row : open_rows)
            reach(kNone, held_[row], distance + price(held_[row].column));
    }

    std::int32_t next_column() {
        while (!frontier_.empty() && frontier_.front().distance < limit_) {
            const Waiting nearest = frontier_.front();
            std::pop_heap(frontier_.begin(), frontier_.end());
            frontier_.pop_back();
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
    std::vector<Waiting> frontier_;  // a heap, nearest first, with outdated entries left in
    Number limit_ = 0;               // falls to the length of the best path so far
    std::int32_t target_ = kNone, first_free_ = kNone;
    bool any_free_will_do_ = false;
    std::size_t work_ = 0;
};

}  // namespace hlmb
