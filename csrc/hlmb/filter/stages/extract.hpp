// Extract: each track is reported with the mean and covariance of its whole mixture.
#pragma once

#include "hlmb/filter/report.hpp"
#include "hlmb/gaussian/mixture.hpp"
#include "hlmb/support/workers.hpp"

namespace hlmb {

struct ExtractWorkspace {
    PerThread<std::vector<const double*>> mixture;
    std::vector<std::size_t> first_rows = {};  // of each block
};

inline void report_track(const TrackBlock& block, std::size_t i, const Sensor& sensor, Report report,
                         std::vector<const double*>& mixture) {
    const Track& track = block.tracks[i];
    report.set_label(block.labels[i]);
    report.existence() = track.existence;
    report.set_detection(track.detection);

    std::fill_n(report.modes(), report.layout.modes, 0.0);
    mixture.clear();
    for (std::int32_t c = track.first; c < track.first + track.count; ++c) {
        const ConstComponent component = block.components[c];
        mixture.push_back(component.record);
        if (report.layout.modes) report.modes()[component.mode()] += component.weight();
    }
    const int n = report.layout.state_size;
    double record[record_length(kMaxState)];
    const Component whole{record, n};
    merge_components(mixture, whole);
    std::copy_n(whole.mean(), n, report.state());
    for (int row = 0; row < n; ++row) {
        for (int column = 0; column <= row; ++column) {
            report.covariance()[row * n + column] = report.covariance()[column * n + row] =
                whole.covariance()[triangle(row, column)];
        }
    }
    const SnrEstimate snr = sensor.estimator->estimate(sensor.snr_state(block, i));
    std::ranges::copy(std::array{snr.db, snr.std_db, snr.swerling3}, report.snr());
    if (report.layout.shaped) report.shape() = snr.shape;
}

// A prediction can take a confirmed track below `drop`. It is not reported then, but the update that follows
// may still save it, as it would within one step.
struct Selection {
    Which which;
    double drop;

    bool operator()(const Track& track) const {
        return which == Which::all || (track.confirmed && track.existence >= drop);
    }
};

inline std::size_t count_tracks(const Table& table, Selection selected) {
    std::size_t count = 0;
    for (const TrackBlock& block : table.blocks()) count += std::ranges::count_if(block.tracks, selected);
    return count;
}

// Writes a row for each such track from `first` on, with its SNR as `sensor` sees it.
inline void extract(const Table& table, const Sensor& sensor, Selection selected, double time, Report first,
                    Workers workers, ExtractWorkspace& workspace) {
    std::vector<std::size_t>& first_rows = workspace.first_rows;
    first_rows.assign(1, 0);
    for (const TrackBlock& block : table.blocks()) {
        first_rows.push_back(first_rows.back() + std::ranges::count_if(block.tracks, selected));
    }
    workers.for_each(table.blocks().size(), [&](std::size_t b, std::size_t thread) {
        const TrackBlock& block = table.blocks()[b];
        Report report{first.row + first_rows[b] * first.layout.length(), first.layout};
        for (std::size_t i = 0; i < block.size(); ++i) {
            if (!selected(block.tracks[i])) continue;
            if (report.layout.timed) report.time() = time;
            report_track(block, i, sensor, report, workspace.mixture[thread]);
            report.row += report.layout.length();
        }
    });
}

}  // namespace hlmb
