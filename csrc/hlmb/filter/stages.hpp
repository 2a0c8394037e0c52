// The stages of a scan that work on one block of tracks at a time.
#pragma once

#include <cstdint>
#include <span>

#include "hlmb/filter/association.hpp"
#include "hlmb/filter/grid.hpp"
#include "hlmb/filter/model.hpp"

namespace hlmb {

// One step of time, worked out once for all blocks.
struct Interlude {
    const Model& model;
    double dt, survival;
    Matrix switching;  // between motion modes; empty if there is one
    std::uint64_t key;
};

// Leaves the Gaussians where they are: the caller moves them, now or during the update.
void predict(const Interlude& interlude, TrackBlock& block, Scratch& scratch);

// One scan, as all blocks see it.
struct Look {
    const Model& model;
    const Sensor& sensor;
    const Scan& scan;
    const Background& background;
    std::uint64_t key;
    double least_existence;

    // When detections have times of their own, the Gaussians stay `lag` seconds behind the scan. Each then
    // goes to its detection's time, is corrected there, and goes on to the scan's.
    double lag = 0;
    Interval delay = {};  // the least and the greatest delay_of()
    Matrix noise = {};    // no detection's variances exceed these

    double delay_of(std::size_t detection) const {
        return scan.times ? scan.time - scan.times[detection] : 0;
    }
    SnrBatch snr_states(TrackBlock& block) const {
        return sensor.snr_states(block, model.signature_width, key);
    }
    double& visible(TrackBlock& block, std::size_t track) const {
        return block.signatures[track * model.signature_width + sensor.offset()];
    }
    // The chance that an echo above the threshold is reported, if the track is in view.
    double reach(TrackBlock& block, std::size_t track) const {
        return sensor.settings().detection_probability * visible(block, track);
    }

    // Takes component i to the time of detection i and updates it with that detection.
    void correct(Components& components, std::span<const std::int32_t> detections, Scratch& scratch,
                 double* log_likelihood = nullptr, double* distance = nullptr) const;
    // Takes it on from there to the time of the scan.
    void catch_up(Components& components, std::span<const std::int32_t> detections, Scratch& scratch) const;
};

Look make_look(const Model& model, const Scan& scan, const Background& background, double lag,
               std::uint64_t key);

// Indexes the detections in cells that suit the gates of these tracks.
void index_detections(const Look& look, const Table& table, Grid& grid, Workers& workers);

// Links each component to the detections within its gate.
void gate(const Look& look, const Grid& grid, TrackBlock& block, Scratch& scratch);

// Gathers the links into pairs, and gives each pair its cost.
void score(const Look& look, TrackBlock& block, Scratch& scratch);

// Replaces each track by the mixture of its outcomes, reduced. A track that is pruned is left with no
// components.
void update_and_reduce(const Look& look, const Association& association, TrackBlock& block, Scratch& scratch);

}  // namespace hlmb
