// Keep echoes: adds the scan to the record that hindsight reads, with the detection that fed each track.
#pragma once

#include <bit>

#include "hlmb/assignment/sparse_rows.hpp"
#include "hlmb/filter/record.hpp"
#include "hlmb/filter/stages/context.hpp"
#include "hlmb/gaussian/mixture.hpp"

namespace hlmb {

// Finds a scan's detections by the caller's rows, in a hash table with open addressing.
class RowIndex {
  public:
    void build(const Scan& scan) {
        slots_.assign(scan.rows ? std::bit_ceil(2 * scan.count + 1) : 0, kMissed);
        for (std::int32_t j = 0; scan.rows && j < static_cast<std::int32_t>(scan.count); ++j)
            slots_[slot_of(scan, scan.rows[j])] = j;
    }
    std::size_t find(const Scan& scan, std::int64_t row) const {
        return scan.rows ? slots_[slot_of(scan, row)] : row - scan.first_row;
    }

  private:
    std::size_t slot_of(const Scan& scan, std::int64_t row) const {
        std::size_t slot = row & (slots_.size() - 1);
        while (slots_[slot] != kMissed && scan.rows[slots_[slot]] != row)
            slot = (slot + 1) & (slots_.size() - 1);
        return slot;
    }

    std::vector<std::int32_t> slots_;
};

struct KeepEchoesWorkspace {
    RowIndex rows;
    std::vector<RecordedTrack> open;
    Components predicted;
    MotionWorkspace motion;
};

inline void note_position(const Model& model, const Track& track, const Components& now,
                          const Components& predicted, RecordedEcho& echo) {
    double moments[2][kMaxState * (kMaxState + 1)];
    write_moments(now[track.first], track.count, moments[0]);
    write_moments(predicted[track.first], track.count, moments[1]);
    for (int axis = 0, n = now.state_size(); axis < position_axes(model); ++axis) {
        const int state = model.order.positions.empty() ? axis : model.order.positions[axis];
        echo.position[axis] = moments[0][state];
        // A prediction that has overflowed must not leave a record that cannot be loaded.
        echo.position_variance[axis] = std::fmin(std::abs(moments[1][n + state * (n + 1)]), kLargestNumber);
    }
}

inline RecordedEcho echo_at(const UpdateContext& context, std::size_t j) {
    const Scan& scan = context.scan;
    const Background& background = context.background;
    const Model::Echo heard = background.echo(j);
    RecordedEcho echo{.row = scan.row(j),
                      .time = scan.times ? scan.times[j] : scan.time,
                      .height = scan.height(j),
                      .power = heard.power,
                      .level = heard.level,
                      .range = heard.range,
                      .log_intensity = background.log_intensity[j],
                      .log_newborn_echo = background.log_newborn_echo[j],
                      .newborn_share = background.newborn_share[j]};
    std::copy_n(scan.measurements[j], context.measurement.size(), echo.measurement.data());
    if (scan.measurements.noise) {
        const Matrix noise = context.measurement.noise_of(scan, j);
        echo.noise.assign(noise.data(), noise.data() + noise.size());
    }
    return echo;
}

// The tracks from the label `first_born` on were born in this scan.
inline void keep_echoes(const UpdateContext& context, const Table& table, std::int64_t first_born,
                        Record& record, KeepEchoesWorkspace& workspace) {
    const Scan& scan = context.scan;
    const double interval = record.scans.empty() ? 0 : scan.time - record.scans.back().time;
    record.scans.push_back({scan.time, scan.sensor,
                            scan.pose ? *scan.pose : context.sensor.settings.geometry.pose,
                            scan.times != nullptr, scan.heights != nullptr,
                            context.model.undetected(context.sensor) * context.sensor.newborn_pd()});
    workspace.rows.build(scan);

    auto old = record.open.begin();
    const auto end_before = [&](std::int64_t label) {
        for (; old != record.open.end() && old->label < label; ++old) {
            if (old->confirmed && !old->echoes.empty()) record.ended.push_back(std::move(*old));
        }
    };
    workspace.open.clear();
    for (const TrackBlock& block : table.blocks()) {
        context.model.motion.predict(block.components, {nullptr, block.components.size()}, {&interval, 0},
                                     workspace.predicted, workspace.motion);
        for (std::size_t i = 0; i < block.size(); ++i) {
            const Track& track = block.tracks[i];
            const std::int64_t label = block.labels[i];
            end_before(label);
            if (old != record.open.end() && old->label == label) {
                workspace.open.push_back(std::move(*old++));
            } else if (label >= first_born) {
                workspace.open.push_back({label});
            } else if (track.detection >= 0) {
                workspace.open.push_back(
                    {.label = label, .anchor = density_of(block, i, record.last_scan())});
            } else {
                continue;
            }
            RecordedTrack& own = workspace.open.back();
            own.confirmed |= track.confirmed;
            // While separation holds it back, it is taken for a piece of another target.
            if (!own.confirmed && track.existence >= context.settings.extraction.confirm) {
                own = {label};
            } else if (track.detection >= 0) {
                RecordedEcho& echo =
                    own.echoes.emplace_back(echo_at(context, workspace.rows.find(scan, track.detection)));
                echo.scan = record.last_scan();
                echo.confirmed = track.confirmed;
                note_position(context.model, track, block.components, workspace.predicted, echo);
            }
        }
    }
    end_before(std::numeric_limits<std::int64_t>::max());
    std::swap(record.open, workspace.open);
}

}  // namespace hlmb
