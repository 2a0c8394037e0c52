// The probability p(i, j) that row i takes column j. An assignment has the weight Π w(i, j) over its pairs,
// with w = exp(−cost), and a row or a column may stay unassigned at no cost.
//
// Exactly, by the forward-backward recursion over the sets S of columns (or of rows, if those are fewer).
// F(i, S) sums the ways for the rows before i to take just S, and B(i, S) those for the rest to avoid S:
//
//     F(i + 1, S) = F(i, S) + Σ_{j ∈ S} w(i, j) F(i, S − j)
//     B(i, S) = B(i + 1, S) + Σ_{j ∉ S} w(i, j) B(i + 1, S + j)
//     p(i, j) = w(i, j) Σ_{S ∌ j} F(i, S) B(i + 1, S + j) / B(0, ∅)
//
// Or by belief propagation (Williams and Lau, "Approximate evaluation of marginal association probabilities
// with belief propagation", 2014), with messages μ from the rows and ν from the columns, from ν = 1:
//
//     μ(i, j) = w(i, j) / (1 + Σ_{k ≠ j} w(i, k) ν(i, k))        ν(i, j) = 1 / (1 + Σ_{k ≠ i} μ(k, j))
//     p(i, j) ≈ w(i, j) ν(i, j) / (1 + Σ_k w(i, k) ν(i, k))
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "hlmb/assignment/log_weight.hpp"
#include "hlmb/assignment/murty.hpp"  // including this header must also declare hlmb::Murty
#include "hlmb/assignment/sparse_rows.hpp"
#include "hlmb/support/parameters.hpp"

namespace hlmb {

struct AssociationSettings {
    // `automatic` is exact where that is cheap. `exact` gives way to belief propagation only beyond
    // kExactLimit.
    enum class Method { automatic, exact, belief_propagation, murty };

    Method method = Method::automatic;
    std::size_t hypotheses = default_of<std::size_t>("Association.hypotheses");  // ranked in each cluster
    int iterations = default_of<int>("Association.iterations");  // of belief propagation, at most
    double tolerance = default_of("Association.tolerance");      // on the change of any probability
};

// Exact marginals take time and memory in proportion to entries × 2^min(rows, columns).
inline constexpr double kExactLimit = 1 << 26;

// Solves one cluster at a time and keeps its buffers, so that a steady caller allocates nothing.
class Marginals {
  public:
    // Writes the probability of each entry in the cluster's `rows`, and returns false if `exact` had to give
    // way. `slots` has a place for each column of `costs`; it is all −1 before and after. Clusters touch
    // disjoint parts of both arrays, so threads may share them.
    bool solve(const SparseRows& costs, std::span<const std::int32_t> rows,
               const AssociationSettings& settings, std::int32_t* slots, double* probability,
               const std::function<void()>& poll = {}) {
        return solve(costs, nullptr, rows, settings, slots, probability, poll);
    }

    // The same, for a caller that already has the weight exp(−cost) of each entry. A cost beyond ±600 may
    // have been clamped to that for its weight.
    bool solve(const SparseRows& costs, const double* weights, std::span<const std::int32_t> rows,
               const AssociationSettings& settings, std::int32_t* slots, double* probability,
               const std::function<void()>& poll = {});

  private:
    // One side of the cluster. Item i has the entries from entry[starts[i]] up to entry[starts[i + 1]].
    struct Side {
        std::vector<std::int32_t> starts, entry;
        std::vector<std::int32_t> item;  // of each entry

        int size() const { return static_cast<int>(starts.size()) - 1; }
        std::span<const std::int32_t> operator[](int i) const {
            return {entry.data() + starts[i], entry.data() + starts[i + 1]};
        }
    };

    // By entry, unless stated. They only grow, so they may be longer than the cluster needs.
    template <class Weight>
    struct Tables {
        std::vector<Weight> weight;                      // w
        std::vector<Weight> forward;                     // F, by item and set
        std::vector<Weight> backward, earlier_backward;  // B(i + 1, S) and B(i, S), by set
        std::vector<Weight> joint;  // the weight of all the assignments that have the entry
        std::vector<Weight> row_message, rest_of_column;  // μ, and the denominator of ν
        std::vector<Weight> odds, rest_of_row;  // w ν and the denominator of μ, for one row at a time
    };

    void gather(const SparseRows& costs, std::span<const std::int32_t> rows, std::int32_t* slots);
    void rank(std::size_t hypotheses, const std::function<void()>& poll);
    template <class Weight>
    void forward_backward(Tables<Weight>& tables);
    template <class Weight>
    void propagate_beliefs(Tables<Weight>& tables, const AssociationSettings& settings,
                           const std::function<void()>& poll);

    Side rows_, columns_;
    std::vector<std::int32_t> unplaced_;  // by column: how many of its entries are not yet in columns_.entry
    std::vector<double> cost_, probability_;
    std::vector<double> claimed_;  // by column: the sum of its probabilities
    Tables<double> tables_;
    Tables<LogWeight> log_tables_;
    KBestAssignments k_best_;
    std::vector<double> zero_miss_costs_;
    std::vector<std::int32_t> hypothesis_;
};

// Clusters a whole problem and solves each cluster. Returns false if `exact` had to give way in any.
bool solve_marginals(const SparseRows& costs, const AssociationSettings& settings, double* probability,
                     const std::function<void()>& poll = {});

}  // namespace hlmb
