// Associate: which track caused which detection, and how surely. Over the assignments a of each cluster,
//
//     p_ij = Σ_{a: a_i = j} Π_k w_{k, a_k} / Σ_a Π_k w_{k, a_k},      with w = 1 for a track that takes none.
#pragma once

#include <utility>

#include "hlmb/filter/stages/cluster.hpp"

namespace hlmb {

struct AssociateWorkspace {
    PerThread<Marginals> marginals;
    std::vector<std::int32_t> slots = {};      // as Marginals::solve() takes them
    std::vector<std::int32_t> likeliest = {};  // entry of each row
};

// The chance that a detection is of a new target.
inline double newborn_existence(const Background& background, const Association& association,
                                std::size_t detection) {
    return association.unexplained[detection] * background.newborn_share[detection];
}

// No detection is reported twice. The surest track chooses first, and each takes the likeliest detection
// left, unless that is far worse than its best or is about to be reported as a new track.
//
// The tracks need not be sorted for that. They come in any order, and one that finds its detection with a
// less sure track takes it, whereupon that one chooses again.
inline void choose_detection(const UpdateContext& context, std::int32_t row, const std::int32_t* likeliest,
                             Association& association) {
    const AssociationProblem& problem = association.problem;
    const double* probability = association.probability.data();
    const auto best = [&](std::int32_t of) { return probability[likeliest[of]]; };
    const auto may_take = [&](std::int32_t entry) {
        const std::int32_t detection = problem.detection[entry], holder = association.chosen_by[detection];
        if (holder != kMissed && (best(holder) > best(row) || (best(holder) == best(row) && holder < row))) {
            return false;
        }
        const double newborn = newborn_existence(context.background, association, detection);
        return !(newborn >= context.settings.extraction.confirm && newborn > probability[entry]);
    };

    for (std::int32_t entry = likeliest[row]; row != kMissed; entry = kMissed) {
        if (entry == kMissed || !(best(row) > 0) || !may_take(entry)) {
            entry = kMissed;
            double bar = best(row) / 2;
            for (std::int32_t other = problem.starts[row]; other < problem.starts[row + 1]; ++other) {
                if (probability[other] > bar && may_take(other)) bar = probability[entry = other];
            }
        }
        const std::int32_t detection = association.choice[row] =
            entry == kMissed ? kMissed : problem.detection[entry];
        row = detection == kMissed ? kMissed : std::exchange(association.chosen_by[detection], row);
    }
}

// Takes a row's probabilities from what is unexplained, and returns the entry of the largest.
inline std::int32_t account_for(std::int32_t row, Association& association) {
    const AssociationProblem& problem = association.problem;
    double largest = -1;
    std::int32_t likeliest = 0;
    for (std::int32_t entry = problem.starts[row], end = problem.starts[row + 1]; entry < end; ++entry) {
        const double probability = association.probability[entry];
        double& rest = association.unexplained[problem.detection[entry]];
        rest -= std::min(probability, rest);
        likeliest += (entry - likeliest) * (probability > largest);
        largest = std::max(largest, probability);
    }
    return likeliest;
}

// Solves association.problem, and fills the rest.
inline void associate(const UpdateContext& context, bool with_totals, Association& association,
                      Workers workers, AssociateWorkspace& workspace) {
    const Clusters& clusters = association.problem.clusters;
    const SparseRows costs = association.problem.costs();
    room_in(association.probability, costs.entries());
    workers.fill(association.unexplained, costs.columns, 1.0);
    workers.fill(association.chosen_by, costs.columns, kMissed);
    workers.fill(association.choice, costs.rows, kMissed);
    if (workspace.slots.size() < context.scan.count) resize(workspace.slots, context.scan.count, -1);

    std::int32_t* likeliest = room_in(workspace.likeliest, costs.rows);
    association.log_totals.resize(with_totals ? clusters.size() : 0);

    workers.for_runs(clusters.size(), 128, [&](std::size_t first, std::size_t count, std::size_t thread) {
        for (std::size_t k = first; k < first + count; ++k) {
            Marginals& marginals = workspace.marginals[thread];
            double* probability = association.probability.data();
            marginals.solve(costs, association.problem.weight.data(), clusters[k],
                            context.settings.association, workspace.slots.data(), probability);
            if (with_totals) association.log_totals[k] = marginals.log_total(costs, clusters[k], probability);
        }
        const std::span rows(clusters[first].begin(), clusters[first + count - 1].end());
        for (const std::int32_t row : rows) likeliest[row] = account_for(row, association);
        for (const std::int32_t row : rows) choose_detection(context, row, likeliest, association);
    });
}

}  // namespace hlmb
