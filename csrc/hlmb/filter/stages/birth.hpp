// Birth: what no track explains is clutter or new. If no track caused detection j with the chance u_j,
//
//     r = u_j · b_j / (κ_j + b_j).
//
// A newborn has one Gaussian for each mean of the birth density and each motion mode.
#pragma once

#include <cstring>

#include "hlmb/filter/stages/associate.hpp"
#include "hlmb/filter/stages/no_birth.hpp"

namespace hlmb {

struct BirthWorkspace {
    struct Own {
        Components started;
        std::vector<double> mean_weights;  // for each mean, then each newborn
        TimingWorkspace timing;
        SnrWorkspace snr;
    };
    PerThread<Own> own;
    std::vector<std::int32_t> parents = {}, parents_in_run = {};  // the detections that start tracks
};

// Copies a Gaussian to one component for each motion mode from `first` on.
inline void spread_over_modes(const Motion& motion, ConstComponent source, Components& to,
                              std::size_t first) {
    for (int mode = 0; mode < motion.modes(); ++mode) {
        const Component copy = to[first + mode];
        copy.assign(source);
        copy.weight() = motion.mode_share(mode);
        copy.set_mode(mode);
    }
}

// Only `seen_by`, if any, has heard an echo of the track.
inline void start_sensor_states(const Model& model, TrackBlock& block, std::size_t track, double time,
                                const Sensor* seen_by, Model::Echo echo, SnrWorkspace& workspace) {
    for (const Sensor& sensor : model.sensors) {
        const bool seen = &sensor == seen_by;
        sensor.p_visible(block, track) = seen ? 1 : sensor.visible_share();
        model.start_snr(sensor, block, track, time, seen ? echo : Model::Echo{}, workspace);
    }
}

// Fills the mixtures of these tracks, each at the time of its parent detection.
inline void start_mixtures(const UpdateContext& context, DetectionIndices parents, const Track* tracks,
                           Components& components, BirthWorkspace::Own& workspace) {
    const Motion& motion = context.model.motion;
    const std::vector<Matrix>& means = context.model.birth_means;
    const std::size_t count = parents.size();
    workspace.started.reset(motion.state_size(), count);
    double* weights = room_in(workspace.mean_weights, means.size() * count);
    for (std::size_t k = 0; k < means.size(); ++k) {
        context.measurement.start(context.scan, parents, means[k], workspace.started, weights + k * count,
                                  workspace.timing.measurement);
        for (std::size_t i = 0; i < count; ++i) {
            spread_over_modes(motion, workspace.started[i], components, tracks[i].first + k * motion.modes());
        }
    }
    for (std::size_t i = 0; means.size() > 1 && i < count; ++i) {
        double best = std::numeric_limits<double>::lowest(), total = 0;
        for (std::size_t k = 0; k < means.size(); ++k) best = std::max(best, weights[k * count + i]);
        for (std::size_t k = 0; k < means.size(); ++k) {
            double& own = weights[k * count + i];
            total += own = own < best ? std::exp(std::max(own - best, -100.0)) : 1;
        }
        for (int c = 0; c < tracks[i].count; ++c) {
            components[tracks[i].first + c].weight() *= weights[c / motion.modes() * count + i] / total;
        }
    }
}

// Takes the newborns of earlier detections on to the time of the scan.
inline void catch_up_newborns(const UpdateContext& context, DetectionIndices parents, const Track* tracks,
                              Components& components, BirthWorkspace::Own& workspace) {
    if (!context.scan.times) return;
    double* steps = room_in(workspace.timing.steps, components.size());
    for (std::size_t i = 0; i < parents.size(); ++i) {
        std::fill_n(&steps[tracks[i].first], tracks[i].count, context.scan.delay(parents[i]));
    }
    context.model.motion.predict(components, TimeSteps{steps}, workspace.timing.motion, tracks[0].first);
}

// The detections that are likely enough to be new targets.
inline DetectionIndices find_parents(const UpdateContext& context, const Grid& grid,
                                     const Association& association, Workers workers,
                                     BirthWorkspace& workspace) {
    const BirthSettings& birth = context.settings.birth;
    if (!context.measurement.starts_tracks() || !birth.sites.empty() ||
        (birth.rate == 0 && birth.initial == 0.0))
        return {};
    constexpr std::size_t kRun = 16384;
    const Background& background = context.background;
    const std::size_t count = context.scan.count, runs = (count + kRun - 1) / kRun;
    std::int32_t *parents = room_in(workspace.parents, count),
                 *found = room_in(workspace.parents_in_run, runs);
    workers.for_runs(
        count, kRun,
        [&, least = context.least_existence](std::size_t first, std::size_t length, std::size_t) {
            std::int32_t* next = parents + first;
            const double* share = background.newborn_share.data();
            for (std::size_t j = first; j < first + length; ++j) {
                if (share[j] < least || newborn_existence(background, association, j) < least) continue;
                if (!background.ignored(j) && may_start_track(context, grid, j)) {
                    *next++ = static_cast<std::int32_t>(j);
                }
            }
            found[first / kRun] = static_cast<std::int32_t>(next - parents - first);
        });
    std::size_t total = runs > 0 ? found[0] : 0;
    for (std::size_t run = 1; run < runs; total += found[run++]) {
        std::memmove(parents + total, parents + run * kRun, found[run] * sizeof *parents);
    }
    return {parents, total};
}

// Starts a track at each of these detections.
inline void give_birth(const UpdateContext& context, DetectionIndices all_parents,
                       const Association& association, Table& table, Workers workers,
                       BirthWorkspace& workspace) {
    if (all_parents.empty()) return;
    const Model& model = context.model;
    const Settings& settings = model.settings;
    const Background& background = context.background;
    const std::int64_t first_label = table.next_label;
    const Place place = table.extend(
        all_parents.size(), static_cast<int>(model.birth_means.size()) * model.motion.modes(), workers);
    workers.for_each(table.blocks().size() - place.block, [&](std::size_t b, std::size_t thread) {
        TrackBlock& block = table.blocks()[place.block + b];
        BirthWorkspace::Own& own = workspace.own[thread];
        const std::size_t first = b == 0 ? place.track : 0;
        const DetectionIndices parents =
            all_parents.subspan(block.labels[first] - first_label, block.size() - first);
        start_mixtures(context, parents, &block.tracks[first], block.components, own);
        catch_up_newborns(context, parents, &block.tracks[first], block.components, own);
        for (std::size_t i = first; i < block.size(); ++i) {
            const std::int32_t parent = parents[i - first];
            Track& track = block.tracks[i];
            track.existence = newborn_existence(background, association, parent);
            track.confirmed = settings.extraction.confirms_alone(track.existence);
            const bool taken =
                association.chosen_by[parent] != kMissed && track.existence >= settings.extraction.confirm;
            track.detection = taken ? -1 : context.scan.row(parent);
            start_sensor_states(model, block, i, context.scan.time, &context.sensor, background.echo(parent),
                                own.snr);
        }
    });
    // Only a newborn that has been moved on from its detection's time can be unsound.
    if (context.scan.times) table.drop_unsound(first_label);
}

// Adds a track at a known place, and returns its label.
inline std::int64_t add_track(const Model& model, const BirthSite& site, double time, Table& table,
                              BirthWorkspace& workspace) {
    const Place place = table.extend(1, model.motion.modes());
    TrackBlock& block = table.blocks()[place.block];
    Track& track = block.tracks[place.track];
    BirthWorkspace::Own& own = workspace.own[0];
    track.existence = site.existence;
    own.started.reset(model.motion.state_size(), 1);
    own.started[0].set(site.mean, site.covariance);
    spread_over_modes(model.motion, own.started[0], block.components, track.first);
    start_sensor_states(model, block, place.track, time, nullptr, {}, own.snr);
    return block.labels[place.track];
}

}  // namespace hlmb
