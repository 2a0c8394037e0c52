// The latest calls that changed a tracker, each with the state that it found, so that they can be taken back.
#pragma once

#include <memory>

#include "hlmb/filter/snapshot.hpp"

namespace hlmb {

// A scan that owns its arrays.
struct KeptScan {
    KeptScan() = default;
    explicit KeptScan(Scan scan);

    Scan view(double time) const;

    int sensor = 0;
    std::size_t stride = 0;
    std::vector<Pose> pose;          // one or none
    std::vector<std::int64_t> rows;  // of each detection
    std::array<std::vector<double>, Scan::kColumns> columns;
};

// A track and the row that fed it.
struct Fed {
    std::int64_t label, row;
    double existence;
};

struct Event {
    enum class Kind { predict, step, update, add_track, remove_tracks };

    Kind kind = Kind::predict;
    double time = 0;
    KeptScan scan = {};
    BirthSite track = {};                   // that was added
    std::vector<std::int64_t> labels = {};  // that were removed

    Snapshot before = {};
    std::vector<Fed> fed = {};  // in order of label. A track that was added counts as fed by row 0.

    bool takes_scan() const { return kind == Kind::step || kind == Kind::update; }
};

// In order of time. Copies share their events.
using Journal = std::vector<std::shared_ptr<const Event>>;

std::vector<double> pack(const Journal& journal);

// Throws std::invalid_argument unless a tracker with this model, standing at `now`, could have kept it.
Journal unpack(std::span<const double> numbers, const Model& model, std::optional<double> now);

}  // namespace hlmb
