#include <utility>

#include "hlmb/hindsight/link_odds.hpp"

namespace hlmb {
namespace {

// The echoes after a start tell its links apart no further once so many in a row have moved no log odds by
// more than this.
constexpr int kSettledEchoes = 4;
constexpr double kSettledWithin = 0.02;

constexpr double kGivenUp = -std::numeric_limits<double>::infinity();

}  // namespace

LinkOdds::LinkOdds(Replay& replay, std::span<Tracklet> tracklets, const LinkGraph& graph)
    : replay_(replay),
      tracklets_(tracklets),
      graph_(graph),
      any_amplitude_(std::ranges::any_of(
          replay.model().sensors, [](const Sensor& each) { return each.settings.amplitude.has_value(); })),
      pasts_(tracklets.size()),
      futures_(tracklets.size()) {
    for (std::int32_t i = 0; i < std::ssize(tracklets); ++i) rekey_past(i);
}

// Returns whether the key has changed.
bool LinkOdds::rekey_past(std::int32_t i) {
    const std::int32_t before = tracklets_[i].before;
    Past past = before == kNoTracklet || before == i ? Past{.first = i} : pasts_[before];
    past.key = stream_key(past.key, i) | 1;
    return std::exchange(pasts_[i], past).key != past.key;
}

void LinkOdds::follow_past(std::int32_t i) {
    if (!rekey_past(i)) return;
    Tracklet& own = tracklets_[i];
    const bool joined = first_of(i) != i;
    if (joined) own.density = tracklets_[own.before].density;
    for (const RecordedEcho& echo : joined ? own.echoes : begin(replay_, own, own.density))
        replay_.follow(own.density, echo);
}

double LinkOdds::existence(std::int32_t last) const {
    const double log_odds = tracklets_[last].density.log_odds + graph_.ends[last].log_no_detection();
    return 1 / (1 + std::exp(-log_odds) / graph_.starts[first_of(last)].birth_factor);
}

double LinkOdds::log_odds(const Link& link, double log_weight_if_new) const {
    const double odds = (link.end == link.start ? 0 : link.log_weight) -
                        graph_.ends[link.end].log_no_detection() - log_weight_if_new -
                        std::log(graph_.starts[link.start].birth_factor);
    return log_weight_of(-odds);
}

// Returns a key for the list. It stops at an end of the same cluster, since the same assignment decides what
// follows that.
std::uint64_t LinkOdds::list_echoes(std::int32_t start, std::size_t most) {
    echoes_.clear();
    std::uint64_t key = 0;
    for (std::int32_t i = start; i != kNoTracklet && echoes_.size() < most; i = tracklets_[i].after) {
        const std::span own = tracklets_[i].echoes;
        for (const RecordedEcho& echo : own.first(std::min(own.size(), most - echoes_.size())))
            echoes_.push_back(&echo);
        key = stream_key(key, i);
        if (graph_.ends[i].cluster == graph_.starts[start].cluster) break;
    }
    return stream_key(key, echoes_.size());
}

void LinkOdds::weigh(std::int32_t start, std::size_t most_echoes) {
    const std::span links = graph_.starts[start].links;
    std::uint64_t key = list_echoes(start, most_echoes);
    for (const Link* link : links) {
        if (link->end != start) key = stream_key(key, pasts_[link->end].key);
    }
    if (std::exchange(futures_[start].key, key | 1) == (key | 1)) return;

    rivals_.resize(std::max(rivals_.size(), links.size()));
    for (std::size_t k = 0; k < links.size(); ++k) {
        rivals_[k] = tracklets_[links[k]->end].density;
        rivals_[k].log_odds = 0;
        links[k]->log_weight = links[k]->end == start ? kGivenUp : 0;
    }
    follow_echoes(links);
    futures_[start].log_weight_if_new = newborn_.log_odds;
}

void LinkOdds::follow_echoes(std::span<Link* const> links) {
    replay_.start(*echoes_[0], newborn_);
    int settled = 0;
    for (const RecordedEcho* echo : echoes_) {
        const double before = newborn_.log_odds;
        if (echo != echoes_[0]) replay_.follow(newborn_, *echo);
        double widest = 0;
        for (std::size_t k = 0; k < links.size(); ++k) {
            double& log_weight = links[k]->log_weight;
            if (log_weight == kGivenUp) continue;
            replay_.follow(rivals_[k], *echo);
            const double gain = rivals_[k].log_odds - std::exchange(log_weight, rivals_[k].log_odds);
            widest = std::max(widest, std::abs(gain - (newborn_.log_odds - before)));
            if (log_odds(*links[k], newborn_.log_odds) < kHopeless) log_weight = kGivenUp;
        }
        // An echo without a usable amplitude does not show that later ones have nothing to tell.
        const bool telling =
            !any_amplitude_ || (replay_.sensor_of(echo->scan).settings.amplitude && !echo->ambiguous);
        settled = widest < kSettledWithin ? settled + telling : 0;
        if (settled >= kSettledEchoes && newborn_.log_odds > std::log(kClearOfClutter)) return;
    }
}

}  // namespace hlmb
