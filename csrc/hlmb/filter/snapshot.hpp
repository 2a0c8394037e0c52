// All that a tracker has learnt, as flat arrays. With the same settings it continues bit for bit.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "hlmb/filter/scan.hpp"

namespace hlmb {

struct Clock {
    std::optional<double> time = {};  // absent before the first scan
    std::uint64_t steps = 0;          // predictions and updates so far; each has its own random streams
    int sensor = 0;                   // that made the last scan
};

struct Snapshot {
    Clock clock;
    std::int64_t next_label = 0;
    std::vector<double> sensors;  // for each: its undetected targets, then its clutter model's state

    // For each track.
    std::vector<std::int64_t> labels, detections, confirmed, counts;
    std::vector<double> existences, signatures;  // the second are the table's sensor states

    std::vector<double> components;  // the records of all tracks, one track after another
};

// Refuses a saved state that has this fault, unless the condition holds.
void require_sound(bool holds, const char* fault);

// The same for one track's Gaussians and sensor states, which must be finite.
void check_density(const Model& model, const TrackBlock& block, std::size_t track);

Snapshot take_snapshot(const Model& model, const Table& table, const Clock& clock);

// Throws std::invalid_argument if no tracker with this model could have taken the snapshot.
Table read_table(const Model& model, const Snapshot& snapshot);

// The same, after which it gives the sensors back what they had learnt.
Table restore_snapshot(Model& model, const Snapshot& snapshot);

}  // namespace hlmb
