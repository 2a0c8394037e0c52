// Keep echoes: adds the scan to the record that hindsight reads, with the detection that fed each track.
#pragma once

#include "hlmb/filter/record.hpp"
#include "hlmb/filter/stages/context.hpp"

namespace hlmb {

struct KeepEchoesWorkspace {
    std::vector<std::pair<std::int64_t, std::size_t>> by_row;  // the detections, if the scan lists their rows
    std::vector<RecordedTrack> open;
};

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

inline std::size_t detection_in(const Scan& scan, std::int64_t row, const KeepEchoesWorkspace& workspace) {
    if (!scan.rows) return row - scan.first_row;
    return std::ranges::lower_bound(workspace.by_row, std::pair(row, std::size_t{0}))->second;
}

// The tracks from the label `first_born` on were born in this scan.
inline void keep_echoes(const UpdateContext& context, const Table& table, std::int64_t first_born,
                        Record& record, KeepEchoesWorkspace& workspace) {
    const Scan& scan = context.scan;
    record.scans.push_back({scan.time, scan.sensor,
                            scan.pose ? *scan.pose : context.sensor.settings.geometry.pose,
                            scan.times != nullptr, scan.heights != nullptr,
                            context.model.undetected(context.sensor) * context.sensor.newborn_pd()});
    workspace.by_row.clear();
    for (std::size_t j = 0; scan.rows && j < scan.count; ++j) workspace.by_row.emplace_back(scan.rows[j], j);
    std::ranges::sort(workspace.by_row);

    auto old = record.open.begin();
    const auto end_before = [&](std::int64_t label) {
        for (; old != record.open.end() && old->label < label; ++old) {
            if (old->confirmed && !old->echoes.empty()) record.ended.push_back(std::move(*old));
        }
    };
    workspace.open.clear();
    for (const TrackBlock& block : table.blocks()) {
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
                own.echoes.push_back(echo_at(context, detection_in(scan, track.detection, workspace)));
                own.echoes.back().scan = record.last_scan();
                own.echoes.back().confirmed = track.confirmed;
            }
        }
    }
    end_before(std::numeric_limits<std::int64_t>::max());
    std::swap(record.open, workspace.open);
}

}  // namespace hlmb
