// Cluster: joins the pairs of all blocks into one sparse problem, and finds its independent parts.
//
// A pair's probability is at most its weight w, and at most w / (1 + odds) if another track has those odds on
// its detection. Pairs that pruning would drop at that bound are left out. Most that would chain clusters
// together are of the second kind: a young track's wide gate covers the echo of an old one.
#pragma once

#include <utility>

#include "hlmb/filter/association.hpp"
#include "hlmb/filter/stages/context.hpp"
#include "hlmb/filter/stages/pairs.hpp"
#include "hlmb/simd/vector_math.hpp"

namespace hlmb {

struct ClusterWorkspace {
    PerThread<std::vector<std::int32_t>> kept_before;
    std::vector<std::uint32_t> best_odds = {};  // on each detection
};

// The shares of a pair that is dropped stay where they are, and come to name the place after the last pair.
inline void drop_negligible(const std::uint32_t* best_odds, BlockPairs& scored,
                            std::vector<std::int32_t>& workspace) {
    const std::size_t count = scored.size();
    std::int32_t* kept_before = room_in(workspace, count + 1);
    Pair* pairs = scored.pairs.data();
    std::int32_t kept = 0;
    for (std::size_t k = 0; k < count; kept_before[++k] = kept) {
        const Pair pair = pairs[kept] = pairs[k];
        kept += best_odds[pair.detection] <= pair.negligible_above;
    }
    if (static_cast<std::size_t>(kept) == count) return;
    for (std::int32_t& start : std::span(scored.starts).first(scored.track_count + 1)) {
        start = kept_before[start];
    }
    for (Share& share : std::span(scored.shares).first(scored.share_starts[scored.track_count])) {
        const std::int32_t place = kept_before[share.pair], dropped = place + 1 - kept_before[share.pair + 1];
        share.pair = place + (kept - place) * dropped;
    }
}

inline void raise_atomically(std::uint32_t& best, std::uint32_t value) {
    std::uint32_t seen = __atomic_load_n(&best, __ATOMIC_RELAXED);
    while (seen < value &&
           !__atomic_compare_exchange_n(&best, &seen, value, true, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
    }
}

inline void cluster(const UpdateContext& context, const Table& table, std::span<BlockPairs> scored,
                    AssociationProblem& problem, Workers workers, ClusterWorkspace& workspace) {
    std::vector<std::uint32_t>& best_odds = workspace.best_odds;
    workers.fill(best_odds, context.scan.count, 0U);
    workers.for_each(scored.size(), [&, shared = workers.shares(scored.size())](std::size_t b, std::size_t) {
        for (const Pair& pair : std::span(scored[b].pairs).first(scored[b].size())) {
            std::uint32_t& best = best_odds[pair.detection];
            shared ? raise_atomically(best, pair.association_odds)
                   : void(best = std::max(best, pair.association_odds));
        }
    });
    workers.for_each(scored.size(), [&](std::size_t b, std::size_t thread) {
        drop_negligible(best_odds.data(), scored[b], workspace.kept_before[thread]);
    });

    std::size_t rows = 0, entries = 0;
    for (BlockPairs& block : scored) {
        block.first_row = std::exchange(rows, rows + block.track_count);
        block.first_entry = std::exchange(entries, entries + block.size());
    }
    if (entries > std::numeric_limits<std::int32_t>::max()) {
        throw std::length_error("a scan has over 2³¹ gated pairs.");
    }
    resize(problem.labels, rows);
    room_in(problem.starts, rows + 1);
    room_in(problem.detection, entries);
    room_in(problem.cost, entries);
    room_in(problem.weight, entries);
    problem.detections = static_cast<std::int32_t>(context.scan.count);
    workers.for_each(scored.size(), [&](std::size_t b, std::size_t) {
        const BlockPairs& block = scored[b];
        const auto first = static_cast<std::int32_t>(block.first_entry);
        for (std::size_t i = 1; i <= block.track_count; ++i) {
            problem.starts[block.first_row + i] = first + block.starts[i];
        }
        for (std::size_t k = 0, count = block.size(); k < count; ++k) {
            problem.detection[first + k] = block.pairs[k].detection;
        }
    });
    // The clusters are found by one thread, so the others fill in the rest meanwhile.
    workers.for_each(1 + scored.size(), [&](std::size_t task, std::size_t) {
        if (task == 0) return problem.clusters.find(problem.costs());
        const BlockPairs& block = scored[task - 1];
        std::ranges::copy(table.blocks()[task - 1].labels, problem.labels.data() + block.first_row);
        double *costs = problem.cost.data() + block.first_entry,
               *weights = problem.weight.data() + block.first_entry;
        for (std::size_t k = 0, count = block.size(); k < count; ++k) {
            weights[k] = log_weight_of(costs[k] = block.pairs[k].cost);
        }
        vector_exp(weights, weights, block.size());
    });
}

}  // namespace hlmb
