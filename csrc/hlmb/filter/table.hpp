// The LMB density: every track, in order of label, cut into blocks.
//
// A block is what one thread works on at a time. It fits in the cache, it owns all its arrays, and tracks die
// within it without moving any other block. No result depends on where the cuts fall.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "hlmb/kinematics/components.hpp"

namespace hlmb {

struct Track {
    double existence;
    std::int64_t detection;     // the caller's row that fed it in the last scan, or −1
    std::int32_t first, count;  // its components in the block; their weights sum to 1
    bool confirmed;
};

// A detection within the gate of a component.
struct Link {
    std::int32_t detection, component;
    double likelihood;  // weight × N(z; ẑ, S); once scored, the component's share of its pair
};

// What a block knows of the current scan. A pair is a track and a detection that it may have caused.
struct Pairs {
    std::vector<Link> links;                // by track, then detection, then component
    std::vector<std::int32_t> track_links;  // where each track's links start

    std::vector<std::int32_t> starts;  // where each track's pairs start
    std::vector<std::int32_t> track, first_link;
    std::vector<double> power;
    std::vector<std::uint8_t> glint;  // whether the echo is far from anything that the track's SNR predicts
    std::vector<double> cost;  // −log of the pair's weight over the weight of the track going undetected

    std::vector<double> in_view;  // for each component; empty if the sensor sees everywhere

    // For each track, given that it exists. Its P_D is ceiling × exceedance.
    std::vector<double> exceedance;  // the chance that its echo passes the threshold
    std::vector<double> reach;       // the chance that such an echo is reported, if the track is in view
    std::vector<double> ceiling;     // the same, wherever it is

    std::size_t first_row = 0,
                first_entry = 0;  // where the block's tracks and pairs lie in the whole problem

    std::int32_t detection(std::size_t pair) const { return links[first_link[pair]].detection; }

    // Never 0, so that even a certain track has an explanation for an empty gate.
    double miss_chance(std::size_t of) const { return std::max(1 - ceiling[of] * exceedance[of], 1e-12); }
    double miss_chance(std::size_t of, std::size_t component) const {
        return std::max(1 - reach[of] * in_view[component] * exceedance[of], 1e-12);
    }
};

struct TrackBlock {
    static constexpr std::size_t kCapacity = 128;

    std::vector<std::int64_t> labels;
    std::vector<Track> tracks;
    Components components;
    // For each track and then each sensor: the chance that the track is not faded, and the SNR estimator's
    // state.
    std::vector<double> signatures;
    Pairs pairs;

    std::size_t size() const { return tracks.size(); }
};

// Where a track lies in the table.
struct Place {
    std::size_t block, track;
};

class Table {
  public:
    Table(int state_size, std::size_t signature_width) : state_size_(state_size), width_(signature_width) {}

    std::span<TrackBlock> blocks() { return {blocks_.data(), used_}; }
    std::span<const TrackBlock> blocks() const { return {blocks_.data(), used_}; }
    std::size_t size() const;
    std::size_t signature_width() const { return width_; }

    std::int64_t next_label = 0;

    // Adds tracks with fresh labels and room for their components and signatures, which the caller fills.
    // They run from the returned place to the end of the table.
    Place extend(std::size_t tracks, int components_each);

    // The place of a label; its block is blocks().size() if there is no such track.
    Place find(std::int64_t label) const;

    // Closes the gaps left by tracks whose `count` is 0, and by their components.
    void sweep(TrackBlock& block) const;

    // Joins neighbours that fit in one block. Emptied blocks keep their memory for later births.
    void coalesce();

  private:
    int state_size_;
    std::size_t width_;
    std::vector<TrackBlock> blocks_;
    std::size_t used_ = 0;
};

}  // namespace hlmb
