#include "hlmb/filter/association.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <stdexcept>
#include <utility>

namespace hlmb {
namespace {

constexpr std::size_t kRun = 16384;  // detections that one task clears

}  // namespace

// A pair's probability is at most its weight, and at most weight / (1 + bid) if another track bids for its
// detection. Most pairs that would chain clusters together are of the second kind: a young track's wide gate
// covers the echo of an old one.
void Association::drop_negligible(Table& table, std::size_t detections, Workers& workers) {
    best_bid_.resize(detections);
    workers.for_runs(detections, kRun, [&](std::size_t first, std::size_t count, Scratch&) {
        std::fill_n(&best_bid_[first], count, 0.0);
    });
    for (const TrackBlock& block : table.blocks()) {
        for (std::size_t pair = 0; pair < block.pairs.size(); ++pair) {
            double& best = best_bid_[block.pairs.detection(pair)];
            best = std::max(best, block.pairs.bid[pair]);
        }
    }
    workers.for_each(table.blocks(), [&](TrackBlock& block, Scratch&) {
        Pairs& pairs = block.pairs;
        pairs.keep_if([&](std::int32_t pair) {
            const double best = best_bid_[pairs.detection(pair)], rival = best > pairs.bid[pair] ? best : 0;
            return pairs.cost[pair] < kLargestPairCost &&
                   pairs.weight[pair] > pairs.negligible[pairs.track[pair]] * (1 + rival);
        });
    });
}

void Association::cluster(Table& table, std::size_t detections, Workers& workers) {
    drop_negligible(table, detections, workers);
    std::size_t rows = 0, entries = 0;
    for (TrackBlock& block : table.blocks()) {
        block.pairs.first_row = std::exchange(rows, rows + block.size());
        block.pairs.first_entry = std::exchange(entries, entries + block.pairs.size());
    }
    if (entries > std::numeric_limits<std::int32_t>::max()) {
        throw std::length_error("a scan has over 2³¹ gated pairs.");
    }
    labels.resize(rows);
    choice.resize(rows);
    starts_.resize(rows + 1);
    detection_.resize(entries);
    cost_.resize(entries);
    probability.resize(entries);
    unexplained.resize(detections);
    reported.resize(detections);
    slots_.resize(std::max(slots_.size(), detections), -1);

    workers.for_runs(detections, kRun, [&](std::size_t first, std::size_t count, Scratch&) {
        std::fill_n(&unexplained[first], count, 1.0);
        std::fill_n(&reported[first], count, 0);
    });
    workers.for_each(table.blocks(), [&](const TrackBlock& block, Scratch&) {
        const Pairs& pairs = block.pairs;
        for (std::size_t i = 0; i < block.size(); ++i) {
            labels[pairs.first_row + i] = block.labels[i];
            choice[pairs.first_row + i] = kMissed;
            starts_[pairs.first_row + i + 1] =
                static_cast<std::int32_t>(pairs.first_entry) + pairs.starts[i + 1];
        }
        for (std::size_t pair = 0; pair < pairs.size(); ++pair) {
            detection_[pairs.first_entry + pair] = pairs.detection(pair);
            cost_[pairs.first_entry + pair] = pairs.cost[pair];
        }
    });
    clusters_.find(problem());
}

void Association::associate(const Settings& settings, const Background& background, Workers& workers) {
    const SparseRows costs = problem();
    workers.for_runs(clusters_.size(), 128, [&](std::size_t first, std::size_t count, Scratch& scratch) {
        for (std::size_t cluster = first; cluster < first + count; ++cluster) {
            const auto rows = clusters_[cluster];
            scratch.marginals.solve(costs, rows, settings.association, slots_.data(), probability.data());
            for (const std::int32_t row : rows) {
                for (std::int32_t entry = starts_[row]; entry < starts_[row + 1]; ++entry) {
                    double& rest = unexplained[detection_[entry]];
                    rest = std::max(rest - probability[entry], 0.0);
                }
            }
            choose(rows, background, settings.extraction.confirm, scratch);
        }
    });
}

// No detection is reported twice. The surest track chooses first, and each takes the likeliest detection
// left, unless that is far worse than its best or is about to be reported as a new track.
void Association::choose(std::span<const std::int32_t> rows, const Background& background, double confirm,
                         Scratch& scratch) {
    const auto best_of = [&](std::int32_t row) {
        return *std::max_element(probability.begin() + starts_[row], probability.begin() + starts_[row + 1]);
    };
    const auto choose_for = [&](std::int32_t row, double best) {
        double bar = best / 2;
        for (std::int32_t entry = starts_[row]; entry < starts_[row + 1]; ++entry) {
            const std::int32_t detection = detection_[entry];
            if (probability[entry] <= bar || reported[detection]) continue;
            const double newborn = unexplained[detection] * background.newborn_share[detection];
            if (newborn >= confirm && newborn > probability[entry]) continue;
            bar = probability[entry];
            choice[row] = detection;
        }
        if (choice[row] != kMissed) reported[choice[row]] = 1;
    };
    if (rows.size() == 1) return choose_for(rows[0], best_of(rows[0]));

    std::vector<double>& best = scratch.numbers;
    best.resize(rows.size());
    std::ranges::transform(rows, best.begin(), best_of);
    scratch.order.resize(rows.size());
    std::iota(scratch.order.begin(), scratch.order.end(), 0);
    std::ranges::sort(scratch.order,
                      [&](int a, int b) { return best[a] != best[b] ? best[a] > best[b] : a < b; });
    for (const std::int32_t i : scratch.order) choose_for(rows[i], best[i]);
}

}  // namespace hlmb
