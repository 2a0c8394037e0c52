// Gate: finds, for each component c of weight w_c, the detections z with
//
//     (z − ẑ_c)ᵀ S_c⁻¹ (z − ẑ_c) ≤ gate²,
//
// and their likelihoods w_c N(z; ẑ_c, S_c). Where ẑ or S depends on the detection, a trial update gives them.
#pragma once

#include <utility>

#include "hlmb/filter/stages/field_of_view.hpp"
#include "hlmb/filter/stages/grid.hpp"
#include "hlmb/filter/stages/pairs.hpp"
#include "hlmb/filter/stages/shortlist.hpp"
#include "hlmb/simd/vector_math.hpp"

namespace hlmb {

// The gates of one block. A hit that fails its trial stays, with a likelihood of 0.
struct Gates {
    std::vector<std::int32_t> starts;  // where each component's hits start
    std::vector<double> factors;
    std::vector<std::uint64_t> tags;  // as in Hits
    std::vector<double> densities;    // their logarithms until the end
    std::vector<double> p_in_view;    // for each component; empty if the sensor sees everywhere

    std::int32_t detection(std::size_t hit) const { return static_cast<std::int32_t>(tags[hit]); }
    std::int32_t component(std::size_t hit) const { return static_cast<std::int32_t>(tags[hit] >> 32); }
    double likelihood(std::size_t hit) const { return factors[component(hit)] * densities[hit]; }
};

struct GateWorkspace {
    static constexpr std::size_t kTrials = 128;  // are made at a time

    Gates gates;  // the result
    Sweep sweep;
    std::vector<double> least_densities;  // for each component
    std::vector<SearchRegion> regions;
    std::vector<Candidate> candidates;
    Components trials;
    std::array<std::int32_t, kTrials> trial_hits;
    ShortlistWorkspace shortlist;
    TimingWorkspace timing;
};

// For each component, the density below which its part of a pair's weight is sure to be negligible. Null
// where there is no such bound: an echo's amplitude can outweigh any distance.
inline const double* find_least_densities(const UpdateContext& context, const Sweep& sweep, TrackBlock& block,
                                          std::vector<double>& buffer) {
    if (context.least_intensity == 0 || context.measurement.size() != 2 || context.scan.measurements.noise) {
        return nullptr;
    }
    double* least = room_in(buffer, block.components.size());
    const bool several_modes = context.model.motion.modes() > 1;
    for (std::size_t i = 0; i < block.size(); ++i) {
        const Track& track = block.tracks[i];
        const double pd = context.pd_in_view(block, i);
        const TrackOdds at_most = odds_of(context, {1, pd}, track.existence);
        const double own = context.least_intensity * at_most.negligible / (at_most.detection * pd);
        // Each mode is pruned against itself. Otherwise a light one would get no detection, and could never
        // recover.
        double of_mode[kMaxModes] = {};
        for (std::int32_t c = track.first; several_modes && c < track.first + track.count; ++c) {
            of_mode[block.components[c].mode()] += block.components[c].weight();
        }
        for (std::int32_t c = track.first; c < track.first + track.count; ++c) {
            const ConstComponent component = block.components[c];
            const double whole = several_modes ? of_mode[component.mode()] : 1;
            least[c] = sweep.non_gaussian(c) ? 0 : own * whole / component.weight();
        }
    }
    return least;
}

// Gates one block. The usual case has two coordinates, and one innovation covariance for all detections, so
// that a search of its ellipse is all that a Gaussian needs. Any other searches a box, and makes a trial
// update with each candidate.
class BlockGate {
  public:
    BlockGate(const UpdateContext& context, const Grid& grid, TrackBlock& block, Components& kept_trials,
              GateWorkspace& workspace)
        : context_(context), grid_(grid), block_(block), kept_trials_(kept_trials), workspace_(workspace) {}

    void run() {
        const std::size_t count = block_.components.size();
        kept_trials_.reset(block_.components.state_size());
        workspace_.sweep.predict(context_, block_.components, workspace_.timing);
        find_p_in_view(context_, sweep_, count, gates_.p_in_view);
        find_regions(count);
        room_in(gates_.starts, count + 1)[0] = 0;

        const bool all_ellipses = one_ellipse_ && !sweep_.any_non_gaussian();
        for (std::size_t first = 0, last = 0; first < count; first = last) {
            last = all_ellipses || !one_ellipse_ ? count : first + 1;
            while (last < count && by_trial(last) == by_trial(first)) ++last;
            last = search(first, last);
            // Only the last component of a search can be crowded.
            thin_out(by_trial(first) ? first : last - 1, last);
        }
        make_trials();
        const std::size_t hits = gates_.starts[count];
        vector_exp(gates_.densities.data(), gates_.densities.data(), hits);
    }

  private:
    bool by_trial(std::size_t c) const { return !one_ellipse_ || sweep_.non_gaussian(c); }

    void find_regions(std::size_t count) {
        SearchRegion* regions = room_in(workspace_.regions, count);
        double* factors = room_in(gates_.factors, count);
        const double* least = find_least_densities(context_, sweep_, block_, workspace_.least_densities);
        dispatch([&](auto isa) {
            Search<isa>::find_regions(sweep_.measurements(), periods_, context_.settings.gate, least, regions,
                                      factors);
        });
        for (std::size_t c = 0; c < count; ++c) {
            const double factor = block_.components[c].weight() * (by_trial(c) ? 1 : factors[c]);
            factors[c] = std::isnormal(factor) ? factor : 0;
        }
        for (std::size_t c = 0; sweep_.any_non_gaussian() && c < count; ++c) {
            if (!sweep_.non_gaussian(c)) continue;
            SearchRegion& own = regions[c];
            const auto [u, v] =
                context_.measurement.widen({Interval{own.u - own.half_u, own.u + own.half_u},
                                            Interval{own.v - own.half_v, own.v + own.half_v}});
            own = {(u.low + u.high) / 2, (v.low + v.high) / 2, (u.high - u.low) / 2, (v.high - v.low) / 2};
        }
    }

    // Does at least the first of these components, and returns the first that it has not done.
    std::size_t search(std::size_t first, std::size_t last) {
        for (std::size_t room = std::max<std::size_t>(gates_.tags.size(), 64);; room *= 2) {
            const Hits hits{room_in(gates_.tags, room), room_in(gates_.densities, room), room,
                            gates_.starts.data()};
            const std::size_t next = dispatch([&](auto isa) {
                return Search<isa>::find_hits(grid_.view(), periods_, workspace_.regions.data(),
                                              !by_trial(first), first, last, kMostHits, hits);
            });
            if (next > first) return next;
        }
    }

    // Shortens the lists of these components, which are the last so far, and queues the trials that they
    // need.
    void thin_out(std::size_t first, std::size_t last) {
        std::int32_t* starts = gates_.starts.data();
        if (!by_trial(first) && static_cast<std::size_t>(starts[last] - starts[first]) <= kMostHits) return;
        std::uint64_t* tags = gates_.tags.data();
        double* exponents = gates_.densities.data();
        const std::size_t few = trials_worth_making(context_.settings.pruning);
        std::int32_t next = starts[first], kept = next;
        for (std::size_t c = first; c < last; starts[++c] = kept) {
            const std::int32_t end = starts[c + 1];
            const auto keep = [&, tried = by_trial(c)](std::uint64_t tag, double exponent) {
                tags[kept] = tag;
                exponents[kept] = exponent;
                if (tried) queue_trial(kept);
                ++kept;
            };
            if (static_cast<std::size_t>(end - next) <= std::min(few, kMostHits)) {
                for (; next < end; ++next) keep(tags[next], 0);
                continue;
            }
            for (const Candidate& each : shortlist(c, std::exchange(next, end), end)) {
                keep(c << 32 | each.detection, each.log_sample_weight + (by_trial(c) ? 0 : each.log_density));
            }
        }
    }

    const std::vector<Candidate>& shortlist(std::size_t c, std::int32_t first, std::int32_t last) {
        std::vector<Candidate>& candidates = workspace_.candidates;
        candidates.resize(last - first);
        for (std::int32_t hit = first; hit < last; ++hit) {
            candidates[hit - first] = {gates_.detection(hit), 0, by_trial(c) ? 0 : gates_.densities[hit]};
        }
        while (block_.tracks[track_].first + block_.tracks[track_].count <= static_cast<std::int32_t>(c)) {
            ++track_;
        }
        if (by_trial(c)) {
            const double seen = block_.tracks[track_].existence * context_.pd_in_view(block_, track_);
            const Components& moved =
                context_.scan.times ? sweep_.predictions()[0].states : block_.components;
            keep_likeliest(context_, {moved[c], sweep_, c}, block_.components[c].weight() * seen / (1 - seen),
                           candidates, workspace_.shortlist);
        }
        sample_crowd(context_.background, block_.labels[track_], candidates, workspace_.shortlist);
        return candidates;
    }

    void queue_trial(std::int32_t hit) {
        workspace_.trial_hits[queued_] = hit;
        if (++queued_ == GateWorkspace::kTrials) make_trials();
    }

    void make_trials() {
        const std::size_t count = std::exchange(queued_, 0);
        if (count == 0) return;
        std::int32_t parents[GateWorkspace::kTrials], detections[GateWorkspace::kTrials];
        for (std::size_t i = 0; i < count; ++i) {
            parents[i] = gates_.component(workspace_.trial_hits[i]);
            detections[i] = gates_.detection(workspace_.trial_hits[i]);
        }
        double log_density[GateWorkspace::kTrials], distance[GateWorkspace::kTrials];
        context_.correct(block_.components, parents, {detections, count}, workspace_.trials,
                         workspace_.timing, log_density, distance);
        if (context_.keeps_trials()) kept_trials_.append(workspace_.trials);
        const double limit = context_.settings.gate * context_.settings.gate;
        for (std::size_t i = 0; i < count; ++i) {
            gates_.densities[workspace_.trial_hits[i]] +=
                distance[i] <= limit ? log_density[i] : -std::numeric_limits<double>::infinity();
        }
    }

    const UpdateContext& context_;
    const Grid& grid_;
    TrackBlock& block_;
    Components& kept_trials_;
    GateWorkspace& workspace_;
    Gates& gates_ = workspace_.gates;
    const Sweep& sweep_ = workspace_.sweep;
    const Periods periods_{context_.measurement.space().period[0], context_.measurement.space().period[1]};
    const bool one_ellipse_ = context_.measurement.size() == 2 && !context_.scan.times &&
                              !context_.scan.measurements.noise && !context_.scan.heights;
    std::size_t queued_ = 0;  // trials
    std::size_t track_ = 0;   // of the last component that needed a shortlist
};

// If the context keeps trials, `kept_trials` gets one for each hit.
inline const Gates& gate(const UpdateContext& context, const Grid& grid, TrackBlock& block,
                         Components& kept_trials, GateWorkspace& workspace) {
    BlockGate(context, grid, block, kept_trials, workspace).run();
    return workspace.gates;
}

}  // namespace hlmb
