#include "hlmb/assignment/marginals/elimination_plan.hpp"

#include <cmath>
#include <limits>
#include <utility>

namespace hlmb {
namespace {

constexpr int kWidestBucket = 30;
constexpr double kTooMuchWork = std::numeric_limits<double>::infinity();

// The time of a search for each entry, in units of work.
constexpr double kSearchWork = 32;
constexpr int kMostSearches = 32;

double sets_of(std::int32_t columns) { return static_cast<double>(1LL << std::min(columns, 40)); }

// A bound from the mean number of shared columns in a row. It spares a dense cluster the search.
double least_work(const ClusterGraph& graph, bool transposed) {
    const std::int32_t rows = (transposed ? graph.columns : graph.rows).size;
    const std::int32_t shared = graph.rows.edges() - (transposed ? graph.rows : graph.columns).size;
    return shared > 0 ? shared * sets_of(shared / rows) : 0;
}

}  // namespace

void EliminationPlan::use_one_bucket(const GraphSide& rows, const GraphSide& columns) {
    for (std::int32_t j = 0; j < columns.size; ++j) number_[j] = columns.degree(j) > 1 ? j : kNone;
    for (std::int32_t i = 0; i < rows.size; ++i) next_row_[i] = std::exchange(buckets[0].first_row, i);
}

void EliminationPlan::search(const GraphSide& rows, const GraphSide& columns, std::int32_t first_row) {
    std::int32_t *const number = number_.data(), *const numbered = room_in(numbered_, rows.size);
    std::int32_t* const tops = room_in(stack_tops_, columns.size + 1);
    Candidate* const candidates = room_in(candidates_, std::size_t{1} + rows.edges() + rows.size);
    std::fill_n(number, columns.size, kNone);
    std::fill_n(numbered, rows.size, 0);
    std::fill_n(tops, columns.size + 1, kNone);
    std::int32_t pushed = 0, most = 0, count = 0;
    const auto push = [&](std::int32_t row, std::int32_t stack) {
        candidates[pushed] = {row, tops[stack]};
        tops[stack] = pushed++;
        most = std::max(most, stack);
    };
    for (std::int32_t i = 0; i < rows.size; ++i) push(i, 0);
    push(first_row, 0);

    for (std::int32_t left = rows.size; left > 0;) {
        while (tops[most] == kNone) --most;
        const auto [row, next] = candidates[tops[most]];
        tops[most] = next;
        // A row stays in the lower stacks too, but is taken from the highest.
        if (std::exchange(numbered[row], kNone) == kNone) continue;
        --left;
        const std::int32_t first_new = count;
        std::int32_t highest = kNone;
        for (const std::int32_t column : rows[row]) {
            if (number[column] == kNone && columns.degree(column) > 1) {
                if (count == first_new && count > 0) buckets.push_back({.first_column = count});
                bucket_of_[count] = static_cast<std::int32_t>(buckets.size()) - 1;
                number[column] = count++;
                for (const std::int32_t other : columns[column]) {
                    if (other != row) push(other, ++numbered[other]);
                }
            }
            highest = std::max(highest, number[column]);
        }
        next_row_[row] = std::exchange(buckets[highest == kNone ? 0 : bucket_of_[highest]].first_row, row);
    }
}

// Finds the bucket's columns, bits and factors, hands its message to its parent, and returns its work.
double EliminationPlan::lay_out(const GraphSide& rows, std::int32_t index) {
    Bucket& bucket = buckets[index];
    const auto kept_by = [&](std::int32_t child) {
        return std::span(kept_columns_.data() + buckets[child].first_kept, buckets[child].kept);
    };
    std::int32_t columns[kWidestBucket + 2], width = 0;
    const auto list = [&](std::int32_t number) {
        columns[width] = number;
        width = std::min(width + (std::exchange(listed_in_[number], index) != index), kWidestBucket + 1);
    };
    for (std::int32_t row = bucket.first_row; row != kNone; row = next_row_[row]) {
        for (const std::int32_t column : rows[row]) {
            if (number_[column] != kNone) list(number_[column]);
        }
    }
    for (std::int32_t child = bucket.first_child; child != kNone; child = buckets[child].next_sibling) {
        for (const std::int32_t number : kept_by(child)) list(number);
        if (bucket.widest_child == kNone || buckets[child].kept > buckets[bucket.widest_child].kept) {
            bucket.widest_child = child;
        }
    }
    if (width > kWidestBucket) return kTooMuchWork;

    // Counting the lower columns sorts so few more quickly than comparisons that branch.
    bucket.width = width;
    bucket.first_kept =
        buckets.size() > std::size_t(index) + 1 ? buckets[index + 1].first_kept + buckets[index + 1].kept : 0;
    std::int32_t* const sorted = room_in(kept_columns_, bucket.first_kept + width) + bucket.first_kept;
    for (std::int32_t k = 0; k < width; ++k) {
        std::int32_t place = 0;
        for (std::int32_t other = 0; other < width; ++other) place += columns[other] < columns[k];
        sorted[place] = columns[k];
        bit_of_[columns[k]] = 1u << place;
        bucket.kept += columns[k] < bucket.first_column;
    }

    double passes = 0;  // over a table
    bucket.first_factor = static_cast<std::int32_t>(factors.size());
    for (std::int32_t child = bucket.first_child; child != kNone; child = buckets[child].next_sibling) {
        for (const std::int32_t number : kept_by(child)) buckets[child].bits_in_parent |= bit_of_[number];
        if (child == bucket.widest_child) continue;
        factors.push_back(~child);
        // Each column of the message is free, taken in the table or taken in the message.
        double terms = 2;
        for (std::int32_t k = 0; k < buckets[child].kept; ++k) terms *= 1.5;
        passes += terms;
    }
    for (std::int32_t row = bucket.first_row; row != kNone; row = next_row_[row]) {
        factors.push_back(row);
        passes += rows.degree(row);
        for (std::int32_t e = rows.starts[row]; e < rows.starts[row + 1]; ++e) {
            const std::int32_t number = number_[rows.neighbour[e]];
            bit[e] = number == kNone ? 0 : bit_of_[number];
        }
    }
    bucket.last_factor = static_cast<std::int32_t>(factors.size());

    if (bucket.kept > 0) {
        bucket.next_sibling = std::exchange(buckets[bucket_of_[sorted[bucket.kept - 1]]].first_child, index);
    }
    const std::size_t sets = std::size_t{1} << width;
    bucket.message = std::exchange(message_size, message_size + (std::size_t{1} << bucket.kept));
    table_size += sets * (bucket.last_factor - bucket.first_factor);
    widest_table = std::max(widest_table, sets);
    return passes * static_cast<double>(sets);
}

// Returns the plan's work. It gives up, and leaves no plan, once that is over `limit`.
double EliminationPlan::make(const ClusterGraph& graph, Attempt attempt, double limit) {
    transposed_ = attempt.transposed;
    const GraphSide &own = rows(graph), &columns = transposed_ ? graph.rows : graph.columns;
    for (auto* by_column : {&number_, &bucket_of_, &listed_in_}) room_in(*by_column, columns.size);
    room_in(bit_of_, columns.size);
    room_in(next_row_, own.size);
    room_in(bit, own.edges());
    std::fill_n(listed_in_.data(), columns.size, kNone);
    buckets.assign(1, {});
    factors.clear();
    table_size = message_size = widest_table = 0;

    attempt.first_row == kNone ? use_one_bucket(own, columns) : search(own, columns, attempt.first_row);
    double work = 0;
    for (auto index = static_cast<std::int32_t>(buckets.size()) - 1; index >= 0 && work <= limit; --index) {
        work += lay_out(own, index);
    }
    return work;
}

bool EliminationPlan::find(ClusterGraph& graph, double limit) {
    if (std::min(least_work(graph, false), least_work(graph, true)) > limit) return false;
    graph.list_columns();
    const double entries = graph.rows.edges(), search_work = kSearchWork * entries;
    const bool fewer_rows = graph.rows.size < graph.columns.size;
    Attempt best{fewer_rows, kNone};
    double least = entries * sets_of(std::min(graph.rows.size, graph.columns.size));
    bool made = false;
    // The width depends on the side and on the first row. More are tried while the searches stay a small part
    // of the work.
    for (int tried = 0; tried < kMostSearches && search_work < least; ++tried) {
        const double bound = std::min(least, limit);
        if (4 * tried * search_work >= bound) break;
        const bool transposed = fewer_rows != (tried % 2 == 1);
        const std::int64_t size = (transposed ? graph.columns : graph.rows).size;
        const Attempt attempt{transposed,
                              static_cast<std::int32_t>(size * (tried / 2) / (kMostSearches / 2))};
        const double work = make(graph, attempt, bound);
        made = work <= bound;
        if (made) {
            best = attempt;
            least = work;
        }
    }
    if (least > limit) return false;
    if (!made) make(graph, best, limit);
    return true;
}

}  // namespace hlmb
