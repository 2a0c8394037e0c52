// Reduce: merges the Gaussians of each track, as gaussian/mixture.hpp says.
//
// A track has many more Gaussians before reduction than after. So the block is taken in runs of tracks, each
// of which is reduced while its Gaussians are still in the first-level cache.
#pragma once

#include <utility>

#include "hlmb/filter/model.hpp"
#include "hlmb/gaussian/mixture.hpp"

namespace hlmb {

// The mixtures of one run of tracks.
class MixtureList {
  public:
    // A run ends with the track that brings it to so many terms.
    static constexpr std::size_t kRun = 128;

    void clear() {
        starts_.assign(1, 0);
        terms_ = 0;
    }

    // For so many further calls of add().
    void make_room(std::size_t terms) {
        const std::size_t size = terms_ + terms + kWidestRegister;
        if (size <= records_.size()) return;
        records_.resize(2 * size);
        weights_.resize(2 * size);
        modes_.resize(2 * size);
    }

    // The record must stay in place until the run has been reduced.
    void add(const double* record, double weight, double mode) {
        records_[terms_] = record;
        weights_[terms_] = weight;
        modes_[terms_++] = mode;
    }
    void end_mixture() { starts_.push_back(static_cast<std::int32_t>(terms_)); }

    std::size_t terms() const { return terms_; }
    Mixtures view(int state_size) const {
        return {state_size,      starts_.size() - 1, starts_.data(),
                records_.data(), weights_.data(),    modes_.data()};
    }

  private:
    std::vector<std::int32_t> starts_;
    std::vector<const double*> records_;
    std::vector<double> weights_, modes_;
    std::size_t terms_ = 0;
};

struct ReduceWorkspace {
    MixtureList mixtures;
    std::vector<double> columns;
    std::vector<std::int32_t> group;
    Components reduced;
};

// list(first, mixtures) lists the mixtures of a run that starts with the track `first`. They may be made from
// the block's components, which are replaced only at the end.
template <class List>
void reduce(const Pruning& pruning, bool drops_unsound, TrackBlock& block, ReduceWorkspace& workspace,
            List list) {
    const int n = block.components.state_size();
    Components& reduced = workspace.reduced;
    reduced.reset(n);
    for (std::size_t first = 0; first < block.size();) {
        workspace.mixtures.clear();
        list(first, workspace.mixtures);
        const Mixtures mixtures = workspace.mixtures.view(n);
        const std::size_t terms = workspace.mixtures.terms(), length = odd_lines(terms + kWidestRegister);
        const ReductionRoom room{room_in(workspace.columns, length * record_length(n)), length,
                                 room_in(workspace.group, terms)};
        auto next = static_cast<std::int32_t>(reduced.size());
        std::int32_t counts[TrackBlock::kCapacity];
        reduced.resize(next + terms);
        reduced.resize(next + dispatch([&](auto isa) {
                           return MixtureKernels<isa>::reduce(
                               mixtures, {pruning.merge_distance, pruning.components, drops_unsound}, room,
                               reduced[next].record, counts);
                       }));
        for (std::size_t k = 0; k < mixtures.count; ++k) {
            Track& track = block.tracks[first++];
            track.count = counts[k];
            track.first = std::exchange(next, next + track.count);
        }
    }
    block.components.assign(reduced);
}

}  // namespace hlmb
