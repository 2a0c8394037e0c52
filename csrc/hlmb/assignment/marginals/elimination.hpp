// Exact marginals, by a forward and a backward pass over the buckets of an EliminationPlan.
//
// A factor f is a row or a message: f(M) is its weight for taking just the set M of the bucket's columns. It
// is scaled to f(∅) = 1, where a row's ∅ includes the columns that it has to itself. F(k, S) sums the ways
// for the factors before k to take just S, and B(k, S) those for all the rest of the cluster to avoid S:
//
//     F(k + 1, S) = Σ_{M ⊆ S} f(M) F(k, S − M)
//     B(k, S) = Σ_{M ∩ S = ∅} f(M) B(k + 1, S + M)
//     p(M) = f(M) b(M),      b(M) = Σ_{S ∩ M = ∅} F(k, S) B(k + 1, S + M)
//
// A bucket's message is its last F, summed over its own columns, and the message's b is the bucket's last B.
// With F(k, ∅) = 1 and Σ F B = 1, the range of the numbers depends on the width, and not on the cluster's
// size. B falls as S grows, so whatever underflows is negligible. Nothing is subtracted.
#pragma once

#include <type_traits>

#include "hlmb/assignment/k_best/work_meter.hpp"
#include "hlmb/assignment/log_weight.hpp"
#include "hlmb/assignment/marginals/elimination_plan.hpp"

namespace hlmb {

template <class Weight>
class Elimination {
  public:
    // weight_of(entry) gives a Weight. Returns false, and writes no probability, if a double is too short.
    template <class WeightOf>
    bool solve(const EliminationPlan& plan, const GraphSide& rows, WeightOf weight_of, double* probability,
               WorkMeter& meter) {
        Weight* const scaled = room_in(scaled_, rows.edges());
        room_in(row_scale_, rows.size);
        for (std::int32_t row = 0; row < rows.size; ++row) {
            Weight alone = kOne;
            for (std::int32_t e = rows.starts[row]; e < rows.starts[row + 1]; ++e) {
                scaled[e] = weight_of(rows.entry[e]);
                alone = alone + (plan.bit[e] ? Weight{} : scaled[e]);
            }
            const Weight scale = row_scale_[row] = kOne / alone;
            for (std::int32_t e = rows.starts[row]; e < rows.starts[row + 1]; ++e)
                scaled[e] = scaled[e] * scale;
        }
        room_in(message_, plan.message_size);
        room_in(message_rest_, plan.message_size);
        room_in(scale_, plan.buckets.size());
        room_in(backward_, 2 * plan.widest_table);
        Weight* tables = room_in(forward_, plan.table_size + plan.widest_table);
        for (std::size_t index = plan.buckets.size(); index-- > 0;) {
            if (!forward(plan, rows, index, tables, meter)) return false;
        }
        for (std::size_t index = 0; index < plan.buckets.size(); ++index) {
            backward(plan, rows, index, tables, probability, meter);
        }
        return true;
    }

    // After solve(), the log of the summed weight of all assignments. The scaling has divided that to 1.
    double log_total(const EliminationPlan& plan, const GraphSide& rows) const {
        double sum = 0;
        for (std::int32_t row = 0; row < rows.size; ++row) sum -= log_of(row_scale_[row]);
        for (std::size_t index = 0; index < plan.buckets.size(); ++index) sum -= log_of(scale_[index]);
        return sum;
    }

  private:
    using Bucket = EliminationPlan::Bucket;
    static constexpr Weight kOne = kUnitWeight<Weight>;

    // Calls visit(place, set) for each set in the child's message, as its parent's bits spell it.
    template <class Visit>
    static void each_set_of(const Bucket& child, Visit visit) {
        std::size_t place = child.message, set = 0;
        do {
            visit(place++, set);
            set = (set - child.bits_in_parent) & child.bits_in_parent;
        } while (set != 0);
    }

    template <class Visit>
    static void each_set_without(std::size_t taken, std::size_t sets, Visit visit) {
        for (std::size_t set = 0; set < sets; set = ((set | taken) + 1) & ~taken) visit(set);
    }

    // Leaves the F before each factor at `table`, and moves that on.
    bool forward(const EliminationPlan& plan, const GraphSide& rows, std::size_t index, Weight*& table,
                 WorkMeter& meter) {
        const Bucket& bucket = plan.buckets[index];
        const std::size_t sets = std::size_t{1} << bucket.width, kept = std::size_t{1} << bucket.kept;
        std::fill_n(table, sets, Weight{});
        table[0] = kOne;
        if (bucket.widest_child != EliminationPlan::kNone) {
            each_set_of(plan.buckets[bucket.widest_child],
                        [&](std::size_t place, std::size_t set) { table[set] = message_[place]; });
        }
        for (std::int32_t k = bucket.first_factor; k < bucket.last_factor; ++k, table += sets) {
            const Weight* const from = table;
            Weight* const to = std::copy_n(from, sets, table + sets) - sets;
            const auto add = [&](std::size_t taken, Weight weight) {
                if (taken == 0) return;
                each_set_without(taken, sets, [&](std::size_t set) {
                    to[set | taken] = to[set | taken] + weight * from[set];
                });
            };
            if (const std::int32_t row = plan.factors[k]; row >= 0) {
                for (std::int32_t e = rows.starts[row]; e < rows.starts[row + 1]; ++e)
                    add(plan.bit[e], scaled_[e]);
            } else {
                each_set_of(plan.buckets[~row],
                            [&](std::size_t place, std::size_t set) { add(set, message_[place]); });
            }
            meter.add(sets);
        }

        Weight* const message = message_.data() + bucket.message;
        for (std::size_t half = sets / 2; half >= kept; half /= 2) {
            for (std::size_t set = 0; set < half; ++set) table[set] = table[set] + table[set + half];
        }
        const Weight scale = scale_[index] = kOne / table[0];
        bool fits = true;
        for (std::size_t set = 0; set < kept; ++set) {
            if constexpr (std::is_same_v<Weight, double>) fits &= table[set] < kLargestWeight;
            message[set] = table[set] * scale;
        }
        message_rest_[bucket.message] = kOne;  // the parent replaces this, if there is one
        return fits;
    }

    // Takes the bucket's tables back from below `table`.
    void backward(const EliminationPlan& plan, const GraphSide& rows, std::size_t index, Weight*& table,
                  double* probability, WorkMeter& meter) {
        const Bucket& bucket = plan.buckets[index];
        const std::size_t sets = std::size_t{1} << bucket.width, kept = std::size_t{1} << bucket.kept;
        Weight *later = backward_.data(), *earlier = later + sets;
        for (std::size_t set = 0; set < sets; ++set) {
            later[set] = message_rest_[bucket.message + (set & (kept - 1))] * scale_[index];
        }
        for (std::int32_t k = bucket.last_factor; k-- > bucket.first_factor; std::swap(later, earlier)) {
            const Weight* const before = table -= sets;
            Weight rest_of_none{};
            for (std::size_t set = 0; set < sets; ++set) {
                rest_of_none = rest_of_none + before[set] * (earlier[set] = later[set]);
            }
            const auto rest_of = [&](std::size_t taken, Weight weight) {
                if (taken == 0) return rest_of_none;
                Weight rest{};
                each_set_without(taken, sets, [&](std::size_t set) {
                    rest = rest + before[set] * later[set | taken];
                    earlier[set] = earlier[set] + weight * later[set | taken];
                });
                return rest;
            };
            if (const std::int32_t row = plan.factors[k]; row >= 0) {
                for (std::int32_t e = rows.starts[row]; e < rows.starts[row + 1]; ++e) {
                    const auto found = static_cast<double>(scaled_[e] * rest_of(plan.bit[e], scaled_[e]));
                    probability[rows.entry[e]] = std::min(found, 1.0);
                }
            } else {
                each_set_of(plan.buckets[~row], [&](std::size_t place, std::size_t set) {
                    message_rest_[place] = rest_of(set, message_[place]);
                });
            }
            meter.add(sets);
        }
        if (bucket.widest_child != EliminationPlan::kNone) {
            each_set_of(plan.buckets[bucket.widest_child],
                        [&](std::size_t place, std::size_t set) { message_rest_[place] = later[set]; });
        }
    }

    std::vector<Weight> scaled_;                  // f, by edge
    std::vector<Weight> message_, message_rest_;  // f and b, by bucket and set
    std::vector<Weight> row_scale_;               // by row: what brought it to f(∅) = 1
    std::vector<Weight> scale_;                   // by bucket: what brought its message to f(∅) = 1
    std::vector<Weight> forward_, backward_;      // F by factor and set; two B by set
};

}  // namespace hlmb
