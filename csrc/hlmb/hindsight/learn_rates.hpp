// Learns from a whole log where its targets are born and where they die, as local_rates.hpp says.
#pragma once

#include "hlmb/hindsight/links.hpp"
#include "hlmb/hindsight/local_rates.hpp"
#include "hlmb/hindsight/tracklets.hpp"

namespace hlmb {

// For one tracklet, the chances that it is of a target, and that nothing is joined to its start or to its
// end.
struct TrackletChances {
    double exists = 1, start_unjoined = 1, end_unjoined = 1;
};

// Sets the factors at the starts and the ends that one sensor saw.
class RateLearner {
  public:
    RateLearner(const Replay& replay, int sensor, std::span<const Tracklet> tracklets,
                std::span<const TrackletChances> chances)
        : record_(replay.record()),
          number_(sensor),
          sensor_(replay.model().sensors[sensor]),
          tracklets_(tracklets),
          chances_(chances) {}

    // The targets of a sensor's first scan were there before, and do not count.
    void learn_births(std::span<TrackletStart> starts) const {
        std::optional<std::int64_t> first_scan;
        double total = 0;
        for (std::int64_t scan = record_.first_scan; scan <= record_.last_scan(); ++scan) {
            if (record_.scan(scan).sensor != number_) continue;
            if (first_scan) total += record_.scan(scan).newborns;
            if (!first_scan) first_scan = scan;
        }
        std::vector<RateEvent> events;
        for (std::size_t j = 0; j < tracklets_.size(); ++j) {
            const RecordedEcho& echo = tracklets_[j].echoes.front();
            if (!is_own(echo) || echo.scan == first_scan || tracklets_[j].anchored()) continue;
            events.push_back(
                {cell_of(echo), chances_[j].exists * chances_[j].start_unjoined, &starts[j].birth_factor});
        }
        if (events.empty() || total == 0) return;
        RegionCounts expected(sensor_.measurement->size());
        // The factors multiply an intensity of births that has this floor.
        expected.spread_evenly(std::max(total, kFewestUndetected));
        find_local_rates(events, std::move(expected));
    }

    // Each echo is expected to be its target's last with the chance that is usual at the ends of tracklets.
    void learn_deaths(std::span<TrackletEnd> ends) const {
        std::vector<RateEvent> events;
        std::vector<double> stated;
        for (std::size_t i = 0; i < tracklets_.size(); ++i) {
            const RecordedEcho& echo = tracklets_[i].echoes.back();
            if (!is_own(echo)) continue;
            TrackletEnd& end = ends[i];
            const double dies = end.dies * end.death_factor, died = dies > 0 ? dies / (dies + end.lasts) : 0;
            events.push_back(
                {cell_of(echo), chances_[i].exists * chances_[i].end_unjoined * died, &end.death_factor});
            if (end.dies > end.lasts) stated.push_back(end.dies);
        }
        if (stated.empty()) return;
        const auto usual = stated.begin() + std::ssize(stated) / 2;
        std::ranges::nth_element(stated, usual);
        RegionCounts expected(sensor_.measurement->size());
        for (std::size_t i = 0; i < tracklets_.size(); ++i) {
            for (const RecordedEcho& echo : tracklets_[i].echoes) {
                if (is_own(echo)) expected.add(cell_of(echo), *usual * chances_[i].exists);
            }
        }
        find_local_rates(events, std::move(expected));
    }

  private:
    bool is_own(const RecordedEcho& echo) const { return record_.scan(echo.scan).sensor == number_; }
    RegionCounts::Cell cell_of(const RecordedEcho& echo) const {
        return RegionCounts::cell_of(sensor_.measurement->space(), sensor_.settings.region,
                                     echo.measurement.data());
    }

    const Record& record_;
    int number_;
    const Sensor& sensor_;
    std::span<const Tracklet> tracklets_;
    std::span<const TrackletChances> chances_;
};

}  // namespace hlmb
