#include "hlmb/hindsight/join.hpp"

#include <unordered_set>

#include "hlmb/hindsight/links.hpp"
#include "hlmb/hindsight/local_rates.hpp"

namespace hlmb {
namespace {

constexpr int kMostRounds = 6;

// A wrong join is worse than a break, so one that the filter did not make needs these odds to bridge a gap.
constexpr double kOddsToBridge = 4;

// Live, each of the filter's joins counts for this much more, so that labels do not flicker.
constexpr double kInertia = 3;

// The echoes after a start are followed until they tell its links apart no further, or for so many.
constexpr std::size_t kMostEchoes = 200;
constexpr double kSettledWithin = 0.002, kDecisive = 30;  // in log odds
constexpr int kSettledEchoes = 8;

// A tracklet that raises the odds of its track by less than this may be clutter.
constexpr double kLeastSureOdds = 1e8;

constexpr double kImpossible = -kLargestPairCost;

double chance_of(double log_odds) { return 1 / (1 + std::exp(-log_odds)); }

class Joiner {
  public:
    Joiner(Replay& replay, std::span<Tracklet> tracklets, bool live)
        : replay_(replay),
          tracklets_(tracklets),
          live_(live),
          densities_(tracklets.size()),
          ends_(tracklets.size()),
          starts_(tracklets.size()) {}

    void run() {
        std::vector<std::int32_t> by_time(tracklets_.size());
        std::iota(by_time.begin(), by_time.end(), 0);
        std::ranges::stable_sort(by_time, {}, [&](std::int32_t i) { return tracklets_[i].echoes[0].scan; });
        for (const std::int32_t i : by_time) follow_past(i);
        find_clusters();
        for (int round = 0; round < kMostRounds; ++round) {
            if (!live_) learn_rates();
            bool changed = false;
            std::vector<bool> solved(clusters_.size());
            for (const std::int32_t i : by_time) {
                if (const std::int32_t cluster = starts_[i].cluster; cluster >= 0 && !solved[cluster]) {
                    changed |= solve(clusters_[cluster]);
                    solved[cluster] = true;
                }
                follow_past(i);
            }
            // The rates are first learnt from the filter's joins, which are taken as certain.
            if (!changed && (live_ || round > 0)) break;
        }
    }

    std::vector<Trajectory> trajectories() && {
        std::vector<Trajectory> all;
        for (std::int32_t i = 0; i < std::ssize(tracklets_); ++i) {
            if (tracklets_[i].after == kNoTracklet)
                all.push_back({ends_[i].first, i, -1, existence(i), std::move(densities_[i])});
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

    void follow_past(std::int32_t i) {
        const Tracklet& tracklet = tracklets_[i];
        const bool joined = tracklet.before != kNoTracklet && tracklet.before != i;
        const std::uint64_t past = stream_key(joined ? ends_[tracklet.before].past : 0, i) | 1;
        if (std::exchange(ends_[i].past, past) == past) return;
        ends_[i].first = joined ? ends_[tracklet.before].first : i;
        if (joined) densities_[i] = densities_[tracklet.before];
        for (const RecordedEcho& echo : joined ? tracklet.echoes : begin(replay_, tracklet, densities_[i])) {
            replay_.follow(densities_[i], echo);
        }
    }

    void find_clusters() {
        found_ = find_links(replay_, tracklets_, densities_);
        for (std::int32_t i = 0; !live_ && i < std::ssize(tracklets_); ++i) {
            const double before = tracklets_[i].first ? 0 : densities_[i - 1].log_odds;
            if (!tracklets_[i].anchored() && densities_[i].log_odds - before < std::log(kLeastSureOdds))
                found_.links.push_back({i, i});
        }
        std::ranges::stable_sort(found_.links, {}, &Link::end);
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
        for (std::int32_t i = 0; i < count; ++i) {
            starts_[i].p_unjoined = tracklets_[i].first;
            ends_[i].p_unjoined = tracklets_[i].last;
        }
    }

    double log_past(std::int32_t i) const {
        return densities_[i].log_odds + std::log(starts_[ends_[i].first].birth_factor);
    }
    double log_ending(std::int32_t i) const {
        const auto [dies, lasts] = found_.endings[i];
        return std::log(std::clamp(dies * ends_[i].death_factor + lasts, 1e-100, 1.0));
    }
    double existence(std::int32_t last) const { return chance_of(log_past(last) + log_ending(last)); }

    // Lists the echoes from a start on, and returns a name for them. The list stops at an end of the same
    // cluster, since the same assignment decides what follows that.
    std::uint64_t list_future(std::int32_t j) {
        future_.clear();
        std::uint64_t name = 0;
        for (std::int32_t last = j;; last = tracklets_[last].after) {
            name = stream_key(name, last);
            for (const RecordedEcho& echo : tracklets_[last].echoes) {
                if (future_.size() == kMostEchoes) return name;
                future_.push_back(&echo);
            }
            if (tracklets_[last].after == kNoTracklet || ends_[last].cluster == starts_[j].cluster)
                return name;
        }
    }

    // Sets L_j for each link of a start, and for a new target.
    void score(std::int32_t j) {
        Start& start = starts_[j];
        std::uint64_t name = list_future(j);
        for (const std::int32_t k : start.links) {
            if (found_.links[k].end != j) name = stream_key(name, ends_[found_.links[k].end].past);
        }
        if (std::exchange(start.scored, name | 1) == (name | 1)) return;

        rivals_.resize(std::max(rivals_.size(), start.links.size()));
        const std::span rivals(rivals_.data(), start.links.size());
        for (std::size_t k = 0; k < rivals.size(); ++k) {
            rivals[k] = densities_[found_.links[start.links[k]].end];
            rivals[k].log_odds =
                found_.links[start.links[k]].end == j ? -std::numeric_limits<double>::infinity() : 0;
        }
        follow_future(rivals);
        start.log_weight_if_new = newborn_.log_odds;
        for (std::size_t k = 0; k < rivals.size(); ++k)
            found_.links[start.links[k]].log_weight = rivals[k].log_odds;
    }

    void follow_future(std::span<TargetDensity> rivals) {
        replay_.start(*future_[0], newborn_);
        int settled = 0;
        for (const RecordedEcho* echo : future_) {
            const double before = newborn_.log_odds;
            if (echo != future_[0]) replay_.follow(newborn_, *echo);
            double widest = 0;
            for (TargetDensity& rival : rivals) {
                if (std::isinf(rival.log_odds)) continue;
                const double lead = rival.log_odds - before;
                replay_.follow(rival, *echo);
                widest = std::max(widest, std::abs(rival.log_odds - newborn_.log_odds - lead));
                if (rival.log_odds < newborn_.log_odds - kDecisive)
                    rival.log_odds = -std::numeric_limits<double>::infinity();
            }
            settled = widest < kSettledWithin ? settled + 1 : 0;
            if (settled >= kSettledEchoes && newborn_.log_odds > kDecisive) return;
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

    // Returns whether any join has changed.
    bool solve(std::span<const std::int32_t> ends) {
        std::vector<std::int32_t> starts, first_entries = {0}, columns;
        std::vector<const Link*> links;
        for (const std::int32_t i : ends) {
            for (std::int32_t k = first_links_[i]; k < first_links_[i + 1]; ++k) {
                links.push_back(&found_.links[k]);
                starts.push_back(found_.links[k].start);
            }
            first_entries.push_back(static_cast<std::int32_t>(links.size()));
        }
        std::ranges::sort(starts);
        starts.erase(std::ranges::unique(starts).begin(), starts.end());
        for (const std::int32_t j : starts) score(j);
        std::vector<double> costs, probabilities(links.size());
        for (const Link* link : links) {
            columns.push_back(
                static_cast<std::int32_t>(std::ranges::lower_bound(starts, link->start) - starts.begin()));
            costs.push_back(-log_odds(*link));
        }

        const SparseRows problem{static_cast<std::int32_t>(ends.size()),
                                 static_cast<std::int32_t>(starts.size()), first_entries.data(),
                                 columns.data(), costs.data()};
        std::vector<std::int32_t> rows(ends.size()), slots(starts.size(), -1);
        std::iota(rows.begin(), rows.end(), 0);
        marginals_.solve(problem, rows, {}, slots.data(), probabilities.data());
        for (std::size_t k = 0; k < links.size(); ++k) costs[k] += log_handicap(*links[k]);
        assignment_.rank(problem, std::vector<double>(ends.size()).data(), {});
        std::vector<std::int32_t> chosen(ends.size());
        assignment_.assignment(0, chosen.data());

        bool changed = false;
        for (const std::int32_t j : starts) {
            tracklets_[j].before = kNoTracklet;
            starts_[j].p_unjoined = 1;
        }
        for (std::size_t row = 0; row < ends.size(); ++row) {
            const std::int32_t i = ends[row], j = chosen[row] == kMissed ? kNoTracklet : starts[chosen[row]];
            changed |= std::exchange(tracklets_[i].after, j) != j;
            if (j != kNoTracklet) tracklets_[j].before = i;
            ends_[i].p_unjoined = 1;
        }
        for (std::size_t k = 0; k < links.size(); ++k) {
            const auto [i, j, _] = *links[k];
            for (double* rest : {&ends_[i].p_unjoined, &starts_[j].p_unjoined})
                *rest = std::max(*rest - probabilities[k], 0.0);
            if (tracklets_[j].before == i) tracklets_[j].probability = probabilities[k];
        }
        for (const std::int32_t j : starts) {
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

    // For each tracklet.
    std::vector<TargetDensity> densities_;
    std::vector<End> ends_;
    std::vector<Start> starts_;
    std::vector<std::int32_t> first_links_;

    Links found_;
    Clusters clusters_;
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
