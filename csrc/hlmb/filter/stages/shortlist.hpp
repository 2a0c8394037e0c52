// What a crowded gate keeps of its candidates.
#pragma once

#include <bit>
#include <cmath>
#include <limits>
#include <numbers>

#include "hlmb/filter/stages/sweep.hpp"

namespace hlmb {

// A detection that a component's search has turned up.
struct Candidate {
    std::int32_t detection;
    float log_sample_weight = 0;  // of how many it stands for, if it was drawn from a crowd
    double log_density = 0;       // the best estimate so far, up to a constant of the component
};

// One component as a scan sees it.
struct PredictedMeasurement {
    ConstComponent state;  // at the time of the last detection
    const Sweep& sweep;
    std::size_t component;
};

struct ShortlistWorkspace {
    std::vector<std::int32_t> detections;
    std::vector<double> rough_log_densities, ranked_log_weights;
    std::vector<std::pair<double, Candidate>> by_priority;
};

// Some detections are always worth a trial, however few components a mixture may keep.
inline std::size_t trials_worth_making(const Pruning& pruning) { return std::max(pruning.components, 8); }

// A pair lighter than this could hardly change what its detection is taken for.
inline constexpr double kFaintWeight = 0.05;

// A component keeps at most this many detections, and fewer the more crowded its gate is. A dense cluster of
// any size then has about the square of this many pairs, which bounds its time and memory.
inline constexpr std::size_t kMostHits = 512, kFewestHits = 32;

inline double rough_log_density(const UpdateContext& context, const PredictedMeasurement& predicted,
                                std::int32_t detection) {
    const MeasurementSpace& space = context.measurement.space();
    const Measurements& given = context.scan.measurements;
    const double delay = context.scan.delay(detection) - context.delay.low;
    const int steps = predicted.sweep.times() - 1;
    const double place = delay > 0 ? steps * delay / (context.delay.high - context.delay.low) : 0;
    const int step = std::min(static_cast<int>(place), std::max(steps - 1, 0));
    const ConstComponent later = predicted.sweep.measurement(step, predicted.component);
    const ConstComponent earlier =
        predicted.sweep.measurement(std::min(step + 1, steps), predicted.component);
    const double earliness = place - step;
    double distance = 0, determinant = 1;
    for (int axis = 0; axis < space.size; ++axis) {
        const double late = later.mean()[axis], late_variance = later.variance(axis);
        double mean = late + earliness * space.difference(axis, earlier.mean()[axis], late);
        // Far from a turning sensor, the chord between two times misses the arc by many times the noise.
        if (steps > 1) {
            mean -= earliness * (1 - earliness) / 2 *
                    predicted.sweep.bend(space, std::max(step, 1), predicted.component, axis);
        }
        const double widest = late_variance + earliness * (earlier.variance(axis) - late_variance);
        const double noise = context.measurement.variance_of(context.scan, detection, axis);
        const double error = space.difference(axis, given[detection][axis], mean);
        const double variance = std::max(widest - context.noise(axis, axis), 0.0) + noise;
        // A range rate that is missing, or may lie in any fold, is as likely as a false alarm's.
        if (space.is_range_rate(axis) &&
            (std::isnan(error) || kFullTurn * variance > space.period[axis] * space.period[axis])) {
            determinant *= context.measurement.rate_span() * context.measurement.rate_span();
            continue;
        }
        distance += error * error / variance;
        determinant *= kFullTurn * variance;
    }
    return -(distance + std::log(determinant)) / 2;
}

// Its log weight against the background, if the track's echoes were like a new target's.
inline double rough_log_weight(const Background& background, const Candidate& candidate) {
    const double log_weight = candidate.log_density + background.log_newborn_echo[candidate.detection] -
                              background.log_intensity[candidate.detection];
    return std::isnan(log_weight) ? -std::numeric_limits<double>::infinity() : log_weight;
}

// Gives each candidate a density that ignores all correlations, at a small part of the cost of a trial
// update. Then keeps those that a mixture has room for, and any other that could claim its detection.
// `prior_odds` turns a density into a pair's weight, leaving amplitude and background aside.
// A track whose gate holds a crowd of faint pairs thus counts as missed by all but the likeliest, and fades
// no slower than it would in a clear sky.
inline void keep_likeliest(const UpdateContext& context, const PredictedMeasurement& predicted,
                           double prior_odds, std::vector<Candidate>& candidates,
                           ShortlistWorkspace& workspace) {
    const std::size_t room = trials_worth_making(context.settings.pruning);
    const std::size_t count = candidates.size();
    if (count <= room) return;
    if (predicted.sweep.non_gaussian(predicted.component) || context.heights.count > 1) {
        workspace.detections.resize(count);
        workspace.rough_log_densities.resize(count);
        std::ranges::transform(candidates, workspace.detections.begin(), &Candidate::detection);
        context.measurement.rough_log_densities(predicted.state, context.delay.low, context.scan,
                                                workspace.detections, workspace.rough_log_densities.data());
        for (std::size_t i = 0; i < count; ++i) candidates[i].log_density = workspace.rough_log_densities[i];
    } else {
        for (Candidate& each : candidates) {
            each.log_density = rough_log_density(context, predicted, each.detection);
        }
    }
    const auto log_weight = [&](const Candidate& each) { return rough_log_weight(context.background, each); };
    std::vector<double>& ranked = workspace.ranked_log_weights;
    ranked.resize(count);
    std::ranges::transform(candidates, ranked.begin(), log_weight);
    std::nth_element(ranked.data(), &ranked[room], ranked.data() + count, std::greater{});
    const double bar = std::min(ranked[room], std::log(kFaintWeight / prior_odds));
    std::erase_if(candidates, [&](const Candidate& each) { return log_weight(each) <= bar; });
}

// Bounds the number of candidates, and lets those that it keeps stand for the rest.
// Priority sampling (Duffield, Lund and Thorup, 2007), which keeps each weight right on average. Were each
// track to take its likeliest, those of a dense cluster would all take the same, and the rest would start new
// tracks.
inline void sample_crowd(const Background& background, std::int64_t label, std::vector<Candidate>& candidates,
                         ShortlistWorkspace& workspace) {
    if (candidates.size() <= kMostHits) return;
    const std::size_t keep = std::max(kMostHits * kMostHits / candidates.size(), kFewestHits);

    // A priority is log(weight / u) for a uniform u, and `bar` is the highest of those that are not kept.
    auto& heap = workspace.by_priority;
    heap.clear();
    const auto higher = [](const auto& a, const auto& b) { return a.first > b.first; };
    double bar = -std::numeric_limits<double>::infinity();
    for (const Candidate& each : candidates) {
        const std::uint64_t lot = stream_key(label, each.detection) | 1;
        const double log_weight = rough_log_weight(background, each);
        if (log_weight + (std::countl_zero(lot) + 1) * std::numbers::ln2 <= bar) continue;
        heap.emplace_back(log_weight - std::log(static_cast<double>(lot) * 0x1p-64), each);
        std::ranges::push_heap(heap, higher);
        if (heap.size() <= keep) continue;
        bar = std::max(bar, heap.front().first);
        std::ranges::pop_heap(heap, higher);
        heap.pop_back();
    }
    candidates.clear();
    for (auto [priority, each] : heap) {
        each.log_sample_weight = static_cast<float>(std::max(bar - rough_log_weight(background, each), 0.0));
        candidates.push_back(each);
    }
}

}  // namespace hlmb
