// Gate: finds, for each component c of weight w_c, the detections z with
//
//     (z − ẑ_c)ᵀ S_c⁻¹ (z − ẑ_c) ≤ gate²,
//
// and their likelihoods w_c N(z; ẑ_c, S_c). Where ẑ or S depends on the detection, a trial update gives them.
#pragma once

#include <tuple>

#include "hlmb/filter/stages/grid.hpp"
#include "hlmb/filter/stages/shortlist.hpp"

namespace hlmb {

// The gates of one block.
struct Gates {
    struct Hit {
        std::int32_t detection, component;
        double likelihood;

        bool operator<(const Hit& other) const {
            return std::tie(detection, component) < std::tie(other.detection, other.component);
        }
    };
    std::vector<Hit> hits;             // by track, then detection, then component
    std::vector<std::int32_t> starts;  // where each track's hits start
    std::vector<double> p_in_view;     // for each component; empty if the sensor sees everywhere
};

struct GateWorkspace {
    Gates gates;  // the result
    Sweep sweep;
    std::vector<Candidate> candidates;
    Components trials;
    std::vector<std::int32_t> trial_detections;
    std::vector<double> trial_log_densities, trial_distances;
    ShortlistWorkspace shortlist;
    TimingWorkspace timing;
};

inline Box gate_box(ConstComponent measurement, double gate) {
    Box box = {};
    for (int axis = 0; axis < std::min(measurement.size, 2); ++axis) {
        const double half_width = gate * std::sqrt(measurement.variance(axis));
        box[axis] = {measurement.mean()[axis] - half_width, measurement.mean()[axis] + half_width};
    }
    return box;
}

// The chance that the measurement falls within the field of view, coordinate by coordinate.
inline double p_in_view(const UpdateContext& context, ConstComponent measurement) {
    const MeasurementSpace& space = context.measurement.space();
    const std::vector<Interval>& view = context.sensor.settings.field_of_view;
    double chance = 1;
    for (int axis = 0; axis < std::ssize(view); ++axis) {
        const double half = (view[axis].high - view[axis].low) / 2;
        if (2 * half >= space.period[axis]) continue;
        const double gap = std::abs(space.difference(axis, measurement.mean()[axis], view[axis].low + half));
        const double scale = std::sqrt(2 * measurement.variance(axis));
        chance *= (std::erfc((gap - half) / scale) - std::erfc((gap + half) / scale)) / 2;
    }
    return chance;
}

// The usual case: two coordinates, and one innovation covariance for all detections. Leaves −d²/2 in each
// candidate, and returns the factor that makes its exponential a density.
inline double search_ellipse(const UpdateContext& context, const Grid& grid, ConstComponent measurement,
                             std::vector<Candidate>& candidates) {
    const MeasurementSpace& space = context.measurement.space();
    const double u = measurement.mean()[0], v = measurement.mean()[1], gate = context.settings.gate;
    const double per_u = 1 / measurement.variance(0), slope = measurement.covariance()[1] * per_u;
    const double per_v = 1 / (measurement.variance(1) - slope * measurement.covariance()[1]);
    const auto search = [&](auto difference) {
        grid.search(gate_box(measurement, gate), [=, &candidates](const Grid::Entry& entry) {
            const double du = difference(0, entry.u, u), dv = difference(1, entry.v, v) - slope * du;
            const double distance = du * du * per_u + dv * dv * per_v;
            if (distance <= gate * gate) candidates.push_back({entry.detection, 1, -distance / 2});
        });
    };
    if (space.periodic(0) || space.periodic(1)) {
        search([&](int axis, double to, double from) { return space.difference(axis, to, from); });
    } else {
        search([](int, double to, double from) { return to - from; });
    }
    return std::sqrt(per_u * per_v) / kFullTurn;
}

inline void search_box(const MeasurementSpace& space, const Grid& grid, const Box& box,
                       std::vector<Candidate>& candidates) {
    const auto outside = [&](int axis, double value) {
        const double nearest = space.nearest(axis, value, (box[axis].low + box[axis].high) / 2);
        return nearest < box[axis].low || nearest > box[axis].high;
    };
    grid.search(box, [&](const Grid::Entry& entry) {
        if (!outside(0, entry.u) && !outside(1, entry.v)) candidates.push_back({entry.detection});
    });
}

// Every other case: a trial update with each candidate. Keeps those within the gate, with their log
// densities.
inline void try_each(const UpdateContext& context, ConstComponent component, GateWorkspace& workspace) {
    std::vector<Candidate>& candidates = workspace.candidates;
    if (candidates.empty()) return;
    workspace.trials.reset(component.size);
    workspace.trial_detections.clear();
    for (const Candidate& candidate : candidates) {
        workspace.trials.append(component);
        workspace.trial_detections.push_back(candidate.detection);
    }
    double* log_density = room_in(workspace.trial_log_densities, candidates.size());
    double* distance = room_in(workspace.trial_distances, candidates.size());
    context.correct(workspace.trials, workspace.trial_detections, workspace.timing, log_density, distance);
    const double gate = context.settings.gate;
    std::size_t kept = 0;
    for (std::size_t i = 0; i < candidates.size(); ++i) {
        candidates[i].log_density = log_density[i];
        if (distance[i] <= gate * gate) candidates[kept++] = candidates[i];
    }
    candidates.resize(kept);
}

inline const Gates& gate(const UpdateContext& context, const Grid& grid, TrackBlock& block,
                         GateWorkspace& workspace) {
    const MeasurementModel& model = context.measurement;
    const bool timed = context.scan.times != nullptr;
    const Sweep& sweep = workspace.sweep;
    const bool one_ellipse =
        model.size() == 2 && !timed && !context.scan.measurements.noise && !context.scan.heights;
    workspace.sweep.predict(context, block.components, workspace.timing);
    const Components& late = sweep.predictions()[0].measurements;
    const Components& moved = timed ? sweep.predictions()[0].states : block.components;

    Gates& gates = workspace.gates;
    std::vector<Candidate>& candidates = workspace.candidates;
    gates.hits.clear();
    gates.starts.assign(1, 0);
    for (std::size_t i = 0; i < block.size(); ++i) {
        const Track& track = block.tracks[i];
        for (std::int32_t c = track.first; c < track.first + track.count; ++c) {
            const Component component = block.components[c];
            double factor = component.weight();
            candidates.clear();
            if (one_ellipse && !sweep.non_gaussian(c)) {
                factor *= search_ellipse(context, grid, late[c], candidates);
                sample_crowd(context.background, block.labels[i], candidates, workspace.shortlist);
            } else {
                const PredictedMeasurement predicted{moved[c], sweep, static_cast<std::size_t>(c)};
                const double seen = track.existence * context.pd_in_view(block, i);
                const double prior_odds = component.weight() * seen / (1 - seen);
                search_box(model.space(), grid, sweep.box(context, c), candidates);
                keep_likeliest(context, predicted, prior_odds, candidates, workspace.shortlist);
                sample_crowd(context.background, block.labels[i], candidates, workspace.shortlist);
                try_each(context, component, workspace);
            }
            for (const auto [detection, sample_weight, log_density] : candidates) {
                const double likelihood = factor * sample_weight * std::exp(log_density);
                if (std::isnormal(likelihood)) gates.hits.push_back({detection, c, likelihood});
            }
        }
        // One order whatever the grid's, so that sums round alike.
        std::sort(gates.hits.begin() + gates.starts.back(), gates.hits.end());
        gates.starts.push_back(static_cast<std::int32_t>(gates.hits.size()));
    }

    // Nothing says when a track that gave no detection was looked at, so a moving view is averaged over the
    // scan.
    const bool moving = model.pose() && model.pose()->moves();
    const std::span views =
        sweep.predictions().first(moving || context.scan.heights ? sweep.predictions().size() : 1);
    gates.p_in_view.assign(context.sensor.settings.field_of_view.empty() ? 0 : late.size(), 0);
    for (std::size_t c = 0; c < gates.p_in_view.size(); ++c) {
        for (const Prediction& view : views) gates.p_in_view[c] += p_in_view(context, view.measurements[c]);
        gates.p_in_view[c] /= static_cast<double>(views.size());
    }
    return gates;
}

}  // namespace hlmb
