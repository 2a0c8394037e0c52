#include "hlmb/hindsight/join.hpp"

#include <unordered_set>
#include <utility>

#include "hlmb/hindsight/learn_rates.hpp"
#include "hlmb/hindsight/link_odds.hpp"
#include "hlmb/hindsight/link_search.hpp"

namespace hlmb {
namespace {

constexpr int kMostRounds = 3;
constexpr double kSure = 0.99;

// Links are weighed first on a few echoes. The amplitudes of all the rest cannot save one of less probability
// than this.
constexpr std::size_t kFewEchoes = 4, kMostEchoes = 200;
constexpr double kLeastAtFirst = 1e-16;

// A wrong join is worse than a break, so one that the filter did not make needs these odds to bridge a gap.
constexpr double kOddsToBridge = 4;

// Live, each of the filter's joins counts for this much more, so that labels do not flicker.
constexpr double kInertia = 3;

class Joiner {
  public:
    Joiner(Replay& replay, std::span<Tracklet> tracklets, bool live)
        : replay_(replay),
          tracklets_(tracklets),
          live_(live),
          graph_(find_links(replay, tracklets)),
          odds_(replay, tracklets, graph_),
          by_time_(tracklets.size()) {
        for (std::int32_t i = 0; i < std::ssize(tracklets); ++i) {
            const Tracklet& own = tracklets[i];
            chances_.push_back({.start_unjoined = own.first ? 1.0 : 0, .end_unjoined = own.last ? 1.0 : 0});
            const double gain = own.density.log_odds - (own.first ? 0 : tracklets[i - 1].density.log_odds);
            if (!live && !own.anchored() && gain < std::log(kClearOfClutter)) graph_.links.push_back({i, i});
        }
        graph_.index();
        std::iota(by_time_.begin(), by_time_.end(), 0);
        std::ranges::sort(by_time_, {},
                          [&](std::int32_t i) { return std::pair(tracklets[i].echoes[0].scan, i); });
    }

    std::vector<Trajectory> run() && {
        learn_rates();
        drop_hopeless();
        fix([&](const Link& link) {
            return is_unrivalled(link) && odds_.log_odds(link) > -LinkOdds::kHopeless;
        });
        solve_all();
        fix([&](const Link& link) { return link.probability > kSure; });
        solve_all();

        std::vector<Trajectory> all;
        for (std::int32_t i = 0; i < std::ssize(tracklets_); ++i) {
            if (tracklets_[i].after == kNoTracklet)
                all.push_back({odds_.first_of(i), i, -1, odds_.existence(i)});
        }
        std::ranges::sort(all, {}, &Trajectory::first);
        return all;
    }

  private:
    bool is_made(const Link& link) const { return tracklets_[link.end].after == link.start; }
    bool is_unrivalled(const Link& link) {
        return graph_.links_of(link.end).size() == 1 && graph_.starts[link.start].links.size() == 1;
    }

    void drop_hopeless() {
        for (std::size_t k = 0; k < graph_.clusters.size(); ++k) weigh(graph_.clusters[k], kFewEchoes);
        std::erase_if(graph_.links, [&](const Link& link) {
            const double least = link.end == link.start ? std::exp(LinkOdds::kHopeless) : kLeastAtFirst;
            return !is_made(link) && (odds_.log_odds(link) < LinkOdds::kHopeless || link.probability < least);
        });
        graph_.index();
    }

    // Leaves these joins as they are for good, and drops every link that vies with them.
    template <class Chosen>
    void fix(Chosen chosen) {
        std::vector<bool> ends(tracklets_.size()), starts(tracklets_.size());
        for (const Link& link : graph_.links) {
            if (!is_made(link) || !chosen(link)) continue;
            ends[link.end] = starts[link.start] = true;
            tracklets_[link.start].probability = link.probability;
        }
        std::erase_if(graph_.links, [&](const Link& link) { return ends[link.end] || starts[link.start]; });
        graph_.index();
    }

    void solve_all() {
        for (int round = 0; round < kMostRounds; ++round) {
            bool changed = false;
            std::vector<bool> solved(graph_.clusters.size());
            for (const std::int32_t i : by_time_) {
                if (const std::int32_t cluster = graph_.starts[i].cluster; cluster >= 0 && !solved[cluster]) {
                    changed |= solve(graph_.clusters[cluster]);
                    solved[cluster] = true;
                }
                odds_.follow_past(i);
            }
            if (!changed) return;
            learn_rates();
        }
    }

    // Sets up the problem of a cluster on so many echoes, and finds the probabilities of its links.
    SparseRows weigh(std::span<const std::int32_t> ends, std::size_t most_echoes) {
        auto& [links, starts, first_entries, columns, costs] = problem_ = {};
        for (const std::int32_t i : ends) {
            for (Link& link : graph_.links_of(i)) {
                links.push_back(&link);
                starts.push_back(link.start);
            }
            first_entries.push_back(static_cast<std::int32_t>(links.size()));
        }
        std::ranges::sort(starts);
        starts.erase(std::ranges::unique(starts).begin(), starts.end());
        for (const std::int32_t j : starts) odds_.weigh(j, most_echoes);
        for (const Link* link : links) {
            columns.push_back(
                static_cast<std::int32_t>(std::ranges::lower_bound(starts, link->start) - starts.begin()));
            costs.push_back(-odds_.log_odds(*link));
        }
        const SparseRows problem{static_cast<std::int32_t>(ends.size()),
                                 static_cast<std::int32_t>(starts.size()), first_entries.data(),
                                 columns.data(), costs.data()};
        std::vector<double> probabilities(links.size());
        std::vector<std::int32_t> rows(ends.size()), slots(starts.size(), -1);
        std::iota(rows.begin(), rows.end(), 0);
        marginals_.solve(problem, rows, {}, slots.data(), probabilities.data(), replay_.poll());
        for (std::size_t k = 0; k < links.size(); ++k) links[k]->probability = probabilities[k];
        return problem;
    }

    // What a link must make up for, or is forgiven, when it is chosen.
    double log_handicap(const Link& link) const {
        const Tracklet &from = tracklets_[link.end], &to = tracklets_[link.start];
        if (link.start == link.end) return 0;
        if (!from.last && link.start == link.end + 1) return live_ ? -std::log(kInertia) : 0;
        return from.last || to.first ? std::log(kOddsToBridge) : 0;
    }

    // Returns whether any join has changed.
    bool solve(std::span<const std::int32_t> ends) {
        const SparseRows problem = weigh(ends, kMostEchoes);
        for (std::size_t k = 0; k < problem_.links.size(); ++k)
            problem_.costs[k] += log_handicap(*problem_.links[k]);
        assignment_.rank(problem, std::vector<double>(ends.size()).data(), {.poll = replay_.poll()});
        std::vector<std::int32_t> chosen(ends.size());
        assignment_.assignment(0, chosen.data());

        bool changed = false;
        for (const std::int32_t j : problem_.starts) {
            tracklets_[j].before = kNoTracklet;
            chances_[j].start_unjoined = 1;
        }
        for (std::size_t row = 0; row < ends.size(); ++row) {
            const std::int32_t i = ends[row],
                               j = chosen[row] == kMissed ? kNoTracklet : problem_.starts[chosen[row]];
            changed |= std::exchange(tracklets_[i].after, j) != j;
            if (j != kNoTracklet) tracklets_[j].before = i;
            chances_[i].end_unjoined = 1;
        }
        for (const Link* link : problem_.links) {
            for (double* rest : {&chances_[link->end].end_unjoined, &chances_[link->start].start_unjoined}) {
                *rest = std::max(*rest - link->probability, 0.0);
            }
            if (is_made(*link)) tracklets_[link->start].probability = link->probability;
        }
        for (const std::int32_t j : problem_.starts) {
            if (tracklets_[j].before == kNoTracklet) tracklets_[j].probability = chances_[j].start_unjoined;
        }
        return changed;
    }

    // A live record shows too little of where targets come and go.
    void learn_rates() {
        if (live_) return;
        for (auto i = by_time_.rbegin(); i != by_time_.rend(); ++i) {
            const std::int32_t after = tracklets_[*i].after;
            chances_[*i].exists = after == kNoTracklet ? odds_.existence(*i)
                                  : after == *i        ? 0
                                                       : chances_[after].exists;
        }
        for (int sensor = 0; sensor < std::ssize(replay_.model().sensors); ++sensor) {
            const RateLearner learner(replay_, sensor, tracklets_, chances_);
            learner.learn_births(graph_.starts);
            learner.learn_deaths(graph_.ends);
        }
    }

    Replay& replay_;
    std::span<Tracklet> tracklets_;
    bool live_;
    LinkGraph graph_;
    LinkOdds odds_;
    std::vector<std::int32_t> by_time_;  // of the tracklets' first echoes
    std::vector<TrackletChances> chances_;

    struct Problem {
        std::vector<Link*> links = {};  // one for each entry
        std::vector<std::int32_t> starts = {}, first_entries = {0}, columns = {};
        std::vector<double> costs = {};
    } problem_;
    Marginals marginals_;
    KBestAssignments assignment_;
};

}  // namespace

std::vector<Trajectory> join(Replay& replay, std::span<Tracklet> tracklets, bool live,
                             std::int64_t& next_label) {
    std::vector all = Joiner(replay, tracklets, live).run();
    if (!live) std::erase_if(all, [](const Trajectory& each) { return each.existence < 0.5; });
    std::unordered_set<std::int64_t> taken;
    for (Trajectory& each : all) {
        const std::int64_t label = tracklets[each.first].track->label;
        each.label = taken.insert(label).second ? label : next_label++;
    }
    std::ranges::sort(all, {}, &Trajectory::label);
    return all;
}

Join describe_join(const Record& record, std::span<const Tracklet> tracklets, std::int32_t start,
                   std::int64_t label) {
    const Tracklet& after = tracklets[start];
    Join join{label,
              -1,
              after.track->label,
              std::nan(""),
              record.scan(after.echoes.front().scan).time,
              after.probability};
    if (after.before == kNoTracklet) return join;
    join.label_before = tracklets[after.before].track->label;
    join.time_before = record.scan(tracklets[after.before].echoes.back().scan).time;
    return join;
}

}  // namespace hlmb
