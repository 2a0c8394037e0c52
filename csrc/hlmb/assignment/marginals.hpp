// The probability p(i, j) that row i takes column j. An assignment has the weight Π w(i, j) over its pairs,
// with w = exp(−cost), and a row or a column may stay unassigned at no cost.
//
// This chooses a method for each cluster. The methods are in marginals/.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "hlmb/assignment/marginals/belief_propagation.hpp"
#include "hlmb/assignment/marginals/elimination.hpp"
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

// Exact marginals take time and memory in proportion to entries × 2^width, summed along the cluster. The
// width is the number of columns, or of rows, that are in contention at once. It is at most min(rows,
// columns).
inline constexpr double kExactLimit = 1 << 26;

// Solves one cluster at a time and keeps its buffers, so that a steady caller allocates nothing.
class Marginals {
  public:
    // Writes the probability of each entry in the cluster's `rows`, and returns false if `exact` had to give
    // way. `slots` has a place for each column of `costs`; it is all −1 before and after. Clusters touch
    // disjoint parts of both arrays, so threads may share them.
    bool solve(const SparseRows& costs, std::span<const std::int32_t> rows,
               const AssociationSettings& settings, std::int32_t* slots, double* probability,
               const std::function<void()>& poll = {});

    // The same, for a caller that already has the weight exp(−cost) of each entry. A cost beyond ±600 may
    // have been clamped to that for its weight. The costs are read only by `murty`, and in a cluster whose
    // weights are too large for a double.
    bool solve(const SparseRows& costs, const double* weights, std::span<const std::int32_t> rows,
               const AssociationSettings& settings, std::int32_t* slots, double* probability,
               const std::function<void()>& poll = {}) {
        // Most clusters are one row, which would take less time than the call.
        if (rows.size() == 1 && settings.method != AssociationSettings::Method::murty) {
            const std::int32_t first = costs.starts[rows[0]], last = costs.starts[rows[0] + 1];
            double total = 1;
            for (std::int32_t e = first; e < last; ++e) total += weights[e];
            for (std::int32_t e = first; e < last; ++e) probability[e] = weights[e] / total;
            if (total < kLargestWeight) return true;
        }
        return solve_rivals(costs, weights, rows, settings, slots, probability, poll);
    }

    // The log of the summed weight of all assignments, for the cluster that was last solved. After belief
    // propagation it is Bethe's approximation, and after `murty` it sums only the hypotheses that were
    // ranked.
    double log_total(const SparseRows& costs, std::span<const std::int32_t> rows, const double* probability);

  private:
    enum class Solver { small, elimination, log_elimination, ranking, belief_propagation };

    double bethe_log_total(const double* costs, const double* probability);
    bool solve_rivals(const SparseRows& costs, const double* weights, std::span<const std::int32_t> rows,
                      const AssociationSettings& settings, std::int32_t* slots, double* probability,
                      const std::function<void()>& poll);
    bool solve_small(const double* weights, double* probability);
    bool eliminate(const double* costs, const double* weights, double limit, double* probability,
                   WorkMeter& meter);
    void rank(const double* costs, std::size_t hypotheses, double* probability,
              const std::function<void()>& poll);

    Solver solver_ = Solver::small;  // of the last cluster that had several rows
    double total_ = 0;               // that solve_small() or rank() found
    std::vector<double> unassigned_;
    std::vector<double> weights_;  // by entry of the matrix, for a caller that has none
    ClusterGraph graph_;
    std::vector<double> small_tables_;
    EliminationPlan plan_;
    Elimination<double> elimination_;
    Elimination<LogWeight> log_elimination_;
    BeliefPropagation belief_propagation_;
    KBestAssignments k_best_;
    std::vector<double> edge_costs_, zero_miss_costs_;
    std::vector<std::int32_t> hypothesis_;
};

// Clusters a whole problem and solves each cluster. Returns false if `exact` had to give way in any.
bool solve_marginals(const SparseRows& costs, const AssociationSettings& settings, double* probability,
                     const std::function<void()>& poll = {});

}  // namespace hlmb
