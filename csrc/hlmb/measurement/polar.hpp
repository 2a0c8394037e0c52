// The geometry of a sensor that measures [range, bearing, elevation, range rate], the last two optional. For
// a target at the offset d from the sensor, with the relative velocity v:
//
//     r = |d|,   bearing = atan2(d_y, d_x) − heading,   elevation = asin(d_z / r),   range rate = d · v / r.
//
// Errors ε in position and η in velocity, both across the line of sight, add |ε|² / 2r to the range and
// ε · η / r to the range rate. A linearisation leaves those out, so add_curvature() counts them as noise.
#pragma once

#include "hlmb/gaussian/local_models.hpp"
#include "hlmb/measurement/scan.hpp"
#include "hlmb/measurement/space.hpp"

namespace hlmb {

struct Polar {
    static constexpr int kBearing = 1;

    Pose pose;
    bool elevation = false, range_rate = false;
    double range_std = 1;
    double angle_variance = 0;  // of the bearing and the elevation together

    int axes() const { return elevation ? 3 : 2; }
    int size() const { return axes() + range_rate; }

    // A point nearer to the sensor is treated as this far away.
    double least_range() const { return 0.01 * range_std; }

    Matrix measure(const Matrix& state) const;
    Matrix jacobian(const Matrix& state) const;

    // The position at which a measurement points, and its derivative by the first axes() coordinates.
    Matrix locate(const double* measured) const;
    Matrix locate_jacobian(const double* measured) const;

    // Whether the Gaussian spreads over too wide an angle for a linearisation about its mean.
    bool too_close(ConstComponent component) const;

    // The log density of a measurement of such a Gaussian, made `delay` seconds before it, with every
    // correlation ignored. `variances` are those of the measurement's errors.
    double rough_log_density(ConstComponent component, double delay, const double* measured,
                             const double* variances) const;

    // Within the range noise of the sensor, a target may be on either side of it, and its range rate of
    // either sign.
    double overhead_rate_variance(const Matrix& state) const;

    void add_curvature(ConstComponent component, Matrix& noise) const;

    // The extended and the unscented linearisation. Neither includes the sensor's own noise.
    Linearised extended(const Matrix& state) const;
    Linearised unscented(ConstComponent component) const;
};

}  // namespace hlmb
