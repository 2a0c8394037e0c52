// Confirmation under a separation: where one target can give several detections, each of which may come to
// hold a track, a track waits while a confirmed one lies near.
#pragma once

#include "hlmb/filter/model.hpp"

namespace hlmb {

struct ConfirmWorkspace {
    // The plane is cut across x into strips as wide as the separation, so neighbours lie in three of them.
    struct Entry {
        double strip;
        std::array<double, 3> position;
        Track* track;
        std::size_t seniority;  // in order of label

        std::array<double, 2> key() const { return {strip, position[1]}; }
    };
    std::vector<Entry> entries, candidates;
};

inline std::array<double, 3> mean_position(const Model& model, const TrackBlock& block, const Track& track) {
    std::array<double, 3> position = {};
    for (std::int32_t c = track.first; c < track.first + track.count; ++c) {
        const ConstComponent component = block.components[c];
        for (int axis = 0; axis < std::min<int>(3, std::ssize(model.order.positions)); ++axis) {
            position[axis] += component.weight() * component.mean()[model.order.positions[axis]];
        }
    }
    return position;
}

inline bool has_confirmed_neighbour(const ConfirmWorkspace::Entry& entry, double separation,
                                    const std::vector<ConfirmWorkspace::Entry>& entries) {
    const auto [x, y, z] = entry.position;
    for (const double strip : {entry.strip, entry.strip - 1, entry.strip + 1}) {
        const std::array first = {strip, y - separation}, last = {strip, y + separation};
        for (auto other = std::ranges::lower_bound(entries, first, {}, &ConfirmWorkspace::Entry::key);
             other != entries.end() && other->key() <= last; ++other) {
            const auto [u, v, w] = other->position;
            if (other->track->confirmed && std::hypot(u - x, v - y, w - z) < separation) return true;
        }
    }
    return false;
}

// Confirms each track that is likely enough and lies clear of all confirmed ones, the likeliest first.
inline void confirm(const Model& model, Table& table, ConfirmWorkspace& workspace) {
    using Entry = ConfirmWorkspace::Entry;
    auto& [entries, candidates] = workspace;
    const Extraction& extraction = model.settings.extraction;
    entries.clear();
    candidates.clear();
    for (TrackBlock& block : table.blocks()) {
        for (Track& track : block.tracks) {
            if (!track.confirmed && track.existence < extraction.confirm) continue;
            const std::array position = mean_position(model, block, track);
            entries.push_back(
                {std::floor(position[0] / extraction.separation), position, &track, entries.size()});
            if (!track.confirmed) candidates.push_back(entries.back());
        }
    }
    if (candidates.empty()) return;
    std::ranges::sort(entries, {}, &Entry::key);
    std::ranges::sort(candidates, {},
                      [](const Entry& entry) { return std::pair(-entry.track->existence, entry.seniority); });
    for (const Entry& entry : candidates) {
        entry.track->confirmed = !has_confirmed_neighbour(entry, extraction.separation, entries);
    }
}

}  // namespace hlmb
