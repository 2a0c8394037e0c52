// Belief propagation (Williams and Lau, "Approximate evaluation of marginal association probabilities with
// belief propagation", 2014), with messages μ from the rows and ν from the columns, from ν = 1:
//
//     μ(i, j) = w(i, j) / (1 + Σ_{k ≠ j} w(i, k) ν(i, k))        ν(i, j) = 1 / (1 + Σ_{k ≠ i} μ(k, j))
//     p(i, j) ≈ w(i, j) ν(i, j) / (1 + Σ_k w(i, k) ν(i, k))
//
// Where the likely rows nearly all take a column, multiplying every μ by some c and dividing every ν by it
// almost keeps these equations, so a sweep corrects very little of such an error. It shows in the chances
// u(i) and v(j) of staying unassigned, since the fixed point has Σ u − Σ v = rows − columns. That c would
// multiply the odds of each u and divide those of each v. Between sweeps, every ν is therefore divided by the
// c of
//
//     Σ u + (c − 1) U − Σ v − (1 / c − 1) V = rows − columns,      U = Σ u (1 − u),  V = Σ v (1 − v),
//
// which is 1 at the fixed point. A dense cluster then takes some ten sweeps, and not thousands.
//
// A large sparse cluster is slow for another reason: after a few sweeps only some short cycles still move.
// Those are swept alone until they settle. The test of convergence is always made on a sweep of all the rows.
#pragma once

#include "hlmb/assignment/k_best/work_meter.hpp"
#include "hlmb/assignment/marginals/belief_sweep.hpp"
#include "hlmb/assignment/marginals/cluster_graph.hpp"

namespace hlmb {

class BeliefPropagation {
  public:
    // `costs`, `weights` and `probability` are by entry of the matrix.
    void solve(const ClusterGraph& graph, const double* costs, const double* weights, int iterations,
               double tolerance, double* probability, WorkMeter& meter);

  private:
    void sort_rows(const GraphSide& rows);
    BeliefSlices slice(const ClusterGraph& graph, const double* costs, const double* weights);
    static SweepResult sweep(BeliefSlices& slices, std::span<const std::int32_t> chosen, double divisor);
    int settle(BeliefSlices& slices, double still, int most_sweeps, WorkMeter& meter);
    double most_claimed(std::int32_t columns);

    std::int32_t lanes_ = 0;
    std::size_t cells_ = 0;
    std::vector<std::int32_t> order_;  // the row in each lane of each slice
    std::vector<std::size_t> starts_;
    std::vector<std::int32_t> column_;
    std::vector<double> weight_, row_message_, belief_, change_;
    std::vector<SplitSum> column_sums_;
    std::vector<SplitSum> still_sums_;        // by column: of the messages of the slices that are not moving
    std::vector<std::int32_t> all_, moving_;  // slices
    std::vector<double> claimed_;             // by column: the sum of its beliefs
};

}  // namespace hlmb
