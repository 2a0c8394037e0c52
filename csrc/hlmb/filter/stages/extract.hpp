// Extract: each track is reported with the mean and covariance of its whole mixture.
#pragma once

#include <atomic>
#include <numeric>

#include "hlmb/filter/report.hpp"
#include "hlmb/gaussian/mixture.hpp"
#include "hlmb/support/workers.hpp"

namespace hlmb {

struct ExtractWorkspace {
    PerThread<std::vector<SnrEstimate>> snrs;
    std::vector<std::size_t> first_rows = {};  // of each block
};

inline void report_track(const TrackBlock& block, std::size_t i, const SnrEstimate& snr, Report report) {
    const Track& track = block.tracks[i];
    report.set_label(block.labels[i]);
    report.existence() = track.existence;
    report.set_detection(track.detection);

    if (report.layout.modes > 0) {
        double* modes = std::fill_n(report.modes(), report.layout.modes, 0.0) - report.layout.modes;
        for (std::int32_t c = track.first; c < track.first + track.count; ++c) {
            modes[block.components[c].mode()] += block.components[c].weight();
        }
    }
    write_moments(block.components[track.first], track.count, report.state());
    report.snr()[0] = snr.db;
    report.snr()[1] = snr.std_db;
    report.snr()[2] = snr.swerling3;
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

inline std::size_t count_tracks(const Table& table, Selection selected, Workers workers) {
    std::atomic<std::size_t> total = 0;
    workers.for_runs(table.blocks().size(), 64, [&](std::size_t first, std::size_t blocks, std::size_t) {
        std::size_t count = 0;
        for (const TrackBlock& block : table.blocks().subspan(first, blocks)) {
            count += std::ranges::count_if(block.tracks, selected);
        }
        total.fetch_add(count, std::memory_order_relaxed);
    });
    return total;
}

// Writes a row for each such track from `first` on, with its SNR as `sensor` sees it.
inline void extract(const Table& table, const Sensor& sensor, int sensor_index, Selection selected,
                    double time, Report first, Workers workers, ExtractWorkspace& workspace) {
    const std::size_t blocks = table.blocks().size();
    std::size_t* first_rows = room_in(workspace.first_rows, blocks);
    workers.for_runs(blocks > 0 ? blocks - 1 : 0, 64, [&](std::size_t begin, std::size_t count, std::size_t) {
        for (std::size_t b = begin; b < begin + count; ++b) {
            first_rows[b + 1] = std::ranges::count_if(table.blocks()[b].tracks, selected);
        }
    });
    std::partial_sum(first_rows, first_rows + blocks, first_rows);
    workers.for_each(table.blocks().size(), [&](std::size_t b, std::size_t thread) {
        const TrackBlock& block = table.blocks()[b];
        Report report{first.row + first_rows[b] * first.layout.length(), first.layout};
        static_assert(TrackBlock::kCapacity <= SnrEstimator::kMostEstimates);
        std::size_t tracks[TrackBlock::kCapacity], count = 0;
        const double* snr_states[TrackBlock::kCapacity];
        SnrEstimate* snrs = room_in(workspace.snrs[thread], block.size());
        for (std::size_t i = 0; i < block.size(); ++i) {
            tracks[count] = i;
            snr_states[count] = sensor.snr_state(block, i);
            count += selected(block.tracks[i]);
        }
        sensor.estimator->estimate_each({snr_states, count}, snrs);
        for (std::size_t k = 0; k < count; ++k) {
            if (report.layout.timed) report.set_scan(time, sensor_index);
            report_track(block, tracks[k], snrs[k], report);
            report.row += report.layout.length();
        }
    });
}

}  // namespace hlmb
