#include "hlmb/assignment/marginals.hpp"

#include <numeric>

#include "hlmb/assignment/clusters.hpp"
#include "hlmb/simd/vector_math.hpp"
#include "hlmb/support/workers.hpp"

namespace hlmb {
namespace {

using Method = AssociationSettings::Method;

// About where belief propagation becomes the cheaper of the two.
constexpr double kCheapExact = 4096;

// exp of this still leaves room for summing many terms.
constexpr double kLargestLog = 600;

// A row that has its columns to itself.
void solve_alone(const double* cost, int count, double* probability) {
    const double least = std::min(0.0, *std::min_element(cost, cost + count));
    const auto weight = [least](double of) { return of == least ? 1.0 : std::exp(least - of); };
    double total = weight(0);
    for (int i = 0; i < count; ++i) total += probability[i] = weight(cost[i]);
    for (int i = 0; i < count; ++i) probability[i] /= total;
}

// others[e] = 1 + the sum of `terms` over the rest of the entries e = entry(k), k < count. Subtracting a term
// from the whole sum would lose the small ones beside a large one, so the sums run in from both ends. Returns
// 1 + the whole sum.
template <class Entry, class Weight>
Weight sum_others(int count, Entry entry, const Weight* terms, Weight* others) {
    Weight before = kUnitWeight<Weight>, after{};
    for (int k = 0; k < count; ++k) {
        others[entry(k)] = before;
        before = before + terms[entry(k)];
    }
    for (int k = count - 1; k >= 0; --k) {
        others[entry(k)] = others[entry(k)] + after;
        after = after + terms[entry(k)];
    }
    return before;
}

}  // namespace

void Marginals::gather(const SparseRows& costs, std::span<const std::int32_t> rows, std::int32_t* slots) {
    std::int32_t entries = 0, columns = 0;
    rows_.starts.resize(rows.size() + 1);
    for (std::size_t i = 0; i < rows.size(); ++i) {
        rows_.starts[i + 1] = entries += costs.starts[rows[i] + 1] - costs.starts[rows[i]];
    }
    for (auto* list : {&rows_.entry, &rows_.item, &columns_.entry, &columns_.item, &unplaced_}) {
        room_in(*list, entries);
    }
    cost_.resize(entries);
    probability_.resize(entries);
    for (std::int32_t i = 0, e = 0; i < rows_.size(); ++i) {
        for (std::int32_t entry = costs.starts[rows[i]]; entry < costs.starts[rows[i] + 1]; ++entry, ++e) {
            std::int32_t& slot = slots[costs.column[entry]];
            if (slot < 0) unplaced_[slot = columns++] = 0;
            ++unplaced_[slot];
            columns_.item[e] = slot;
            rows_.item[e] = i;
            cost_[e] = costs.value[entry];
        }
    }
    for (const std::int32_t row : rows) {
        for (std::int32_t entry = costs.starts[row]; entry < costs.starts[row + 1]; ++entry) {
            slots[costs.column[entry]] = -1;
        }
    }
    columns_.starts.resize(columns + 1);
    std::partial_sum(unplaced_.begin(), unplaced_.begin() + columns, columns_.starts.begin() + 1);
    for (std::int32_t e = 0; e < entries; ++e) {
        const std::int32_t column = columns_.item[e];
        rows_.entry[e] = columns_.entry[columns_.starts[column + 1] - unplaced_[column]--] = e;
    }
}

template <class Weight>
void Marginals::forward_backward(Tables<Weight>& tables) {
    const bool by_row = rows_.size() >= columns_.size();
    const Side &longer = by_row ? rows_ : columns_, &shorter = by_row ? columns_ : rows_;
    const std::size_t entries = cost_.size(), sets = std::size_t{1} << shorter.size();
    const Weight* const weight = tables.weight.data();
    Weight* const joint = room_in(tables.joint, entries);
    Weight* const forward = room_in(tables.forward, longer.size() * sets);
    Weight *backward = room_in(tables.backward, sets), *earlier = room_in(tables.earlier_backward, sets);
    const auto each_set_without = [sets](std::size_t bit, auto visit) {
        for (std::size_t set = 0; set < sets; set = ((set | bit) + 1) & ~bit) visit(set);
    };

    std::fill_n(forward, sets, Weight{});
    forward[0] = kUnitWeight<Weight>;
    for (int i = 0; i + 1 < longer.size(); ++i) {
        const Weight* from = forward + i * sets;
        Weight* to = std::copy_n(from, sets, forward + (i + 1) * sets) - sets;
        for (const std::int32_t e : longer[i]) {
            const std::size_t bit = std::size_t{1} << shorter.item[e];
            each_set_without(bit,
                             [&](std::size_t set) { to[set | bit] = to[set | bit] + weight[e] * from[set]; });
        }
    }
    std::fill_n(backward, sets, kUnitWeight<Weight>);
    for (int i = longer.size() - 1; i >= 0; --i) {
        std::copy_n(backward, sets, earlier);
        for (const std::int32_t e : longer[i]) {
            const std::size_t bit = std::size_t{1} << shorter.item[e];
            Weight with_entry{};
            each_set_without(bit, [&](std::size_t set) {
                const Weight rest = weight[e] * backward[set | bit];
                with_entry = with_entry + forward[i * sets + set] * rest;
                earlier[set] = earlier[set] + rest;
            });
            joint[e] = with_entry;
        }
        std::swap(backward, earlier);
    }
    for (std::size_t e = 0; e < entries; ++e) probability_[e] = static_cast<double>(joint[e] / backward[0]);
}

template <class Weight>
void Marginals::propagate_beliefs(Tables<Weight>& tables, const AssociationSettings& settings,
                                  const std::function<void()>& poll) {
    const std::size_t entries = cost_.size();
    const Weight* const weight = tables.weight.data();
    Weight* const odds = room_in(tables.odds, columns_.size());
    Weight* const rest_of_row = room_in(tables.rest_of_row, columns_.size());
    Weight* const row_message = room_in(tables.row_message, entries);
    Weight* const rest_of_column = room_in(tables.rest_of_column, entries);
    double* const claimed = room_in(claimed_, columns_.size());
    std::fill_n(rest_of_column, entries, kUnitWeight<Weight>);
    std::ranges::fill(probability_, -1.0);
    for (int iteration = 1;; ++iteration) {
        double change = 0;
        std::fill_n(claimed, columns_.size(), 0.0);
        for (int row = 0; row < rows_.size(); ++row) {
            const std::int32_t first = rows_.starts[row], count = rows_.starts[row + 1] - first;
            for (int k = 0; k < count; ++k) odds[k] = weight[first + k] / rest_of_column[first + k];
            const Weight per_total =
                kUnitWeight<Weight> / sum_others(count, std::identity{}, odds, rest_of_row);
            for (int k = 0, e = first; k < count; ++k, ++e) {
                const auto belief = static_cast<double>(odds[k] * per_total);
                change = std::max(change, std::abs(belief - probability_[e]));
                claimed[columns_.item[e]] += probability_[e] = belief;
                row_message[e] = weight[e] / rest_of_row[k];
            }
        }
        // Rows that all insist on one column also stand still, for as long as the messages take to grow.
        for (int column = 0; column < columns_.size(); ++column) {
            const auto column_entries = columns_[column];
            sum_others(
                column_entries.size(), [&](int k) { return column_entries[k]; }, row_message, rest_of_column);
            change = std::max(change, claimed[column] - 1);
        }
        if (change <= settings.tolerance || iteration >= settings.iterations) break;
        if (poll) poll();
    }
    // Short of convergence, the rows can claim a little more than the whole of a column.
    for (std::size_t e = 0; e < entries; ++e) probability_[e] /= std::max(claimed[columns_.item[e]], 1.0);
}

void Marginals::rank(std::size_t hypotheses, const std::function<void()>& poll) {
    // A hypothesis this much dearer than the best has no weight that a double could show.
    constexpr double kMargin = 37;
    zero_miss_costs_.assign(rows_.size(), 0.0);
    hypothesis_.resize(rows_.size());
    const SparseRows costs{rows_.size(), columns_.size(), rows_.starts.data(), columns_.item.data(),
                           cost_.data()};
    const std::size_t found = k_best_.rank(costs, zero_miss_costs_.data(), {hypotheses, kMargin, poll});
    std::ranges::fill(probability_, 0.0);
    double total = 0;
    for (std::size_t place = 0; place < found; ++place) {
        const double weight = std::exp(k_best_.total(0) - k_best_.total(place));
        total += weight;
        k_best_.assignment(place, hypothesis_.data());
        for (std::size_t e = 0; e < cost_.size(); ++e) {
            if (hypothesis_[rows_.item[e]] == columns_.item[e]) probability_[e] += weight;
        }
    }
    for (double& probability : probability_) probability /= total;
}

bool Marginals::solve(const SparseRows& costs, const double* weights, std::span<const std::int32_t> rows,
                      const AssociationSettings& settings, std::int32_t* slots, double* probability,
                      const std::function<void()>& poll) {
    const std::int32_t first = costs.starts[rows[0]], count = costs.starts[rows[0] + 1] - first;
    const bool ranked = settings.method == Method::murty;
    if (rows.size() == 1 && (!ranked || static_cast<std::size_t>(count) < settings.hypotheses)) {
        solve_alone(costs.value + first, count, probability + first);
        return true;
    }
    gather(costs, rows, slots);

    const int shorter = std::min(rows_.size(), columns_.size());
    const double work = static_cast<double>(cost_.size()) * static_cast<double>(1LL << std::min(shorter, 40));
    const bool exact = settings.method == Method::exact
                           ? work <= kExactLimit
                           : settings.method == Method::automatic && work <= kCheapExact;
    const auto run = [&](auto& tables) {
        exact ? forward_backward(tables) : propagate_beliefs(tables, settings, poll);
    };
    if (ranked) {
        rank(settings.hypotheses, poll);
    } else if (-*std::ranges::min_element(cost_) * (exact ? shorter : 1) < kLargestLog) {
        double* weight = room_in(tables_.weight, cost_.size());
        if (weights) {
            for (const std::int32_t row : rows) {
                weight = std::copy(weights + costs.starts[row], weights + costs.starts[row + 1], weight);
            }
        } else {
            std::ranges::transform(cost_, weight, std::negate{});
            vector_exp(weight, weight, cost_.size());
        }
        run(tables_);
    } else {
        LogWeight* const weight = room_in(log_tables_.weight, cost_.size());
        std::ranges::transform(cost_, weight, [](double cost) { return LogWeight{-cost}; });
        run(log_tables_);
    }

    const double* solved = probability_.data();
    for (const std::int32_t row : rows) {
        for (std::int32_t entry = costs.starts[row]; entry < costs.starts[row + 1]; ++entry) {
            probability[entry] = *solved++;
        }
    }
    return exact || settings.method != Method::exact;
}

bool solve_marginals(const SparseRows& costs, const AssociationSettings& settings, double* probability,
                     const std::function<void()>& poll) {
    Clusters clusters;
    clusters.find(costs);
    Marginals marginals;
    std::vector<std::int32_t> slots(costs.columns, -1);
    bool as_asked = true;
    for (std::size_t i = 0; i < clusters.size(); ++i) {
        as_asked &= marginals.solve(costs, clusters[i], settings, slots.data(), probability, poll);
        if (poll && clusters[i].size() > 8) poll();
    }
    return as_asked;
}

}  // namespace hlmb
