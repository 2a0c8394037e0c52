// How likely each Gaussian of a block is to lie within the sensor's field of view.
#pragma once

#include "hlmb/filter/stages/sweep.hpp"

namespace hlmb {

// The chance that the measurement falls within the field of view, coordinate by coordinate.
inline double p_in_view(const UpdateContext& context, ConstComponent measurement) {
    const MeasurementSpace& space = context.measurement.space();
    const std::vector<Interval>& view = context.sensor.settings.field_of_view;
    double chance = 1;
    for (int axis = 0; axis < std::ssize(view); ++axis) {
        const double half = (view[axis].high - view[axis].low) / 2;
        if (2 * half >= space.period[axis]) continue;
        const double gap = std::abs(space.difference(axis, measurement.mean()[axis], view[axis].low + half));
        const double scale = std::sqrt(2 * measurement.variance(axis));
        chance *= (std::erfc((gap - half) / scale) - std::erfc((gap + half) / scale)) / 2;
    }
    return chance;
}

// Nothing says when a track that gave no detection was looked at, so a moving view is averaged over the scan.
inline void find_p_in_view(const UpdateContext& context, const Sweep& sweep, std::size_t components,
                           std::vector<double>& chances) {
    chances.assign(context.sensor.settings.field_of_view.empty() ? 0 : components, 0);
    if (chances.empty()) return;
    const Pose* pose = context.measurement.pose();
    const std::span views = sweep.predictions().first(
        (pose && pose->moves()) || context.scan.heights ? sweep.predictions().size() : 1);
    for (std::size_t c = 0; c < components; ++c) {
        for (const Prediction& view : views) chances[c] += p_in_view(context, view.measurements[c]);
        chances[c] /= static_cast<double>(views.size());
    }
}

}  // namespace hlmb
