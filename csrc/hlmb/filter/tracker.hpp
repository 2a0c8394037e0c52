// The hybrid labeled multi-Bernoulli filter. A scan flows one way, through one file of stages/ for each of
//
//     predict → merge → background → index → gate → score → cluster → associate → diagnose
//             → learn → update → branch → reduce → update_snr → birth → confirm → keep_echoes → extract.
//
// A call that is refused throws std::invalid_argument and leaves the tracker as it was. One tracker takes one
// call at a time.
#pragma once

#include <functional>
#include <span>

#include "hlmb/filter/association.hpp"
#include "hlmb/filter/diagnostics.hpp"
#include "hlmb/filter/journal.hpp"
#include "hlmb/filter/record.hpp"
#include "hlmb/filter/report.hpp"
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
    // time. step() also takes a scan that is late by no more than the settings' max_delay.
    void step(const Scan& scan);
    void predict(double time);
    void update(Scan scan);

    // Steps through a log and returns the confirmed tracks of each scan. `poll` is called between scans and
    // may throw to stop.
    History run(std::span<const Scan> scans, bool smoothed = false, const std::function<void()>& poll = {}) {
        return run(scans, Hindsight{.smooth = smoothed}, poll);
    }
    History run(std::span<const Scan> scans, Hindsight hindsight, const std::function<void()>& poll = {},
                bool with_evidence = false);

    // The confirmed tracks as predict() would leave them. The tracker does not change.
    History forecast(double time);

    // extract() fills count() rows of the given layout, with SNRs as `sensor` sees them.
    ReportLayout layout(bool timed) const;
    std::size_t count(Which which = Which::confirmed) const;
    void extract(double* rows, bool timed, Which which, int sensor);
    void extract(double* rows) { extract(rows, false, Which::confirmed, clock_.sensor); }

    std::int64_t add_track(const BirthSite& track);
    void remove_tracks(std::span<const std::int64_t> labels);

    Snapshot snapshot() const { return take_snapshot(model_, table_, clock_); }
    // What a late scan or a second prediction needs besides the snapshot. It is often empty.
    std::vector<double> journal() const { return pack(journal_); }
    // And what a `reassociation_lag` needs.
    std::vector<double> echoes() const {
        return record_ && model_.settings.reassociation_lag > 0 ? pack(*record_, model_)
                                                                : std::vector<double>{};
    }
    void restore(const Snapshot& snapshot, std::span<const double> journal = {},
                 std::span<const double> echoes = {});

    // Of the last call that took scans.
    const std::vector<MergedRow>& merged() const { return merged_; }
    const std::vector<Join>& joins() const { return joins_; }
    const Diagnostics& diagnostics() const { return diagnostics_; }  // which only run() fills

    const Model& model() const { return model_; }
    const Table& table() const { return table_; }
    const Clock& clock() const { return clock_; }
    const Association& association() const { return last_.association; }  // of the last scan
    std::int64_t row_of(std::size_t detection) const {
        return last_.rows.empty() ? last_.first_row + static_cast<std::int64_t>(detection)
                                  : last_.rows[detection];
    }

    // Told how many detections of a call lie below the threshold, if any do. It may throw to refuse the call.
    std::function<void(std::size_t)> on_ignored;
    Stopwatch stopwatch;
    // Whether timed rows end with their scan's sensor. The bindings ask for it; a program of the first
    // release may count on the length of a row.
    bool names_sensors = false;

  private:
    // In tracker/calls.cpp.
    template <class Call>
    void all_or_nothing(Call call);
    void admit(std::span<const Scan> scans, double max_delay);
    void take(const Scan& scan, bool recorded);
    void take_in_run(std::span<const Scan> scans, const Scan& scan, bool with_evidence);
    void take_late(const Scan& scan);
    void edit(Event event);
    void perform(const Event& event);
    Event performed(Event event);
    void record(Event event);
    const Snapshot* before_prediction() const;
    void take_back_prediction();
    void go_back_to(const Snapshot& state);
    void mend_labels();
    History filter(std::span<const Scan> scans, const std::function<void()>& poll, bool with_evidence);
    History look_back(std::span<const Scan> scans, Hindsight hindsight, const std::function<void()>& poll,
                      bool with_evidence);

    void restart_record() {
        record_ = model_.settings.reassociation_lag > 0 ? std::optional(Record{}) : std::nullopt;
    }
    void insert(const BirthSite& track);
    void scan(const Scan& scan);
    void advance(double time, bool move_gaussians);
    void correct(Scan scan, double lag);
    std::uint64_t next_key() { return stream_key(model_.settings.seed, clock_.steps++); }

    Model model_;
    Table table_;
    Clock clock_;

    Journal journal_;
    std::optional<Record> record_;  // while echoes are being kept

    struct LastScan {
        Association association;
        // How the caller numbered its detections.
        std::vector<std::int64_t> rows;
        std::int64_t first_row = 0;
    } last_;
    std::vector<MergedRow> merged_;
    std::vector<Join> joins_;
    Diagnostics diagnostics_;
    struct Wanted {
        bool evidence = false, innovations = false;
    } wanted_ = {};  // of the next scan alone
    struct Stages;
    std::unique_ptr<Stages> stages_;
};

}  // namespace hlmb
