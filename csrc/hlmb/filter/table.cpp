#include "hlmb/filter/table.hpp"

#include <algorithm>
#include <bit>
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

Place Table::extend(std::size_t tracks, int components_each, Workers workers) {
    constexpr std::size_t kCapacity = TrackBlock::kCapacity;
    const bool last_has_room = used_ > 0 && blocks_[used_ - 1].size() < kCapacity;
    const Place first = last_has_room ? Place{used_ - 1, blocks_[used_ - 1].size()} : Place{used_, 0};
    const std::size_t end = first.track + tracks;
    used_ = first.block + (end + kCapacity - 1) / kCapacity;
    while (blocks_.size() < used_) blocks_.push_back(empty_block());

    const std::span grown = blocks().subspan(first.block);
    const auto size_of = [&](std::size_t b) { return std::min(end - b * kCapacity, kCapacity); };
    for (std::size_t b = 0; b < grown.size(); ++b) {
        const std::size_t room = std::min(std::bit_ceil(size_of(b)), kCapacity);
        grown[b].labels.reserve(room);
        grown[b].tracks.reserve(room);
        grown[b].sensor_states.reserve(room * width_);
    }
    // These come apart so that they lie side by side on the heap. The room that one gives up as it grows can
    // then be joined to its neighbour's.
    for (std::size_t b = 0; b < grown.size(); ++b) {
        grown[b].components.make_room(grown[b].components.size() +
                                      (size_of(b) - grown[b].size()) * components_each);
    }
    workers.for_each(grown.size(), [&](std::size_t b, std::size_t) {
        TrackBlock& block = grown[b];
        const std::size_t old = block.size(), size = size_of(b);
        block.labels.resize(size);
        block.tracks.resize(size);
        block.sensor_states.resize(size * width_);
        auto component = static_cast<std::int32_t>(block.components.size());
        for (std::size_t i = old; i < size; ++i, component += components_each) {
            block.labels[i] = next_label + static_cast<std::int64_t>(b * kCapacity + i - first.track);
            block.tracks[i] = {0, -1, component, components_each, false};
        }
        block.components.resize(component);
    });
    next_label += static_cast<std::int64_t>(tracks);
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
    if (std::ranges::all_of(block.tracks, [](const Track& track) { return track.count > 0; })) return;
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

void Table::coalesce(std::size_t births, Workers workers) {
    // No tracks move from one run of blocks to another.
    constexpr std::size_t kRun = 256;
    const std::size_t spare = spare_blocks(used_) + births / TrackBlock::kCapacity;
    workers.for_runs(used_, kRun, [&](std::size_t first, std::size_t count, std::size_t) {
        const std::size_t spare_here = spare * count / used_;
        for (std::size_t i = first + 1, last = first, emptied = 0; i < first + count; ++i) {
            if (blocks_[last].size() == 0 ||
                blocks_[last].size() + blocks_[i].size() > TrackBlock::kCapacity) {
                last = i;
                continue;
            }
            move_tracks(blocks_[i], blocks_[last]);
            // At once, so that the next block to grow can have the memory.
            if (++emptied > spare_here) blocks_[i] = empty_block();
        }
    });
    std::size_t kept = 0;
    for (std::size_t i = 0; i < used_; ++i) {
        if (blocks_[i].size() == 0) continue;
        if (kept != i) std::swap(blocks_[kept], blocks_[i]);
        ++kept;
    }
    used_ = kept;
    if (blocks_.size() <= used_ + spare) return;
    std::partition(blocks_.begin() + static_cast<std::ptrdiff_t>(used_), blocks_.end(),
                   [](const TrackBlock& block) { return block.tracks.capacity() > 0; });
    blocks_.resize(used_ + spare);
}

}  // namespace hlmb
