// When scans are taken a second time, the tracks that were born in them are born again under fresh labels.
// Each gets back the label of the track with which it shares the most detections, weighted by the existence
// of both. A track that was there before those scans keeps its label, and one with no such partner keeps its
// fresh one.
#pragma once

#include <map>
#include <numeric>
#include <set>

#include "hlmb/filter/journal.hpp"

namespace hlmb {

// Tracks stay in order of label.
template <class NewLabel>
void relabel(Snapshot& snapshot, NewLabel new_label) {
    const std::size_t tracks = snapshot.labels.size();
    if (tracks == 0) return;
    for (std::int64_t& label : snapshot.labels) label = new_label(label);
    std::vector<std::size_t> order(tracks), starts(tracks + 1);
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](std::size_t i) { return snapshot.labels[i]; });
    std::partial_sum(snapshot.counts.begin(), snapshot.counts.end(), starts.begin() + 1);

    const auto reorder = [&]<class Item>(std::vector<Item>& items, auto start_of) {
        const std::size_t width = items.size() / start_of(tracks);
        std::vector<Item> sorted;
        for (const std::size_t i : order) {
            sorted.insert(sorted.end(), items.data() + start_of(i) * width,
                          items.data() + start_of(i + 1) * width);
        }
        items = std::move(sorted);
    };
    for (auto* items : {&snapshot.labels, &snapshot.detections, &snapshot.confirmed, &snapshot.counts}) {
        reorder(*items, std::identity{});
    }
    for (auto* items : {&snapshot.existences, &snapshot.signatures}) reorder(*items, std::identity{});
    reorder(snapshot.components, [&](std::size_t i) { return starts[i]; });
}

class Relabelling {
  public:
    // `settled` are the labels of before, in order.
    explicit Relabelling(std::vector<std::int64_t> settled) : settled_(std::move(settled)) {}

    // The two takings of one event.
    void compare(const Event& first, const Event& second) {
        // The caller named this track, so nothing may outvote it.
        const double weight = first.kind == Event::Kind::add_track ? 1e100 : 1;
        std::multimap<std::int64_t, Fed> by_row;
        for (const Fed& fed : first.fed) {
            if (!settled(fed.label)) by_row.emplace(fed.row, fed);
        }
        for (const Fed& fed : second.fed) {
            if (settled(fed.label)) continue;
            for (auto [old, end] = by_row.equal_range(fed.row); old != end; ++old) {
                votes_[{fed.label, old->second.label}] += weight * fed.existence * old->second.existence;
            }
        }
    }

    // Pairs the labels on the votes so far, the strongest first.
    void decide() {
        std::vector<std::pair<Pair, double>> ranked(votes_.begin(), votes_.end());
        std::ranges::sort(ranked, {}, [](const auto& each) { return std::pair(-each.second, each.first); });
        std::set<std::int64_t> taken;
        old_.clear();
        for (const auto& [pair, votes] : ranked) {
            if (!old_.contains(pair.first) && taken.insert(pair.second).second) old_.insert(pair);
        }
    }

    std::int64_t operator()(std::int64_t label) const {
        const auto found = old_.find(label);
        return found == old_.end() ? label : found->second;
    }

    void apply(std::vector<Fed>& list) const {
        for (Fed& fed : list) fed.label = (*this)(fed.label);
        std::ranges::sort(list, {}, &Fed::label);
    }

  private:
    using Pair = std::pair<std::int64_t, std::int64_t>;  // the fresh label and the old

    bool settled(std::int64_t label) const { return std::ranges::binary_search(settled_, label); }

    std::vector<std::int64_t> settled_;
    std::map<Pair, double> votes_;
    std::map<std::int64_t, std::int64_t> old_;
};

}  // namespace hlmb
