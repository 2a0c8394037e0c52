// The geometry of a sensor that measures [range, bearing, elevation, range rate], the last two optional. For
// a target at the offset d along the sensor's own axes, with the relative velocity v:
//
//     r = |d|,   bearing = atan2(d_y, d_x),   elevation = asin(d_z / r),   range rate = d · v / r.
//
// Errors ε in position and η in velocity, both across the line of sight, add |ε|² / 2r to the range and ε · η
// / r to the range rate. The level part ε₁ takes tan(elevation) · ε₁² / 2r² from the elevation. A
// linearisation leaves those out, and curvature() gives their moments.
#pragma once

#include "hlmb/gaussian/local_models.hpp"
#include "hlmb/measurement/pose.hpp"
#include "hlmb/measurement/space.hpp"

namespace hlmb {

// The moments of what a linearisation leaves out of each coordinate.
struct Curvature {
    std::array<double, 4> mean = {}, variance = {};
    double gain = 1;  // the share of the variance of ε that the angles of one detection would remove
};

struct Polar {
    static constexpr int kBearing = 1;

    Pose pose;
    bool elevation = false, range_rate = false;
    double range_std = 1;  // of the detection at hand
    double rise = 0;       // without elevation, how far the target is above the sensor
    Attitude attitude{pose};

    int axes() const { return elevation ? 3 : 2; }
    int size() const { return axes() + range_rate; }

    // Keeps the attitude in step with the pose.
    void move_to(const Pose& next);

    // The same sensor some seconds earlier, looking at a target whose z is `height`, or its own if that is
    // NaN.
    Polar at(double delay, double height) const;

    // A point nearer to the sensor is treated as this far away.
    double least_range() const { return 0.01 * range_std; }

    Matrix measure(const Matrix& state) const;

    // The linearisation about a state. It does not include the sensor's own noise.
    Linearised extended(const Matrix& state) const;

    // The position at which a measurement points, and its derivative by the first axes() coordinates.
    Matrix locate(const double* measured) const;
    Matrix locate_jacobian(const double* measured) const;

    // Whether the Gaussian spreads over too wide an angle for a linearisation about its mean.
    bool too_close(ConstComponent component, const Matrix& noise) const;

    // Whether it passes so near within these seconds that its range and bearing are far from linear in time.
    // A bend in the range of less than `tolerance` does not count.
    bool passes_close(ConstComponent component, double seconds, double tolerance) const;

    // The log density of a measurement of such a Gaussian, made `delay` seconds before it, with every
    // correlation ignored. `variances` are those of the measurement's errors.
    double rough_log_density(ConstComponent component, double delay, const double* measured,
                             const double* variances) const;

    // Within the range noise of the sensor, a target may be on either side of it, and its range rate of
    // either sign.
    double overhead_rate_variance(const Matrix& state) const;

    Curvature curvature(ConstComponent component, const Matrix& noise) const;

    // That of the range and the elevation, for a position that is known only from this measurement.
    Curvature curvature_of_arc(const double* measured, const Matrix& noise) const;
};

}  // namespace hlmb
