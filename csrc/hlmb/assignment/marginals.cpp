#include "hlmb/assignment/marginals.hpp"

#include "hlmb/assignment/clusters.hpp"
#include "hlmb/assignment/marginals/small_cluster.hpp"
#include "hlmb/simd/vector_math.hpp"

namespace hlmb {
namespace {

using Method = AssociationSettings::Method;

// The work up to which `automatic` is exact: this much for each entry, or a little in all.
constexpr double kCheapWorkPerEntry = 256, kCheapWork = 4096;

// A cluster with more independent cycles than this is hardly ever narrow, so `automatic` does not look.
constexpr std::int32_t kMostCycles = 10'000;

// A row that has its columns to itself, whatever its costs.
void solve_alone(const double* cost, int count, double* probability) {
    double least = 0;
    for (int i = 0; i < count; ++i) least = std::min(least, cost[i]);
    double total = std::exp(least);
    for (int i = 0; i < count; ++i) total += probability[i] = std::exp(least - cost[i]);
    for (int i = 0; i < count; ++i) probability[i] /= total;
}

void find_weights(const double* costs, std::int32_t first, std::int32_t last, double* weights) {
    std::transform(costs + first, costs + last, weights + first, std::negate{});
    vector_exp(weights + first, weights + first, last - first);
}

}  // namespace

// Returns false, and writes no probability, if the cluster or its weights are too large.
bool Marginals::solve_small(const double* weights, double* probability) {
    constexpr std::int32_t kLongestSide = 256;
    const std::int32_t shorter = std::min(graph_.rows.size, graph_.columns.size), edges = graph_.rows.edges();
    const std::int32_t longer = std::max(graph_.rows.size, graph_.columns.size);
    if (shorter > kSmallSide || longer > kLongestSide) return false;
    const std::int32_t* const sides[] = {graph_.row_of.data(), graph_.rows.neighbour.data()};
    const bool more_rows = graph_.rows.size == longer;
    const std::int32_t *const step = sides[!more_rows], *const bit = sides[more_rows],
                              *const entry = graph_.rows.entry.data();

    double cells[kLongestSide * kSmallSide], *const tables = room_in(small_tables_, longer << kSmallSide);
    std::fill_n(cells, kSmallSide * kSmallSide, 0.0);
    if (longer > kSmallSide) std::fill_n(cells, longer * kSmallSide, 0.0);
    for (std::int32_t e = 0; e < edges; ++e) cells[step[e] * kSmallSide + bit[e]] = weights[entry[e]];
    const double total =
        dispatch([&](auto isa) { return SmallCluster<isa>::solve(shorter, longer, cells, tables); });
    if (!(total < kLargestWeight)) return false;
    solver_ = Solver::small;
    total_ = total;
    for (std::int32_t e = 0; e < edges; ++e) {
        probability[entry[e]] = std::min(cells[step[e] * kSmallSide + bit[e]] / total, 1.0);
    }
    return true;
}

bool Marginals::eliminate(const double* costs, const double* weights, double limit, double* probability,
                          WorkMeter& meter) {
    if (!plan_.find(graph_, limit)) return false;
    const GraphSide& rows = plan_.rows(graph_);
    const auto weight = [weights](std::int32_t entry) { return weights[entry]; };
    const auto log_weight = [costs](std::int32_t entry) { return LogWeight{-costs[entry]}; };
    solver_ = Solver::elimination;
    if (graph_.has_plain_weights(weights) && elimination_.solve(plan_, rows, weight, probability, meter)) {
        return true;
    }
    solver_ = Solver::log_elimination;
    return log_elimination_.solve(plan_, rows, log_weight, probability, meter);
}

void Marginals::rank(const double* costs, std::size_t hypotheses, double* probability,
                     const std::function<void()>& poll) {
    // A hypothesis this much dearer than the best has no weight that a double could show.
    constexpr double kMargin = 37;
    const GraphSide& rows = graph_.rows;
    const std::span entries(rows.entry.data(), rows.edges());
    std::ranges::transform(entries, room_in(edge_costs_, entries.size()),
                           [costs](std::int32_t e) { return costs[e]; });
    const SparseRows cluster{rows.size, graph_.columns.size, rows.starts.data(), rows.neighbour.data(),
                             edge_costs_.data()};
    const std::size_t found =
        k_best_.rank(cluster, room_in(zero_miss_costs_, rows.size), {hypotheses, kMargin, poll});
    for (const std::int32_t entry : entries) probability[entry] = 0;
    double total = 0;
    for (std::size_t place = 0; place < found; ++place) {
        const double weight = std::exp(k_best_.total(0) - k_best_.total(place));
        total += weight;
        k_best_.assignment(place, room_in(hypothesis_, rows.size));
        for (std::size_t e = 0; e < entries.size(); ++e) {
            if (hypothesis_[graph_.row_of[e]] == rows.neighbour[e]) probability[entries[e]] += weight;
        }
    }
    for (const std::int32_t entry : entries) probability[entry] /= total;
    solver_ = Solver::ranking;
    total_ = total;
}

// The mean log weight plus the entropy, where each row and each column counts as one choice and an edge is
// counted by both. It is exact in a cluster without cycles.
double Marginals::bethe_log_total(const double* costs, const double* probability) {
    const auto entropy = [](double p) { return p > 0 ? -p * std::log(p) : 0; };
    const GraphSide& rows = graph_.rows;
    unassigned_.assign(rows.size + graph_.columns.size, 1);
    double sum = 0;
    for (std::int32_t e = 0; e < rows.edges(); ++e) {
        const double p = probability[rows.entry[e]];
        if (p > 0) sum += entropy(p) - entropy(1 - p) - p * costs[rows.entry[e]];
        unassigned_[graph_.row_of[e]] -= p;
        unassigned_[rows.size + rows.neighbour[e]] -= p;
    }
    for (const double p : unassigned_) sum += entropy(p);
    return sum;
}

double Marginals::log_total(const SparseRows& costs, std::span<const std::int32_t> rows,
                            const double* probability) {
    if (rows.size() == 1) {
        LogWeight total = kUnitWeight<LogWeight>;
        for (std::int32_t e = costs.starts[rows[0]]; e < costs.starts[rows[0] + 1]; ++e) {
            total = total + LogWeight{-costs.value[e]};
        }
        return total.log;
    }
    switch (solver_) {
        case Solver::small:
            return std::log(total_);
        case Solver::elimination:
            return elimination_.log_total(plan_, plan_.rows(graph_));
        case Solver::log_elimination:
            return log_elimination_.log_total(plan_, plan_.rows(graph_));
        case Solver::ranking:
            return std::log(total_) - k_best_.total(0);
        case Solver::belief_propagation:
            break;
    }
    return bethe_log_total(costs.value, probability);
}

bool Marginals::solve_rivals(const SparseRows& costs, const double* weights,
                             std::span<const std::int32_t> rows, const AssociationSettings& settings,
                             std::int32_t* slots, double* probability, const std::function<void()>& poll) {
    const Method method = settings.method;
    if (rows.size() == 1) {
        const std::int32_t first = costs.starts[rows[0]], count = costs.starts[rows[0] + 1] - first;
        if (method != Method::murty || static_cast<std::size_t>(count) < settings.hypotheses) {
            solve_alone(costs.value + first, count, probability + first);
            return true;
        }
    }

    graph_.gather(costs, rows, slots);
    if (method == Method::murty) {
        rank(costs.value, settings.hypotheses, probability, poll);
        return true;
    }
    if (method != Method::belief_propagation && solve_small(weights, probability)) return true;
    WorkMeter meter(poll);
    if (method == Method::exact || (method == Method::automatic && graph_.cycles() <= kMostCycles)) {
        const double limit = method == Method::exact ? kExactLimit
                                                     : std::clamp(kCheapWorkPerEntry * graph_.rows.edges(),
                                                                  kCheapWork, kExactLimit);
        if (eliminate(costs.value, weights, limit, probability, meter)) return true;
    }
    solver_ = Solver::belief_propagation;
    belief_propagation_.solve(graph_, costs.value, weights, settings.iterations, settings.tolerance,
                              probability, meter);
    return method != Method::exact;
}

bool Marginals::solve(const SparseRows& costs, std::span<const std::int32_t> rows,
                      const AssociationSettings& settings, std::int32_t* slots, double* probability,
                      const std::function<void()>& poll) {
    double* const weights = room_in(weights_, costs.entries());
    for (const std::int32_t row : rows)
        find_weights(costs.value, costs.starts[row], costs.starts[row + 1], weights);
    return solve(costs, weights, rows, settings, slots, probability, poll);
}

bool solve_marginals(const SparseRows& costs, const AssociationSettings& settings, double* probability,
                     const std::function<void()>& poll) {
    Clusters clusters;
    clusters.find(costs);
    if (clusters.size() == 0) return true;
    Marginals marginals;
    std::vector<std::int32_t> slots(costs.columns, -1);
    std::vector<double> weights(costs.entries());
    find_weights(costs.value, costs.starts[0], costs.entries(), weights.data());
    bool as_asked = true;
    for (std::size_t i = 0; i < clusters.size(); ++i) {
        as_asked &=
            marginals.solve(costs, weights.data(), clusters[i], settings, slots.data(), probability, poll);
        if (poll && clusters[i].size() > 8) poll();
    }
    return as_asked;
}

}  // namespace hlmb
