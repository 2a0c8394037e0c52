#include "hlmb/hindsight/link_search.hpp"

#include "hlmb/hindsight/overflight.hpp"

namespace hlmb {
namespace {

// A target coasts until its being alive has these odds, or for so many scans. Where its track went on, a
// later start has to outweigh that too.
constexpr double kLeastCoastingOdds = 1e-10, kLeastOddsAtCut = 1e-3;
constexpr std::int64_t kLongestGap = 2000;

// The rough odds leave out the velocity and the amplitude of what follows, which may make up for this much.
constexpr double kLeastOdds = 1e-5;

// A link is also dropped if both its end and its start have others that are so much likelier.
constexpr double kLeastShare = 1e-4;
constexpr std::ptrdiff_t kMostLinks = 12;  // of one end

// A gate grows for as long as its target coasts, and would collect most of the later starts. So an end keeps
// only its heaviest links on the way.
constexpr std::size_t kMostCandidates = 64;

// Leaves the heaviest of those that join the same two tracklets, in order of end.
void remove_repeats(std::vector<Link>& links) {
    std::ranges::sort(links, {},
                      [](const Link& link) { return std::tuple(link.end, link.start, -link.log_weight); });
    const auto ends = [](const Link& link) { return std::pair(link.end, link.start); };
    links.erase(std::ranges::unique(links, {}, ends).begin(), links.end());
}

void keep_heaviest(std::vector<Link>& links) {
    remove_repeats(links);
    std::ranges::sort(links, {}, [](const Link& link) { return std::pair(-link.log_weight, link.start); });
    links.resize(std::min(links.size(), kMostCandidates));
}

class LinkSearch {
  public:
    LinkSearch(Replay& replay, std::span<const Tracklet> tracklets)
        : replay_(replay), tracklets_(tracklets), found_(tracklets.size()) {}

    LinkGraph run() && {
        const Record& record = replay_.record();
        std::vector<std::vector<std::int32_t>> ending(record.scans.size());
        std::vector<Entries> entries(record.scans.size());
        for (std::int32_t i = 0; i < std::ssize(tracklets_); ++i) {
            const Tracklet& tracklet = tracklets_[i];
            ending[tracklet.echoes.back().scan - record.first_scan].push_back(i);
            // The first echo of a track may be a false alarm, so its second is looked for too.
            const std::size_t tried = tracklet.anchored() ? 0 : tracklet.first ? 2 : 1;
            for (const RecordedEcho& echo : tracklet.echoes.first(std::min(tried, tracklet.echoes.size()))) {
                entries[echo.scan - record.first_scan].echoes.push_back(&echo);
                entries[echo.scan - record.first_scan].starts.push_back(i);
            }
        }
        for (std::size_t k = 1; k < record.scans.size(); ++k) {
            for (const std::int32_t i : ending[k - 1]) {
                coasting_.push_back({i, tracklets_[i].density,
                                     Overflight::from(replay_.model(), record, tracklets_[i].density)});
                coasting_.back().target.log_odds = 0;
            }
            coast(record.first_scan + static_cast<std::int64_t>(k), entries[k]);
        }
        for (Coasting& each : coasting_) hand_in(each);
        return std::move(found_);
    }

  private:
    struct Entries {
        std::vector<const RecordedEcho*> echoes;
        std::vector<std::int32_t> starts;
    };
    struct Coasting {
        std::int32_t end;
        TargetDensity target;
        std::optional<Overflight> overflight;
        std::vector<Link> links = {};
    };

    void hand_in(Coasting& each) {
        keep_heaviest(each.links);
        found_.links.insert(found_.links.end(), each.links.begin(), each.links.end());
    }

    bool is_over(const Coasting& each, std::int64_t scan) const {
        const TrackletEnd& end = found_.ends[each.end];
        const double least = tracklets_[each.end].last ? kLeastCoastingOdds : kLeastOddsAtCut;
        return end.lasts <= least * std::max(end.dies, kLeastOdds) ||
               scan - tracklets_[each.end].density.scan >= kLongestGap;
    }

    void coast(std::int64_t scan, const Entries& entries) {
        const double death = -std::expm1(-replay_.model().hazard * replay_.interval_before(scan));
        for (Coasting& each : coasting_) {
            found_.ends[each.end].dies += found_.ends[each.end].lasts * death;
            replay_.predict(each.target);
        }
        if (!entries.echoes.empty() && !coasting_.empty()) search(scan, entries);
        for (Coasting& each : coasting_) {
            replay_.miss(each.target);
            found_.ends[each.end].lasts = std::exp(each.target.log_odds);
            if (is_over(each, scan)) hand_in(each);
        }
        std::erase_if(coasting_, [&](const Coasting& each) { return is_over(each, scan); });
    }

    void search(std::int64_t scan, const Entries& entries) {
        const UpdateContext context = replay_.context(scan, entries.echoes);
        const MeasurementModel& measurement = context.measurement;
        const auto cell = [&](int axis) {
            return 4 * context.settings.gate * measurement.noise_std(std::min(axis, measurement.size() - 1));
        };
        grid_.build(context.scan, [](std::size_t) { return false; }, measurement.space(), {cell(0), cell(1)},
                    {1});
        for (Coasting& each : coasting_) {
            replay_.count_step();
            TrackBlock& block = each.overflight ? raised_ = each.target.block : each.target.block;
            if (each.overflight) each.overflight->add_heights(replay_.record(), scan, false, block);
            const Gates& gates = gate(context, grid_, block, trials_, gate_);
            for (std::int32_t hit = 0; hit < gates.starts[block.components.size()]; ++hit) {
                const RecordedEcho& echo = *entries.echoes[gates.detection(hit)];
                const std::int32_t start = entries.starts[gates.detection(hit)];
                if (!(gates.likelihood(hit) > 0) ||
                    tracklets_[start].echoes[0].scan <= tracklets_[each.end].density.scan)
                    continue;
                const double log_births = echo.log_intensity +
                                          std::log(std::max(echo.newborn_share, 1e-300)) -
                                          echo.log_newborn_echo;
                each.links.push_back({each.end, start,
                                      each.target.log_odds +
                                          std::log(context.pd_in_view(block, 0) * gates.likelihood(hit)) -
                                          log_births});
            }
            if (each.links.size() > 2 * kMostCandidates) keep_heaviest(each.links);
        }
    }

    Replay& replay_;
    std::span<const Tracklet> tracklets_;
    LinkGraph found_;
    std::vector<Coasting> coasting_;
    Grid grid_;
    GateWorkspace gate_;
    Components trials_;
    TrackBlock raised_;
};

void drop_unlikely(LinkGraph& found) {
    const std::size_t count = found.ends.size();
    std::vector<double> best_of_end(count, std::log(kLeastOdds)), best_of_start = best_of_end;
    for (Link& link : found.links) {
        link.log_weight -= found.ends[link.end].log_no_detection();
        best_of_end[link.end] = std::max(best_of_end[link.end], link.log_weight);
        best_of_start[link.start] = std::max(best_of_start[link.start], link.log_weight);
    }
    std::ranges::sort(found.links, {},
                      [](const Link& link) { return std::tuple(link.end, -link.log_weight, link.start); });
    std::vector<Link> kept;
    for (const Link& link : found.links) {
        const double bar = std::min(best_of_end[link.end], best_of_start[link.start]) + std::log(kLeastShare);
        const bool full = std::ssize(kept) >= kMostLinks && kept.end()[-kMostLinks].end == link.end;
        if (!full && link.log_weight > std::max(bar, std::log(kLeastOdds))) kept.push_back(link);
    }
    found.links = std::move(kept);
}

}  // namespace

LinkGraph find_links(Replay& replay, std::span<const Tracklet> tracklets) {
    LinkGraph found = LinkSearch(replay, tracklets).run();
    drop_unlikely(found);
    for (std::int32_t i = 0; i < std::ssize(tracklets); ++i) {
        if (!tracklets[i].last) found.links.push_back({i, i + 1});
    }
    remove_repeats(found.links);
    return found;
}

}  // namespace hlmb
