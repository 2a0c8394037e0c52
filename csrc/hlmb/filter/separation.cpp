#include "hlmb/filter/separation.hpp"

#include <algorithm>
#include <cmath>

namespace hlmb {
namespace {

std::array<double, 3> mean_position(const Model& model, const TrackBlock& block, const Track& track) {
    std::array<double, 3> position = {};
    for (std::int32_t c = track.first; c < track.first + track.count; ++c) {
        const ConstComponent component = block.components[c];
        for (int axis = 0; axis < model.position_axes(); ++axis) {
            position[axis] += component.weight() * component.mean()[2 * axis];
        }
    }
    return position;
}

}  // namespace

bool Separation::crowded(const Spot& spot, double separation) const {
    const auto [x, y, z] = spot.position;
    for (const double strip : {spot.strip, spot.strip - 1, spot.strip + 1}) {
        const std::array first = {strip, y - separation}, last = {strip, y + separation};
        for (auto other = std::ranges::lower_bound(spots_, first, {}, &Spot::key);
             other != spots_.end() && other->key() <= last; ++other) {
            const auto [u, v, w] = other->position;
            if (other->track->confirmed && std::hypot(u - x, v - y, w - z) < separation) return true;
        }
    }
    return false;
}

void Separation::confirm(const Model& model, Table& table) {
    const Extraction& extraction = model.settings.extraction;
    spots_.clear();
    candidates_.clear();
    for (TrackBlock& block : table.blocks()) {
        for (Track& track : block.tracks) {
            if (!track.confirmed && track.existence < extraction.confirm) continue;
            const std::array position = mean_position(model, block, track);
            spots_.push_back(
                {std::floor(position[0] / extraction.separation), position, &track, spots_.size()});
            if (!track.confirmed) candidates_.push_back(spots_.back());
        }
    }
    if (candidates_.empty()) return;
    std::ranges::sort(spots_, {}, &Spot::key);
    std::ranges::sort(candidates_, {},
                      [](const Spot& spot) { return std::pair(-spot.track->existence, spot.seniority); });
    for (const Spot& spot : candidates_) spot.track->confirmed = !crowded(spot, extraction.separation);
}

}  // namespace hlmb
