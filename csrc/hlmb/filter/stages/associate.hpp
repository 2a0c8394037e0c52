// Associate: which track caused which detection, and how surely. Over the assignments a of each cluster,
//
//     p_ij = Σ_{a: a_i = j} Π_k w_{k, a_k} / Σ_a Π_k w_{k, a_k},      with w = 1 for a track that takes none.
#pragma once

#include "hlmb/filter/stages/cluster.hpp"

namespace hlmb {

struct AssociateWorkspace {
    struct Own {
        Marginals marginals;
        std::vector<std::pair<double, std::int32_t>> surest_rows;  // −(its best probability), and the row
    };
    PerThread<Own> own;
    std::vector<std::int32_t> slots = {};  // as Marginals::solve() takes them
};

// No detection is reported twice. The surest track chooses first, and each takes the likeliest detection
// left, unless that is far worse than its best or is about to be reported as a new track.
inline void choose_detections(const UpdateContext& context, std::span<const std::int32_t> rows,
                              Association& association, AssociateWorkspace::Own& workspace) {
    const std::vector<std::int32_t>& starts = association.problem.starts;
    const double* probability = association.probability.data();
    const auto best_of = [&](std::int32_t row) {
        return *std::max_element(probability + starts[row], probability + starts[row + 1]);
    };
    const auto choose_for = [&](std::int32_t row, double best) {
        std::int32_t& choice = association.choice[row];
        double bar = best / 2;
        for (std::int32_t entry = starts[row]; entry < starts[row + 1]; ++entry) {
            const std::int32_t detection = association.problem.detection[entry];
            if (probability[entry] <= bar || association.reported[detection]) continue;
            const double newborn =
                association.unexplained[detection] * context.background.newborn_share[detection];
            if (newborn >= context.settings.extraction.confirm && newborn > probability[entry]) continue;
            bar = probability[entry];
            choice = detection;
        }
        if (choice != kMissed) association.reported[choice] = 1;
    };
    if (rows.size() == 1) return choose_for(rows[0], best_of(rows[0]));

    workspace.surest_rows.clear();
    for (const std::int32_t row : rows) workspace.surest_rows.emplace_back(-best_of(row), row);
    std::sort(workspace.surest_rows.begin(), workspace.surest_rows.end());
    for (const auto& [negated, row] : workspace.surest_rows) choose_for(row, -negated);
}

// Solves association.problem, and fills the rest.
inline void associate(const UpdateContext& context, Association& association, Workers workers,
                      AssociateWorkspace& workspace) {
    const Clusters& clusters = association.problem.clusters;
    const SparseRows costs = association.problem.costs();
    association.probability.resize(costs.entries());
    workers.fill(association.unexplained, costs.columns, 1.0);
    workers.fill(association.reported, costs.columns, 0);
    workers.fill(association.choice, costs.rows, kMissed);
    workspace.slots.resize(std::max(workspace.slots.size(), context.scan.count), -1);

    workers.for_runs(clusters.size(), 128, [&](std::size_t first, std::size_t count, std::size_t thread) {
        AssociateWorkspace::Own& own = workspace.own[thread];
        for (std::size_t k = first; k < first + count; ++k) {
            own.marginals.solve(costs, association.problem.weight.data(), clusters[k],
                                context.settings.association, workspace.slots.data(),
                                association.probability.data());
            for (const std::int32_t row : clusters[k]) {
                for (std::int32_t entry = costs.starts[row]; entry < costs.starts[row + 1]; ++entry) {
                    double& rest = association.unexplained[costs.column[entry]];
                    rest = std::max(rest - association.probability[entry], 0.0);
                }
            }
            choose_detections(context, clusters[k], association, own);
        }
    });
}

}  // namespace hlmb
