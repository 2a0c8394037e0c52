#include "hlmb/filter/table.hpp"

#include <algorithm>
#include <utility>

#include "hlmb/gaussian/mixture.hpp"

namespace hlmb {
namespace {

void move_tracks(TrackBlock& from, TrackBlock& to) {
    const auto shift = static_cast<std::int32_t>(to.components.size());
    for (Track& track : from.tracks) track.first += shift;
    const auto append = [](auto& to, const auto& from) {
        if (to.size() + from.size() > to.capacity()) reserve(to, to.size() + from.size());
        to.insert(to.end(), from.begin(), from.end());
    };
    append(to.tracks, from.tracks);
    append(to.labels, from.labels);
    append(to.sensor_states, from.sensor_states);
    to.components.append(from.components);
    from.tracks.clear();
    from.labels.clear();
    from.sensor_states.clear();
    from.components.resize(0);
}

}  // namespace

std::size_t Table::size() const {
    std::size_t tracks = 0;
    for (const TrackBlock& block : blocks()) tracks += block.size();
    return tracks;
}

Place Table::extend(std::size_t tracks, int components_each) {
    const auto last_has_room = [&] { return used_ > 0 && blocks_[used_ - 1].size() < TrackBlock::kCapacity; };
    const Place first = last_has_room() ? Place{used_ - 1, blocks_[used_ - 1].size()} : Place{used_, 0};
    while (tracks > 0) {
        if (!last_has_room() && ++used_ > blocks_.size()) {
            blocks_.push_back(empty_block());
        }
        TrackBlock& block = blocks_[used_ - 1];
        const std::size_t old = block.size(), size = std::min(old + tracks, TrackBlock::kCapacity);
        block.labels.reserve(TrackBlock::kCapacity);
        block.tracks.reserve(TrackBlock::kCapacity);
        if (size * width_ > block.sensor_states.capacity())
            block.sensor_states.reserve(std::min(2 * size, TrackBlock::kCapacity) * width_);
        block.labels.resize(size);
        block.tracks.resize(size);
        block.sensor_states.resize(size * width_);
        auto component = static_cast<std::int32_t>(block.components.size());
        for (std::size_t i = old; i < size; ++i, component += components_each) {
            block.labels[i] = next_label++;
            block.tracks[i] = {0, -1, component, components_each, false};
        }
        tracks -= size - old;
    }
    // These come last so that they lie side by side on the heap. The room that one gives up as it grows can
    // then be joined to its neighbour's.
    for (TrackBlock& block : blocks().subspan(std::min(first.block, used_)))
        block.components.resize(block.tracks.back().first + block.tracks.back().count);
    return first;
}

void Table::remove(std::span<const std::int64_t> labels) {
    for (const std::int64_t label : labels) {
        const Place place = find(label);
        if (place.block < used_) blocks_[place.block].tracks[place.track].count = 0;
    }
    for (TrackBlock& block : blocks()) sweep(block);
    coalesce();
}

Place Table::find(std::int64_t label) const {
    const auto all = blocks();
    const auto block =
        std::ranges::lower_bound(all, label, {}, [](const TrackBlock& b) { return b.labels.back(); });
    if (block == all.end()) return {used_, 0};
    const auto found = std::ranges::lower_bound(block->labels, label);
    if (*found != label) return {used_, 0};
    return {static_cast<std::size_t>(block - all.begin()),
            static_cast<std::size_t>(found - block->labels.begin())};
}

void Table::sweep(TrackBlock& block) const {
    std::size_t kept = 0;
    std::int32_t components = 0;
    double* states = block.sensor_states.data();
    for (std::size_t i = 0, size = block.size(), width = width_; i < size; ++i) {
        Track track = block.tracks[i];
        if (track.count == 0) continue;
        if (track.first != components) {
            std::copy_n(block.components[track.first].record, track.count * record_length(state_size_),
                        block.components[components].record);
        }
        track.first = std::exchange(components, components + track.count);
        if (kept != i) {
            for (std::size_t k = 0; k < width; ++k) states[kept * width + k] = states[i * width + k];
        }
        block.labels[kept] = block.labels[i];
        block.tracks[kept++] = track;
    }
    block.tracks.resize(kept);
    block.labels.resize(kept);
    block.sensor_states.resize(kept * width_);
    block.components.resize(components);
}

void Table::drop_unsound(std::int64_t first_label) {
    bool dropped = false;
    for (TrackBlock& block : blocks()) {
        if (block.labels.back() < first_label) continue;
        const auto first = static_cast<std::size_t>(std::ranges::lower_bound(block.labels, first_label) -
                                                    block.labels.begin());
        const std::size_t own = block.tracks[first].first;
        if (all_sound(block.components[own], block.components.size() - own)) continue;
        for (Track& track : std::span(block.tracks).subspan(first)) {
            if (!all_sound(block.components[track.first], track.count)) track.count = 0;
        }
        dropped = true;
        sweep(block);
    }
    if (dropped) coalesce();
}

void Table::coalesce(std::size_t births) {
    const std::size_t spare = spare_blocks(used_) + births / TrackBlock::kCapacity;
    std::size_t kept = 0;
    for (std::size_t i = 0; i < used_; ++i) {
        if (kept > 0 && blocks_[kept - 1].size() + blocks_[i].size() <= TrackBlock::kCapacity) {
            move_tracks(blocks_[i], blocks_[kept - 1]);
            // At once, so that the next block to grow can have the memory.
            if (i - kept > spare) blocks_[i] = empty_block();
        } else if (blocks_[i].size() > 0) {
            if (kept != i) std::swap(blocks_[kept], blocks_[i]);
            ++kept;
        }
    }
    used_ = kept;
    if (blocks_.size() > used_ + spare) blocks_.resize(used_ + spare);
}

}  // namespace hlmb
