// What a linearisation of a polar sensor leaves out, for *.lanes.cpp files only.
//
// Errors ε in position and η in velocity, both across the line of sight, add |ε|² / 2r to the range and ε · η
// / r to the range rate. The level part ε₁ takes tan(elevation) · ε₁² / 2r² from the elevation.
#pragma once

#include "hlmb/measurement/line_of_sight.hpp"

namespace hlmb::HLMB_ISA {

// The moments of those terms, for each measured coordinate.
struct Curvature {
    Real mean[4] = {}, variance[4] = {};
    Real per_gain = {};  // 1 / the share of the variance of ε that the angles of one detection would remove

    // A bias of less than a tenth of the noise is left out, so that a fine sensor gives the textbook filter.
    HLMB_INLINE Mask matters(int row, Real noise) const { return mean[row] * mean[row] > 0.01 * noise; }
};

template <int axes>
using KinematicCovariance = LaneSymmetric<Fixed<2 * axes>>;

// Whether the Gaussian spreads over too wide an angle for a linearisation about its mean. The bar is an
// eighth of a radian or, under coarse bearings, twice the spread that one detection leaves.
template <int axes>
HLMB_INLINE Mask too_close(const Sensors<axes>& sensor, const Kinematics<axes>& mean,
                           const KinematicCovariance<axes>& covariance) {
    const Real widest = clamp(4.0 * sensor.variance[kBearing], splat(1.0 / 64), splat(0.5));
    const Vector from = sensor.position();
    Vector offset = {mean(0) - from.x, mean(2) - from.y, sensor.rise()};
    Real spread = covariance(0, 0) + covariance(2, 2);
    if constexpr (axes == 3) {
        offset.z = mean(4) - from.z;
        spread += covariance(4, 4) * (1.0 - sensor.axis(2).z * sensor.axis(2).z);
    }
    if (!sensor.planar) offset = sensor.to_own(offset);
    return widest * (offset.x * offset.x + offset.y * offset.y) < spread;
}

template <int axes>
HLMB_INLINE Curvature curvature(const Sensors<axes>& sensor, const LineOfSight<axes>& sight,
                                const Directions& unit, const KinematicCovariance<axes>& state) {
    constexpr int kPosition = 0, kVelocity = 1;
    const auto covariance = [&](int i, int of_i, int j, int of_j) HLMB_INLINED {
        const Vector &left = i ? unit.upwards : unit.sideways, &right = j ? unit.upwards : unit.sideways;
        Real sum{};
        each(Fixed<axes>{}, Fixed<axes>{}, [&](int a, int b) HLMB_INLINED {
            sum += left[a] * right[b] * state(2 * a + of_i, 2 * b + of_j);
        });
        return sum;
    };

    Real spread{}, drift{}, of_range{}, of_rate{};
    each(Fixed<2>{}, Fixed<2>{}, [&](int i, int j) HLMB_INLINED {
        if (i + j > 0 && sensor.planar) return;
        const Real positions = covariance(i, kPosition, j, kPosition);
        if (i == j) spread += positions;
        of_range += positions * positions / 2;
        if (!sensor.range_rate) return;
        const Real mixed = covariance(i, kPosition, j, kVelocity);
        if (i == j) drift += mixed;
        of_rate += positions * covariance(i, kVelocity, j, kVelocity) +
                   mixed * covariance(j, kPosition, i, kVelocity);
    });
    spread = max(spread, splat(kSmallestNumber));

    // The means are divided by the RMS range, which keeps them finite beside the sensor.
    const Real range2 = sight.range * sight.range, per_range2 = sight.per_range * sight.per_range;
    const Real ground2 = sight.ground * sight.ground, rms_range = sqrt(range2 + spread);
    Real coarseness = ground2 * sensor.variance[kBearing];
    Curvature terms{{spread / (rms_range + sight.range)}, {of_range * per_range2}};
    if (axes == 3) {
        const Real level = covariance(0, kPosition, 0, kPosition);
        coarseness += range2 * sensor.variance[2];
        terms.mean[2] = -sight.offset.z * level * per_range2 / (sight.ground + sqrt(ground2 + level));
        terms.variance[2] = 2.0 * terms.mean[2] * terms.mean[2];
    }
    if (sensor.range_rate) {
        terms.mean[axes] = drift / rms_range;
        terms.variance[axes] = max(of_rate, Real{}) * per_range2;
    }
    terms.per_gain = 1.0 + coarseness / spread;
    return terms;
}

// That of the range and the elevation, for a position that is known only from one measurement. For a Gaussian
// angle of variance s, the cosine has the mean exp(−s / 2) and the variance (1 − exp(−s))² / 2.
template <int axes>
HLMB_INLINE Curvature curvature_of_arc(const Sensors<axes>& sensor, Real range, Turn elevation) {
    Curvature arc;
    const auto add = [&](int row, Real radius, int angle) HLMB_INLINED {
        const Real shortfall = -expm1(-sensor.variance[angle] / 2),
                   spread = radius * shortfall * (2.0 - shortfall);
        arc.mean[row] += radius * shortfall;
        arc.variance[row] += spread * spread / 2;
    };
    add(0, range * elevation.cosine * elevation.cosine, kBearing);
    if (axes == 3) {
        add(0, range, 2);
        add(2, -elevation.cosine * elevation.sine, kBearing);
    }
    return arc;
}

}  // namespace hlmb::HLMB_ISA
