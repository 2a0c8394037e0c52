// The detections that may start no track: those in the user's zones, and the side lobes of a stronger echo.
// They still update the tracks that there are.
#pragma once

#include "hlmb/filter/stages/context.hpp"
#include "hlmb/filter/stages/merge.hpp"

namespace hlmb {

// By the parity of the edges that a ray towards +x crosses.
inline bool inside(const Polygon& polygon, double x, double y) {
    bool odd = false;
    for (std::size_t i = 0; i < polygon.size(); ++i) {
        const auto [x0, y0] = polygon[i];
        const auto [x1, y1] = polygon[(i + 1) % polygon.size()];
        if ((y0 > y) != (y1 > y) && x < x0 + (y - y0) / (y1 - y0) * (x1 - x0)) odd = !odd;
    }
    return odd;
}

inline bool in_side_lobe(const UpdateContext& context, const SideLobes& lobes, const Grid& grid,
                         std::size_t j) {
    const Measurements& measured = context.scan.measurements;
    const double least = context.scan.amplitude(j) * std::pow(10.0, lobes.below_db / 20);
    bool found = false;
    grid.search(box_about(lobes.distance, measured[j]), [&](std::int32_t other) {
        found = found || (context.scan.amplitude(other) > least &&
                          within(context.measurement.space(), lobes.distance, measured[other], measured[j]));
    });
    return found;
}

inline bool may_start_track(const UpdateContext& context, const Grid& grid, std::size_t j) {
    for (const Polygon& zone : context.settings.birth.exclusion_zones) {
        const std::array place = context.background.locations[j].position;
        if (inside(zone, place[0], place[1])) return false;
    }
    const auto& lobes = context.sensor.settings.side_lobes;
    return !(lobes && context.sensor.settings.amplitude && in_side_lobe(context, *lobes, grid, j));
}

}  // namespace hlmb
