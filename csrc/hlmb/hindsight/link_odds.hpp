// A link from the end i to the start j has the odds
//
//     L_j(i) / (D_i · L_j(new))
//
// against there being no join at either. L_j is the factor by which the echoes of j, and of the tracklets
// joined after it, raise the odds of the target at i or of a new one. D_i is the chance of no further
// detection after i. For clutter, L_j(j) = 1.
#pragma once

#include "hlmb/hindsight/links.hpp"
#include "hlmb/hindsight/tracklets.hpp"

namespace hlmb {

class LinkOdds {
  public:
    // A link whose log odds fall below this is given up.
    static constexpr double kHopeless = -9;

    // The tracklets must still have the filter's joins.
    LinkOdds(Replay& replay, std::span<Tracklet> tracklets, const LinkGraph& graph);

    // Brings a tracklet's density up to date with its joins, once that of the one before it is.
    void follow_past(std::int32_t i);

    // The first tracklet of the trajectory that leads up to this one.
    std::int32_t first_of(std::int32_t i) const { return pasts_[i].first; }

    // The chance that this trajectory, if it ends here, is no run of false alarms.
    double existence(std::int32_t last) const;

    // Weighs the links of a start on at most so many echoes, unless nothing has changed since it last did.
    void weigh(std::int32_t start, std::size_t most_echoes);

    double log_odds(const Link& link) const { return log_odds(link, futures_[link.start].log_weight_if_new); }

  private:
    // Each `key` is a hash of the tracklets from which the rest was worked out.
    struct Past {
        std::uint64_t key = 0;
        std::int32_t first = 0;
    };
    struct Future {
        std::uint64_t key = 0;
        double log_weight_if_new = 0;
    };

    bool rekey_past(std::int32_t i);
    std::uint64_t list_echoes(std::int32_t start, std::size_t most);
    void follow_echoes(std::span<Link* const> links);
    double log_odds(const Link& link, double log_weight_if_new) const;

    Replay& replay_;
    std::span<Tracklet> tracklets_;
    const LinkGraph& graph_;
    bool any_amplitude_;
    std::vector<Past> pasts_;
    std::vector<Future> futures_;

    // Of the start that is being weighed.
    std::vector<const RecordedEcho*> echoes_;
    std::vector<TargetDensity> rivals_;
    TargetDensity newborn_;
};

}  // namespace hlmb
