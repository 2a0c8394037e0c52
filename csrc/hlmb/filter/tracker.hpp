// The hybrid labeled multi-Bernoulli filter. A scan flows one way, through one file of stages/ for each of
//
//     predict → merge → background → index → gate → score → cluster → associate
//             → learn → update → reduce → update_snr → birth → confirm → extract.
//
// A call that is refused throws std::invalid_argument and leaves the tracker as it was. One tracker takes one
// call at a time.
#pragma once

#include <functional>
#include <span>

#include "hlmb/filter/association.hpp"
#include "hlmb/filter/report.hpp"
#include "hlmb/filter/snapshot.hpp"
#include "hlmb/filter/stopwatch.hpp"

namespace hlmb {

class Tracker {
  public:
    // The factory is private to the core: the bindings and the tests bring measurement models through it.
    explicit Tracker(Settings settings, MeasurementFactory make_measurement = make_measurement_model);
    Tracker(Tracker&&) noexcept;
    Tracker& operator=(Tracker&&) noexcept;
    ~Tracker();

    // step() is predict() to the scan's time, then update(). update() takes the scan as made at the tracker's
    // time.
    void step(const Scan& scan);
    void predict(double time);
    void update(Scan scan);

    // Steps through a log and returns the confirmed tracks of each scan. `poll` is called between scans and
    // may throw to stop.
    History run(std::span<const Scan> scans, bool smoothed = false, const std::function<void()>& poll = {});

    // extract() fills count() rows of the given layout, with SNRs as `sensor` sees them.
    ReportLayout layout(bool timed) const;
    std::size_t count(Which which = Which::confirmed) const;
    void extract(double* rows, bool timed, Which which, int sensor);
    void extract(double* rows) { extract(rows, false, Which::confirmed, clock_.sensor); }

    std::int64_t add_track(const BirthSite& track);
    void remove_tracks(std::span<const std::int64_t> labels);

    Snapshot snapshot() const { return take_snapshot(model_, table_, clock_); }
    void restore(const Snapshot& snapshot);

    // Of the last call that took scans.
    const std::vector<MergedRow>& merged() const { return merged_; }

    const Model& model() const { return model_; }
    const Table& table() const { return table_; }
    const Clock& clock() const { return clock_; }
    const Association& association() const { return association_; }  // of the last scan
    std::int64_t row_of(std::size_t detection) const {
        return rows_.empty() ? first_row_ + static_cast<std::int64_t>(detection) : rows_[detection];
    }

    // Told how many detections of a call lie below the threshold, if any do. It may throw to refuse the call.
    std::function<void(std::size_t)> on_ignored;
    Stopwatch stopwatch;

  private:
    void admit(std::span<const Scan> scans);
    void scan(const Scan& scan);
    void advance(double time, bool move_gaussians);
    void correct(Scan scan, double lag);
    std::uint64_t next_key() { return stream_key(model_.settings.seed, clock_.steps++); }

    Model model_;
    Table table_;
    Clock clock_;

    Association association_;
    std::vector<MergedRow> merged_;
    struct Stages;
    std::unique_ptr<Stages> stages_;

    // How the caller numbered the detections of the last scan.
    std::vector<std::int64_t> rows_;
    std::int64_t first_row_ = 0;
};

}  // namespace hlmb
