// The probability that each row takes each column, when an assignment has the weight exp(−total cost) and a
// row or a column may stay unassigned at no cost.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "hlmb/assignment/log_weight.hpp"
#include "hlmb/assignment/murty.hpp"
#include "hlmb/assignment/sparse_rows.hpp"

namespace hlmb {

struct AssociationSettings {
    // `automatic` is exact where that is cheap. `exact` gives way to belief propagation only beyond
    // kExactLimit.
    enum class Method { automatic, exact, belief_propagation, murty };

    Method method = Method::automatic;
    std::size_t hypotheses = 100;  // ranked by Murty in each cluster
    int iterations = 200;          // of belief propagation, at most
    double tolerance = 1e-4;       // it stops once no probability moves by more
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
               const std::function<void()>& poll = {});

  private:
    // The entries of one side of the cluster: those of item i are entry[starts[i]] up to entry[starts[i +
    // 1]].
    struct Side {
        std::vector<std::int32_t> starts, entry;
        std::vector<std::int32_t> item;  // of each entry

        int size() const { return static_cast<int>(starts.size()) - 1; }
        std::span<const std::int32_t> operator[](int i) const {
            return {entry.data() + starts[i], entry.data() + starts[i + 1]};
        }
    };

    void gather(const SparseRows& costs, std::span<const std::int32_t> rows, std::int32_t* slots);
    void rank(std::size_t hypotheses, const std::function<void()>& poll);
    template <class Weight>
    void enumerate(std::vector<Weight>& room);
    template <class Weight>
    void propagate_beliefs(std::vector<Weight>& room, const AssociationSettings& settings,
                           const std::function<void()>& poll);

    Side rows_, columns_;
    std::vector<double> cost_, probability_;
    std::vector<double> weights_;         // exp(−cost) for each entry, then the solver's own tables
    std::vector<LogWeight> log_weights_;  // likewise
    Murty murty_;
    std::vector<double> free_misses_;
    std::vector<std::int32_t> hypothesis_;
};

// Clusters a whole problem and solves each cluster. Returns false if `exact` had to give way in any.
bool solve_marginals(const SparseRows& costs, const AssociationSettings& settings, double* probability,
                     const std::function<void()>& poll = {});

}  // namespace hlmb
