// Echoes as an SNR estimator takes them: relative to the noise level and the range to which each track's SNR
// refers.
//
// What persists of a target is its strength, power × rangeⁿ. An echo y from the range R counts, for a track
// that refers to the level N₀ and the range R₀, as  y / N₀ · (R / R₀)ⁿ.  After each scan the reference moves
// to where the track now is, and its SNR changes by the opposite factor.
#pragma once

#include "hlmb/filter/stages/context.hpp"
#include "hlmb/filter/stages/pairs.hpp"

namespace hlmb {

// (to / from)ⁿ. Within the noise of the sensor, a range says little.
inline double range_factor(const UpdateContext& context, double to, double from) {
    if (context.sensor.range_exponent == 0 || from == 0) return 1;
    const double least = context.measurement.noise_std(0);
    return std::pow(std::clamp(std::max(to, least) / std::max(from, least), 1e-6, 1e6),
                    context.sensor.range_exponent);
}

class EchoColumns {
  public:
    Echoes fill(const UpdateContext& context, const BlockPairs& scored, TrackBlock& block) {
        std::int32_t* track = room_in(track_, scored.size());
        for (std::size_t k = 0; k < scored.size(); ++k) track[k] = scored.pairs[k].track;
        return fill(
            context, scored.starts.data(), track, [&](std::size_t k) { return scored.pairs[k].detection; },
            block);
    }

    // Track i has the pairs from starts[i] up to starts[i + 1], and pair k is of the track track[k].
    template <class Detection>
    Echoes fill(const UpdateContext& context, const std::int32_t* starts, const std::int32_t* track,
                Detection detection_of, TrackBlock& block) {
        const Sensor& sensor = context.sensor;
        const std::size_t count = starts[block.size()];
        double* power = room_in(power_, count);
        for (std::size_t k = 0; k < count; ++k) power[k] = context.background.power[detection_of(k)];
        factors.resize(sensor.rescales() ? count : 0);
        for (std::size_t k = 0; k < factors.size(); ++k) {
            const double* reference = sensor.snr_reference(block, track[k]);
            factors[k] = range_factor(context, context.background.echo(detection_of(k)).range, reference[1]) /
                         reference[0];
            power[k] = std::clamp(power[k] * factors[k], 1e-100, 1e299);
        }
        return {starts, track, power, count};
    }

    std::vector<double> factors;  // of each power; empty if all are 1

  private:
    std::vector<std::int32_t> track_;
    std::vector<double> power_;
};

// A track that this sensor has not yet heard takes its usual level, and keeps it if that is more than a
// guess.
inline void settle_levels(const Sensor& sensor, TrackBlock& block) {
    for (std::size_t i = 0; sensor.rescales() && i < block.size(); ++i) {
        double& level = sensor.snr_reference(block, i)[0];
        if (level == 0) level = sensor.clutter->usual_level();
    }
}

// What a target's height adds to its squared range, under a sensor that measures slant range.
inline double squared_rise(const UpdateContext& context, double height) {
    if (context.sensor.range_exponent == 0) return 0;
    const double own = context.measurement.pose()->position[2];
    const double rise =
        (std::isnan(height) ? context.sensor.settings.geometry.height.value_or(own) : height) - own;
    return rise * rise;
}

// The new level is the mean of those at the track's echoes, and the new range allows for the track's spread.
inline void move_reference(const UpdateContext& context, const BlockPairs& scored, const double* p_detected,
                           TrackBlock& block, std::size_t i) {
    double* reference = context.sensor.snr_reference(block, i);
    double level = 0, unheard = 1, squared_range = 0;
    for (std::int32_t k = scored.starts[i]; k < scored.starts[i + 1]; ++k) {
        level += p_detected[k] * context.background.echo(scored.pairs[k].detection).level;
        squared_range +=
            p_detected[k] * squared_rise(context, context.scan.height(scored.pairs[k].detection));
        unheard -= p_detected[k];
    }
    squared_range += std::max(unheard, 0.0) * squared_rise(context, std::nan(""));
    level = std::clamp(level + std::max(unheard, 0.0) * reference[0], kLowestLevel, kHighestLevel);
    const Track& track = block.tracks[i];
    for (std::int32_t c = track.first; context.sensor.range_exponent > 0 && c < track.first + track.count;
         ++c) {
        const ConstComponent component = block.components[c];
        for (int axis = 0; axis < context.measurement.axes(); ++axis) {
            const double offset = component.mean()[2 * axis] - context.measurement.pose()->position[axis];
            squared_range += component.weight() * (offset * offset + component.variance(2 * axis));
        }
    }
    const double range = std::sqrt(std::clamp(squared_range, 0.0, 1e300));
    const double factor = reference[0] / level / range_factor(context, range, reference[1]);
    context.sensor.estimator->rescale(&context.sensor.p_visible(block, i) + 1, factor);
    reference[0] = context.sensor.clutter->knows_level() ? level : 0;
    reference[1] = range;
}

}  // namespace hlmb
