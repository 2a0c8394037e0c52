#include "hlmb/hindsight/reassociate.hpp"

#include <utility>

#include "hlmb/amplitude/echo_model.hpp"
#include "hlmb/filter/stages/extract.hpp"
#include "hlmb/hindsight/join.hpp"
#include "hlmb/hindsight/smoother.hpp"

namespace hlmb {
namespace {

// Writes one trajectory after another, in order of label.
class Writer {
  public:
    Writer(Replay& replay, std::span<const Tracklet> tracklets, std::span<const Trajectory> all,
           History& history)
        : replay_(replay),
          record_(replay.record()),
          tracklets_(tracklets),
          history_(history),
          next_rows_(record_.scans.size() + 1) {
        for (const Trajectory& each : all) {
            const std::int64_t first = tracklets[each.first].echoes[0].scan;
            for (std::int64_t scan = first; scan <= tracklets[each.last].echoes.back().scan; ++scan)
                ++next_rows_[scan - record_.first_scan + 1];
        }
        std::partial_sum(next_rows_.begin(), next_rows_.end(), next_rows_.begin());
        history.extend(next_rows_.back());
    }

    void write(const Trajectory& trajectory) {
        filter(trajectory);
        std::vector<const Row*> later(replay_.model().sensors.size());  // the next that each sensor made
        for (std::size_t k = rows_.size(); k-- > 0;) {
            const Row& row = rows_[k];
            const Report now = history_[row.place];
            now.set_label(trajectory.label);
            now.existence() = trajectory.existence;
            if (k + 1 < rows_.size()) smooth_state(replay_.model().motion, now, history_[rows_[k + 1].place]);
            if (const Row* next = std::exchange(later[row.sensor], &row)) {
                smooth_snr(now, next->predicted, row.reference_db - next->reference_db,
                           history_[next->place]);
            }
        }
    }

  private:
    struct Row {
        std::size_t place;  // in the history
        int sensor;
        SnrEstimate predicted;
        double reference_db;  // of the level and the range to which its SNR refers
    };

    SnrEstimate snr_of(const TargetDensity& target) const {
        const Sensor& sensor = replay_.sensor_of(target.scan);
        SnrEstimate snr;
        sensor.estimator->estimate_each(std::array{sensor.snr_state(target.block, 0)}, &snr);
        return snr;
    }

    void filter(const Trajectory& trajectory) {
        rows_.clear();
        SnrEstimate predicted;
        const auto report = [&](const TargetDensity&, const RecordedEcho* echo) {
            const Sensor& sensor = replay_.sensor_of(target_.scan);
            const double* reference = sensor.snr_reference(target_.block, 0);
            const double reference_db =
                !sensor.rescales()
                    ? 0
                    : kDbPerNeper * std::log(reference[0] * std::pow(reference[1], sensor.range_exponent));
            const RecordedScan& scan = record_.scan(target_.scan);
            rows_.push_back(
                {next_rows_[target_.scan - record_.first_scan]++, scan.sensor, predicted, reference_db});
            const Report row = history_[rows_.back().place];
            report_track(target_.block, 0, snr_of(target_), row);
            row.set_scan(scan.time, scan.sensor);
            row.set_detection(echo ? echo->row : -1);
        };
        const Replay::Observer observer{[&](const TargetDensity& target) { predicted = snr_of(target); },
                                        std::ref(report)};
        for (std::int32_t i = trajectory.first; i != kNoTracklet; i = tracklets_[i].after) {
            std::span echoes = tracklets_[i].echoes;
            if (i == trajectory.first) {
                echoes = begin(replay_, tracklets_[i], target_);
                report(target_, tracklets_[i].echoes.data());
            }
            for (const RecordedEcho& echo : echoes) replay_.follow(target_, echo, observer);
        }
    }

    Replay& replay_;
    const Record& record_;
    std::span<const Tracklet> tracklets_;
    History& history_;
    std::vector<std::size_t> next_rows_;  // for each scan
    std::vector<Row> rows_;
    TargetDensity target_;
};

}  // namespace

std::vector<Join> reassociate(Model& model, Record record, std::size_t min_detections,
                              std::int64_t& next_label, History& history, const std::function<void()>& poll) {
    Replay replay(model, record, poll);
    std::vector tracklets = cut_tracks(replay, record, false);
    std::vector trajectories = join(replay, tracklets, false, next_label);
    std::erase_if(trajectories, [&](const Trajectory& each) {
        std::size_t detections = 0;
        for (std::int32_t i = each.first; i != kNoTracklet; i = tracklets[i].after)
            detections += tracklets[i].echoes.size();
        return detections < min_detections;
    });

    Writer writer(replay, tracklets, trajectories, history);
    std::vector<Join> joins;
    for (const Trajectory& each : trajectories) {
        writer.write(each);
        for (std::int32_t i = tracklets[each.first].after; i != kNoTracklet; i = tracklets[i].after) {
            joins.push_back(describe_join(record, tracklets, i, each.label));
        }
    }
    return joins;
}

}  // namespace hlmb
