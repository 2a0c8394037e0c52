#include "hlmb/hindsight/join.hpp"

#include <unordered_set>

#include "hlmb/hindsight/links.hpp"
#include "hlmb/hindsight/local_rates.hpp"

namespace hlmb {
namespace {

constexpr int kMostRounds = 3;

// A wrong join is worse than a break, so one that the filter did not make needs these odds to bridge a gap.
constexpr double kOddsToBridge = 4;

// Live, each of the filter's joins counts for this much more, so that labels do not flicker.
constexpr double kInertia = 3;

// The echoes after a start are followed until they tell its links apart no further, or for so many.
constexpr std::size_t kFewEchoes = 4, kMostEchoes = 200;
constexpr double kSettledWithin = 0.02, kHopeless = -9;  // in log odds
constexpr int kSettledEchoes = 4;

constexpr double kSure = 0.99, kLeastByMotion = 1e-16;
constexpr double kImpossible = -kLargestPairCost;

double chance_of(double log_odds) { return 1 / (1 + std::exp(-log_odds)); }

class Joiner {
  public:
    Joiner(Replay& replay, std::span<Tracklet> tracklets, bool live)
        : replay_(replay),
          tracklets_(tracklets),
          live_(live),
          ends_(tracklets.size()),
          starts_(tracklets.size()) {}

    void run() {
        by_time_.resize(tracklets_.size());
        std::iota(by_time_.begin(), by_time_.end(), 0);
        for (const std::int32_t i : by_time_) name_past(i);
        std::ranges::stable_sort(by_time_, {}, [&](std::int32_t i) { return tracklets_[i].echoes[0].scan; });
        list_links();

        find_clusters();
        if (!live_) learn_rates();
        settle_uncontested();

        solve_all();
        settle_sure();
        solve_all();
    }

    std::vector<Trajectory> trajectories() && {
        std::vector<Trajectory> all;
        for (std::int32_t i = 0; i < std::ssize(tracklets_); ++i) {
            if (tracklets_[i].after == kNoTracklet) all.push_back({ends_[i].first, i, -1, existence(i)});
        }
        std::ranges::sort(all, {}, &Trajectory::first);
        return all;
    }

  private:
    struct End {
        std::uint64_t past = 0;  // names the chain that its density was found from
        std::int32_t first = 0;  // tracklet of that chain
        std::int32_t cluster = -1;
        double death_factor = 1, p_unjoined = 1;
    };
    struct Start {
        std::vector<std::int32_t> links = {};
        std::uint64_t scored = 0;  // names the pasts and the future that its links were scored on
        double log_weight_if_new = 0;
        std::int32_t cluster = -1;
        double birth_factor = 1, p_unjoined = 1;
    };

    bool is_joined(std::int32_t j) const {
        return tracklets_[j].before != kNoTracklet && tracklets_[j].before != j;
    }

    // Returns whether the chain that leads up to this end has changed.
    bool name_past(std::int32_t i) {
        const End before = is_joined(i) ? ends_[tracklets_[i].before] : End{.first = i};
        const std::uint64_t past = stream_key(before.past, i) | 1;
        ends_[i].first = before.first;
        return std::exchange(ends_[i].past, past) != past;
    }

    void follow_past(std::int32_t i) {
        if (!name_past(i)) return;
        Tracklet& tracklet = tracklets_[i];
        if (is_joined(i)) tracklet.density = tracklets_[tracklet.before].density;
        for (const RecordedEcho& echo :
             is_joined(i) ? tracklet.echoes : begin(replay_, tracklet, tracklet.density)) {
            replay_.follow(tracklet.density, echo);
        }
    }

    void list_links() {
        found_ = find_links(replay_, tracklets_);
        for (std::int32_t i = 0; i < std::ssize(tracklets_); ++i) {
            const Tracklet& own = tracklets_[i];
            starts_[i].p_unjoined = own.first;
            ends_[i].p_unjoined = own.last;
            const double gain = own.density.log_odds - (own.first ? 0 : tracklets_[i - 1].density.log_odds);
            if (!live_ && !own.anchored() && gain < std::log(kClearOfClutter)) found_.links.push_back({i, i});
        }
        std::ranges::stable_sort(found_.links, {}, &Link::end);
    }

    void find_clusters() {
        for (End& end : ends_) end.cluster = -1;
        for (Start& start : starts_) {
            start.cluster = -1;
            start.links.clear();
        }
        first_links_.assign(tracklets_.size() + 1, 0);
        std::vector<std::int32_t> columns;
        for (const Link& link : found_.links) {
            starts_[link.start].links.push_back(static_cast<std::int32_t>(columns.size()));
            columns.push_back(link.start);
            ++first_links_[link.end + 1];
        }
        std::partial_sum(first_links_.begin(), first_links_.end(), first_links_.begin());
        const auto count = static_cast<std::int32_t>(tracklets_.size());
        clusters_.find({count, count, first_links_.data(), columns.data()});
        for (std::int32_t k = 0; k < static_cast<std::int32_t>(clusters_.size()); ++k) {
            for (const std::int32_t i : clusters_[k]) ends_[i].cluster = k;
        }
        for (const Link& link : found_.links) starts_[link.start].cluster = ends_[link.end].cluster;
    }

    bool is_made(const Link& link) const { return tracklets_[link.end].after == link.start; }

    // Leaves these joins as they are for good, and drops every link that vies with them.
    template <class Settled>
    void settle(Settled settled) {
        std::vector<bool> ends(tracklets_.size()), starts(tracklets_.size());
        for (const Link& link : found_.links) {
            if (is_made(link) && settled(link)) ends[link.end] = starts[link.start] = true;
        }
        std::erase_if(found_.links, [&](const Link& link) { return ends[link.end] || starts[link.start]; });
        find_clusters();
    }

    // After a few echoes, most of the filter's joins have no rival that amplitude could still save.
    void settle_uncontested() {
        for (std::size_t k = 0; k < clusters_.size(); ++k) weigh(clusters_[k], kFewEchoes);
        std::erase_if(found_.links, [&](const Link& link) {
            const double least = link.end == link.start ? std::exp(kHopeless) : kLeastByMotion;
            return !is_made(link) && (log_odds(link) < kHopeless || link.probability < least);
        });
        find_clusters();
        settle([&](const Link& link) {
            const bool alone = clusters_[ends_[link.end].cluster].size() == 1 &&
                               first_links_[link.end + 1] - first_links_[link.end] == 1;
            tracklets_[link.start].probability = link.probability;
            return alone && log_odds(link) > -kHopeless;
        });
    }

    // A cluster then holds fewer ends, and its starts have longer futures.
    void settle_sure() {
        settle([&](const Link& link) { return tracklets_[link.start].probability > kSure; });
    }

    void solve_all() {
        for (int round = 0; round < kMostRounds && !found_.links.empty(); ++round) {
            bool changed = false;
            std::vector<bool> solved(clusters_.size());
            for (const std::int32_t i : by_time_) {
                if (const std::int32_t cluster = starts_[i].cluster; cluster >= 0 && !solved[cluster]) {
                    changed |= solve(clusters_[cluster]);
                    solved[cluster] = true;
                }
                follow_past(i);
            }
            if (!changed) break;
            if (!live_) learn_rates();
        }
    }

    double log_past(std::int32_t i) const {
        return tracklets_[i].density.log_odds + std::log(starts_[ends_[i].first].birth_factor);
    }
    double log_ending(std::int32_t i) const {
        const auto [dies, lasts] = found_.endings[i];
        return std::log(std::clamp(dies * ends_[i].death_factor + lasts, 1e-100, 1.0));
    }
    double existence(std::int32_t last) const { return chance_of(log_past(last) + log_ending(last)); }

    // Lists the echoes from a start on, and returns a name for them. The list stops at an end of the same
    // cluster, since the same assignment decides what follows that.
    std::uint64_t list_future(std::int32_t j, std::size_t most) {
        future_.clear();
        std::uint64_t name = 0;
        for (std::int32_t last = j;; last = tracklets_[last].after) {
            name = stream_key(name, last);
            for (const RecordedEcho& echo : tracklets_[last].echoes) {
                if (future_.size() == most) return name;
                future_.push_back(&echo);
            }
            if (tracklets_[last].after == kNoTracklet || ends_[last].cluster == starts_[j].cluster)
                return name;
        }
    }

    // Sets L_j for each link of a start, and for a new target.
    void score(std::int32_t j, std::size_t most_echoes) {
        Start& start = starts_[j];
        std::uint64_t name = list_future(j, most_echoes);
        name = stream_key(name, future_.size());
        for (const std::int32_t k : start.links) {
            if (found_.links[k].end != j) name = stream_key(name, ends_[found_.links[k].end].past);
        }
        if (std::exchange(start.scored, name | 1) == (name | 1)) return;

        rivals_.resize(std::max(rivals_.size(), start.links.size()));
        const std::span rivals(rivals_.data(), start.links.size());
        for (std::size_t k = 0; k < rivals.size(); ++k) {
            rivals[k] = tracklets_[found_.links[start.links[k]].end].density;
            rivals[k].log_odds =
                found_.links[start.links[k]].end == j ? -std::numeric_limits<double>::infinity() : 0;
        }
        follow_future(start, rivals);
        start.log_weight_if_new = newborn_.log_odds;
        for (std::size_t k = 0; k < rivals.size(); ++k)
            found_.links[start.links[k]].log_weight = rivals[k].log_odds;
    }

    void follow_future(const Start& start, std::span<TargetDensity> rivals) {
        replay_.start(*future_[0], newborn_);
        int settled = 0;
        for (const RecordedEcho* echo : future_) {
            const double before = newborn_.log_odds;
            if (echo != future_[0]) replay_.follow(newborn_, *echo);
            double widest = 0;
            for (std::size_t k = 0; k < rivals.size(); ++k) {
                TargetDensity& rival = rivals[k];
                if (std::isinf(rival.log_odds)) continue;
                const double lead = rival.log_odds - before;
                replay_.follow(rival, *echo);
                widest = std::max(widest, std::abs(rival.log_odds - newborn_.log_odds - lead));
                const double odds = rival.log_odds - newborn_.log_odds -
                                    log_ending(found_.links[start.links[k]].end) -
                                    std::log(start.birth_factor);
                if (odds < kHopeless) rival.log_odds = -std::numeric_limits<double>::infinity();
            }
            const bool telling =
                !any_amplitude_ || (replay_.sensor_of(echo->scan).settings.amplitude && !echo->ambiguous);
            settled = widest < kSettledWithin ? settled + telling : 0;
            if (settled >= kSettledEchoes && newborn_.log_odds > std::log(kClearOfClutter)) return;
        }
    }

    double log_odds(const Link& link) const {
        const Start& start = starts_[link.start];
        const double gain = link.end == link.start ? 0 : link.log_weight;
        const double odds =
            gain - log_ending(link.end) - start.log_weight_if_new - std::log(start.birth_factor);
        return odds > kImpossible ? std::min(odds, -kImpossible) : kImpossible;
    }

    // What a link must make up for, or is forgiven, when it is chosen.
    double log_handicap(const Link& link) const {
        if (link.start == link.end) return 0;
        if (!tracklets_[link.end].last && link.start == link.end + 1) return live_ ? -std::log(kInertia) : 0;
        return tracklets_[link.end].last || tracklets_[link.start].first ? std::log(kOddsToBridge) : 0;
    }

    // Scores the links of a cluster on so many echoes, and sets their probabilities.
    SparseRows weigh(std::span<const std::int32_t> ends, std::size_t most_echoes) {
        auto& [links, starts, first_entries, columns, costs] = problem_;
        links.clear();
        starts.clear();
        first_entries.assign(1, 0);
        for (const std::int32_t i : ends) {
            for (std::int32_t k = first_links_[i]; k < first_links_[i + 1]; ++k) {
                links.push_back(&found_.links[k]);
                starts.push_back(found_.links[k].start);
            }
            first_entries.push_back(static_cast<std::int32_t>(links.size()));
        }
        std::ranges::sort(starts);
        starts.erase(std::ranges::unique(starts).begin(), starts.end());
        for (const std::int32_t j : starts) score(j, most_echoes);
        columns.clear();
        costs.clear();
        for (const Link* link : links) {
            columns.push_back(
                static_cast<std::int32_t>(std::ranges::lower_bound(starts, link->start) - starts.begin()));
            costs.push_back(-log_odds(*link));
        }
        const SparseRows problem{static_cast<std::int32_t>(ends.size()),
                                 static_cast<std::int32_t>(starts.size()), first_entries.data(),
                                 columns.data(), costs.data()};
        std::vector<double> probabilities(links.size());
        std::vector<std::int32_t> rows(ends.size()), slots(starts.size(), -1);
        std::iota(rows.begin(), rows.end(), 0);
        marginals_.solve(problem, rows, {}, slots.data(), probabilities.data());
        for (std::size_t k = 0; k < links.size(); ++k) links[k]->probability = probabilities[k];
        return problem;
    }

    // Returns whether any join has changed.
    bool solve(std::span<const std::int32_t> ends) {
        const SparseRows problem = weigh(ends, kMostEchoes);
        for (std::size_t k = 0; k < problem_.links.size(); ++k)
            problem_.costs[k] += log_handicap(*problem_.links[k]);
        assignment_.rank(problem, std::vector<double>(ends.size()).data(), {});
        std::vector<std::int32_t> chosen(ends.size());
        assignment_.assignment(0, chosen.data());

        bool changed = false;
        for (const std::int32_t j : problem_.starts) {
            tracklets_[j].before = kNoTracklet;
            starts_[j].p_unjoined = 1;
        }
        for (std::size_t row = 0; row < ends.size(); ++row) {
            const std::int32_t i = ends[row],
                               j = chosen[row] == kMissed ? kNoTracklet : problem_.starts[chosen[row]];
            changed |= std::exchange(tracklets_[i].after, j) != j;
            if (j != kNoTracklet) tracklets_[j].before = i;
            ends_[i].p_unjoined = 1;
        }
        for (const Link* link : problem_.links) {
            for (double* rest : {&ends_[link->end].p_unjoined, &starts_[link->start].p_unjoined})
                *rest = std::max(*rest - link->probability, 0.0);
            if (is_made(*link)) tracklets_[link->start].probability = link->probability;
        }
        for (const std::int32_t j : problem_.starts) {
            if (tracklets_[j].before == kNoTracklet) tracklets_[j].probability = starts_[j].p_unjoined;
        }
        return changed;
    }

    void learn_rates() {
        std::vector<double> existences(tracklets_.size());  // of the trajectory that starts with each
        for (std::int32_t i = 0; i < std::ssize(tracklets_); ++i) {
            if (tracklets_[i].after == kNoTracklet) existences[ends_[i].first] = existence(i);
        }
        for (int sensor = 0; sensor < std::ssize(replay_.model().sensors); ++sensor) {
            learn_births(sensor, existences);
            learn_deaths(sensor, existences);
        }
    }

    bool made_by(int sensor, const RecordedEcho& echo) const {
        return replay_.record().scan(echo.scan).sensor == sensor;
    }
    RegionCounts::Cell cell_of(const RecordedEcho& echo) const {
        const Sensor& sensor = replay_.sensor_of(echo.scan);
        return RegionCounts::cell_of(sensor.measurement->space(), sensor.settings.region,
                                     echo.measurement.data());
    }

    // The targets of a sensor's first scan were there before, and do not count.
    void learn_births(int sensor, std::span<const double> existences) {
        const Record& record = replay_.record();
        std::optional<std::int64_t> first_scan;
        double total = 0;
        for (std::int64_t scan = record.first_scan; scan <= record.last_scan(); ++scan) {
            if (record.scan(scan).sensor != sensor) continue;
            first_scan ? void(total += record.scan(scan).newborns) : void(first_scan = scan);
        }
        std::vector<RateEvent> events;
        std::vector<Start*> owners;
        for (std::size_t j = 0; j < tracklets_.size(); ++j) {
            const RecordedEcho& echo = tracklets_[j].echoes.front();
            if (!made_by(sensor, echo) || echo.scan == first_scan || tracklets_[j].anchored()) continue;
            events.push_back({cell_of(echo), starts_[j].p_unjoined * existences[ends_[j].first]});
            owners.push_back(&starts_[j]);
        }
        if (events.empty() || total == 0) return;
        const int coordinates = replay_.model().sensors[sensor].measurement->size();
        RegionCounts expected(coordinates);
        expected.spread_evenly(total);
        expected.accumulate();
        const std::vector factors = local_rates(events, expected, coordinates);
        for (std::size_t k = 0; k < owners.size(); ++k) owners[k]->birth_factor = factors[k];
    }

    // Each echo is expected to be its target's last with the chance that is usual at the ends of tracklets.
    void learn_deaths(int sensor, std::span<const double> existences) {
        std::vector<RateEvent> events;
        std::vector<End*> owners;
        std::vector<double> chances;
        for (std::size_t i = 0; i < tracklets_.size(); ++i) {
            if (!made_by(sensor, tracklets_[i].echoes.back())) continue;
            const auto [dies, lasts] = found_.endings[i];
            const double learnt = dies * ends_[i].death_factor,
                         died = learnt > 0 ? learnt / (learnt + lasts) : 0;
            events.push_back({cell_of(tracklets_[i].echoes.back()),
                              ends_[i].p_unjoined * died * existences[ends_[i].first]});
            owners.push_back(&ends_[i]);
            if (dies > lasts) chances.push_back(dies);
        }
        if (chances.empty()) return;
        const auto usual = chances.begin() + std::ssize(chances) / 2;
        std::ranges::nth_element(chances, usual);
        const int coordinates = replay_.model().sensors[sensor].measurement->size();
        RegionCounts expected(coordinates);
        for (std::size_t i = 0; i < tracklets_.size(); ++i) {
            for (const RecordedEcho& echo : tracklets_[i].echoes) {
                if (made_by(sensor, echo)) expected.add(cell_of(echo), *usual * existences[ends_[i].first]);
            }
        }
        expected.accumulate();
        const std::vector factors = local_rates(events, expected, coordinates);
        for (std::size_t k = 0; k < owners.size(); ++k) owners[k]->death_factor = factors[k];
    }

    Replay& replay_;
    std::span<Tracklet> tracklets_;
    bool live_;
    bool any_amplitude_ = std::ranges::any_of(
        replay_.model().sensors, [](const Sensor& each) { return each.settings.amplitude.has_value(); });

    std::vector<std::int32_t> by_time_;  // of their first echoes

    // For each tracklet.
    std::vector<End> ends_;
    std::vector<Start> starts_;
    std::vector<std::int32_t> first_links_;

    Links found_;
    Clusters clusters_;
    struct Problem {
        std::vector<Link*> links;  // one for each entry
        std::vector<std::int32_t> starts, first_entries, columns;
        std::vector<double> costs;
    } problem_;
    Marginals marginals_;
    KBestAssignments assignment_;

    std::vector<const RecordedEcho*> future_;
    std::vector<TargetDensity> rivals_;
    TargetDensity newborn_;
};

}  // namespace

std::vector<Trajectory> join(Replay& replay, std::span<Tracklet> tracklets, bool live,
                             std::int64_t& next_label) {
    Joiner joiner(replay, tracklets, live);
    joiner.run();
    std::vector all = std::move(joiner).trajectories();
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
