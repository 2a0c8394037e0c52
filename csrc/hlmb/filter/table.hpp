// The LMB density: every track, in order of label, cut into blocks.
//
// A block is what one thread works on at a time. It fits in the cache, it owns all its arrays, and tracks die
// within it without moving any other block. No result depends on where the cuts fall.
#pragma once

#include <cstddef>
#include <cstdint>

#include <span>
#include <vector>

#include "hlmb/gaussian/components.hpp"
#include "hlmb/support/workers.hpp"

namespace hlmb {

struct Track {
    double existence;
    std::int64_t detection;          // the caller's row that fed it in the last scan, or −1
    std::int32_t first, count : 31;  // its components in the block; their weights sum to 1
    bool confirmed : 1;
};

struct TrackBlock {
    static constexpr std::size_t kCapacity = 128;

    std::vector<std::int64_t> labels;
    std::vector<Track> tracks;
    Components components;
    std::vector<double> sensor_states;  // `sensor_stride` for each track; Sensor says what they mean
    std::size_t sensor_stride = 0;

    std::size_t size() const { return tracks.size(); }
};

// So many blocks beyond those in use are worth their memory. A steady table does not vary by more.
inline std::size_t spare_blocks(std::size_t used) { return 64 + used / 128; }

// Where a track lies in the table.
struct Place {
    std::size_t block, track;
};

class Table {
  public:
    Table(int state_size, std::size_t sensor_stride) : state_size_(state_size), width_(sensor_stride) {}

    std::span<TrackBlock> blocks() { return {blocks_.data(), used_}; }
    std::span<const TrackBlock> blocks() const { return {blocks_.data(), used_}; }
    std::size_t size() const;

    std::int64_t next_label = 0;

    // Adds tracks with fresh labels and room for their components and sensor states, which the caller fills.
    // They run from the returned place to the end of the table.
    Place extend(std::size_t tracks, int components_each, Workers workers = {1});

    // The place of a label; its block is blocks().size() if there is no such track.
    Place find(std::int64_t label) const;

    void remove(std::span<const std::int64_t> labels);

    // Closes the gaps left by tracks whose `count` is 0, and by their components.
    void sweep(TrackBlock& block) const;

    // Removes each track, from this label on, that has a Gaussian which is not sound.
    void drop_unsound(std::int64_t first_label = 0);

    // Joins neighbours that fit in one block. Emptied blocks keep their memory for later births, unless they
    // are far more than the `births` that are about to come.
    void coalesce(std::size_t births, Workers workers);
    void coalesce() { coalesce(used_ * TrackBlock::kCapacity, {1}); }

  private:
    TrackBlock empty_block() const { return {{}, {}, Components(state_size_), {}, width_}; }

    int state_size_;
    std::size_t width_;
    std::vector<TrackBlock> blocks_;
    std::size_t used_ = 0;
};

}  // namespace hlmb
