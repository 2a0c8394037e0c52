// What hindsight needs of past scans: how each was made, and the detections that each track took.
#pragma once

#include <deque>

#include "hlmb/filter/snapshot.hpp"

namespace hlmb {

struct RecordedScan {
    double time = 0;
    int sensor = 0;
    Pose pose = {};
    bool timed = false, has_heights = false;
    double newborns = 0;  // the first detections of new targets that it was expected to hold
};

// A detection, with its entries in the scan and in the Background.
struct RecordedEcho {
    std::int64_t scan = 0, row = 0;
    std::array<double, kMaxMeasurement> measurement = {};
    std::vector<double> noise = {};  // a square matrix, or empty for the sensor's own
    double time = 0, height = 0;
    double power = 0, level = 1, range = 0;
    double log_intensity = 0, log_newborn_echo = 0, newborn_share = 0;

    // Of its track, after this scan. The variance is that of a prediction over one more interval like the
    // last.
    std::array<double, 3> position = {}, position_variance = {1, 1, 1};
    bool confirmed = false;

    bool ambiguous = false;  // another track was so near that it may be that one's echo
};

// One target as it stands after a scan, given that it exists.
struct TargetDensity {
    TrackBlock block;  // of one track
    std::int64_t scan = 0;
    // Of its detections so far and its still being there, against their all being clutter.
    double log_odds = 0;
};

struct RecordedTrack {
    std::int64_t label = 0;
    bool confirmed = false;  // at any time
    std::vector<RecordedEcho> echoes = {};
    // Its density after its first echo, if it had a past before that. Nothing can then be joined in front.
    std::optional<TargetDensity> anchor = {};
};

struct Record {
    std::int64_t first_scan = 0;  // the number of the oldest that is kept
    std::deque<RecordedScan> scans = {};

    // Those that the table still holds are in order of label. Of the rest, only the confirmed are kept.
    std::vector<RecordedTrack> open = {}, ended = {};

    std::int64_t last_scan() const { return first_scan + std::ssize(scans) - 1; }
    const RecordedScan& scan(std::int64_t number) const { return scans[number - first_scan]; }
};

// Where nothing says which states are positions, the first ones stand for them.
inline int position_axes(const Model& model) {
    return std::min<int>(
        3, model.order.positions.empty() ? model.motion.state_size() : std::ssize(model.order.positions));
}

// A copy of one track of a block.
TargetDensity density_of(const TrackBlock& block, std::size_t track, std::int64_t scan);

std::vector<double> pack(Record record, const Model& model);

// Throws std::invalid_argument unless a tracker with this model could have kept it beside that snapshot.
Record unpack_record(std::span<const double> numbers, const Model& model, const Snapshot& snapshot);

}  // namespace hlmb
