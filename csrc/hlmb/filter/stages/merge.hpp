// Merge: detections that are linked by steps within an ellipsoid become one plot. With the shares w_j of
// their summed power, or equal shares without amplitudes:
//
//     z = Σ w_j z_j,      R = Σ w_j R_j + min(1, q / (1 − q)) · Σ w_j (z_j − z)(z_j − z)ᵀ,      q = Σ w_j².
//
// The second term is the variance of a weighted mean, as the pieces' own scatter gives it.
#pragma once

#include <utility>

#include "hlmb/filter/report.hpp"
#include "hlmb/filter/stages/grid.hpp"

namespace hlmb {

struct MergeWorkspace {
    Grid grid;
    std::vector<std::uint8_t> taken;                                            // for each detection
    std::vector<std::int32_t> pieces, starts;                                   // plot after plot
    std::vector<double> shares;                                                 // of one plot's pieces
    std::vector<double> values, noise, amplitudes, log_ratios, times, heights;  // the merged scan
    std::vector<std::int64_t> rows;
};

// Whether a detection lies within the ellipsoid of these half-axes about another.
inline bool within(const MeasurementSpace& space, const std::vector<double>& half_axes, const double* z,
                   const double* centre) {
    double distance = 0;
    for (int axis = 0; axis < space.size; ++axis) {
        const double gap = space.difference(axis, z[axis], centre[axis]) / half_axes[axis];
        distance += std::isnan(gap) ? 0 : gap * gap;
    }
    return distance <= 1;
}

inline Box box_about(const std::vector<double>& half_axes, const double* z) {
    Box box = {};
    for (std::size_t axis = 0; axis < std::min<std::size_t>(half_axes.size(), 2); ++axis) {
        box[axis] = {z[axis] - half_axes[axis], z[axis] + half_axes[axis]};
    }
    return box;
}

// A breadth-first search from each detection that is not yet taken. One below the threshold joins nothing.
inline void link_pieces(const Sensor& sensor, const Scan& scan, Workers workers, MergeWorkspace& workspace) {
    const std::vector<double>& distance = sensor.settings.merge_distance;
    const MeasurementSpace& space = sensor.measurement->space();
    const auto& amplitude = sensor.settings.amplitude;
    const auto ignored = [&](std::size_t j) { return amplitude && scan.amplitude(j) < amplitude->threshold; };
    workspace.grid.build(scan, ignored, space, {2 * distance[0], 2 * distance[space.size > 1]}, workers);
    std::vector<std::uint8_t>& taken = workspace.taken;
    std::vector<std::int32_t>& pieces = workspace.pieces;
    taken.assign(scan.count, 0);
    pieces.clear();
    workspace.starts.assign(1, 0);
    for (std::int32_t seed = 0; seed < static_cast<std::int32_t>(scan.count); ++seed) {
        if (std::exchange(taken[seed], 1) || ignored(seed)) continue;
        pieces.push_back(seed);
        for (std::size_t next = workspace.starts.back(); next < pieces.size() && pieces.size() < scan.count;
             ++next) {
            const double* centre = scan.measurements[pieces[next]];
            workspace.grid.search(box_about(distance, centre), [&](std::int32_t j) {
                const double* z = scan.measurements[j];
                if (taken[j] || !within(space, distance, z, centre)) return;
                taken[j] = 1;
                pieces.push_back(j);
            });
        }
        std::sort(pieces.begin() + workspace.starts.back(), pieces.end());
        workspace.starts.push_back(static_cast<std::int32_t>(pieces.size()));
    }
}

// Appends one plot to the merged scan. Its row is that of its strongest piece, or else of its first.
inline void append_plot(const Sensor& sensor, const Scan& scan, DetectionIndices pieces,
                        MergeWorkspace& workspace) {
    const MeasurementModel& model = *sensor.measurement;
    const auto amplitude = [&](std::int32_t j) {
        return sensor.settings.amplitude ? std::clamp(scan.amplitude(j), 1e-150, 1e150) : 1;
    };
    const std::int32_t strongest = std::ranges::max(pieces, {}, amplitude);
    double* share = room_in(workspace.shares, pieces.size());
    double total = 0, q = 0, delay = 0, log_ratio = 0;
    for (const std::int32_t j : pieces) total += power_of(amplitude(j) / amplitude(strongest));
    const int m = model.size();
    // A piece that lacks a range rate or a height takes that of the strongest, or else of the first that has
    // one.
    Matrix centre(m, 1, scan.measurements[strongest]);
    double height = scan.height(strongest);
    for (const std::int32_t j : pieces) {
        if (std::isnan(centre(m - 1))) centre(m - 1) = scan.measurements[j][m - 1];
        if (std::isnan(height)) height = scan.height(j);
    }
    const auto offset = [&](std::int32_t j) {
        Matrix gap(m, 1);
        for (int i = 0; i < m; ++i) {
            gap(i) = model.space().difference(i, scan.measurements[j][i], centre(i));
            if (std::isnan(gap(i))) gap(i) = 0;
        }
        return gap;
    };
    Matrix mean(m, 1), noise(m, m);
    for (std::size_t k = 0; k < pieces.size(); ++k) {
        const double w = share[k] = power_of(amplitude(pieces[k]) / amplitude(strongest)) / total;
        mean = mean + w * offset(pieces[k]);
        noise = noise + w * model.noise_of(scan, pieces[k]);
        q += w * w;
        delay += w * scan.delay(pieces[k]);
        log_ratio += scan.log_ratios ? w * scan.log_ratios[pieces[k]] : 0;
    }
    for (std::size_t k = 0; pieces.size() > 1 && k < pieces.size(); ++k) {
        const Matrix gap = offset(pieces[k]) - mean;
        noise = noise + (q < 0.5 ? q / (1 - q) : 1) * share[k] * (gap * gap.transposed());
    }
    for (int i = 0; i < m; ++i) workspace.values.push_back(centre(i) + mean(i));
    workspace.noise.insert(workspace.noise.end(), noise.data(), noise.data() + noise.size());
    workspace.amplitudes.push_back(amplitude(strongest) * std::sqrt(2 * total));
    workspace.log_ratios.push_back(log_ratio);
    workspace.times.push_back(scan.time - delay);
    workspace.heights.push_back(height);
    workspace.rows.push_back(scan.row(strongest));
}

// Returns the scan of merged plots, valid until the next call, and notes each row that joined another.
inline Scan merge(const Sensor& sensor, const Scan& scan, std::vector<MergedRow>& merged, Workers workers,
                  MergeWorkspace& workspace) {
    if (sensor.settings.merge_distance.empty()) return scan;
    link_pieces(sensor, scan, workers, workspace);
    const std::size_t plots = workspace.starts.size() - 1;
    if (plots == workspace.pieces.size()) return scan;
    for (auto* column : {&workspace.values, &workspace.noise, &workspace.amplitudes, &workspace.log_ratios,
                         &workspace.times, &workspace.heights}) {
        column->clear();
    }
    workspace.rows.clear();
    for (std::size_t plot = 0; plot < plots; ++plot) {
        const DetectionIndices pieces(&workspace.pieces[workspace.starts[plot]],
                                      workspace.starts[plot + 1] - workspace.starts[plot]);
        append_plot(sensor, scan, pieces, workspace);
        for (const std::int32_t j : pieces) {
            if (scan.row(j) != workspace.rows.back()) merged.push_back({scan.row(j), workspace.rows.back()});
        }
    }
    return {.time = scan.time,
            .sensor = scan.sensor,
            .count = plots,
            .measurements = {workspace.values.data(), workspace.noise.data(),
                             static_cast<std::size_t>(sensor.measurement->size())},
            .amplitudes = workspace.amplitudes.data(),
            .log_ratios = scan.log_ratios ? workspace.log_ratios.data() : nullptr,
            .times = scan.times ? workspace.times.data() : nullptr,
            .pose = scan.pose,
            .rows = workspace.rows.data(),
            .heights = scan.heights ? workspace.heights.data() : nullptr};
}

}  // namespace hlmb
