// The geometry of a sensor that measures [range, bearing, elevation, range rate], the last two optional. For
// a target at the offset d along the sensor's own axes, with the relative velocity v:
//
//     r = |d|,   bearing = atan2(d_y, d_x),   elevation = asin(d_z / r),   range rate = d · v / r.
//
// It is worked out across vector lanes, for a batch of Gaussians or detections at a time.
#pragma once

#include "hlmb/gaussian/local_models.hpp"

namespace hlmb {

inline constexpr int kBearing = 1;

// The sensor at the time of one look, in the world's axes.
struct Viewpoint {
    double position[3], velocity[3], axes[3][3];
    double rise;  // without elevation, how far the target is above the sensor
};

struct PolarBatch {
    bool elevation, range_rate;
    bool planar;  // whether the sensor is level and every target is at its height
    Batch<const double> viewpoints;
    Batch<const double> noise;     // R; absent for a sensor that measures no range
    Batch<const double> measured;  // absent for a prediction
    std::size_t count;

    [[gnu::always_inline]] int axes() const { return 2 + elevation; }
    [[gnu::always_inline]] int size() const { return axes() + range_rate; }
};

enum class Linearisation {
    extended,   // about the mean
    regressed,  // the models already hold a regression on sigma points, with R in its noise
    newborn,    // about the mean of a Gaussian that has just been started from the same detection
};

// A state is a mean followed by a packed covariance, which starts `state_size` numbers on.
template <Isa>
struct Polar {
    // Of means alone.
    static void measure(const PolarBatch&, const Batch<const double>& means,
                        const Batch<double>& measurements);

    // Fills the models, with R in their noise, and for an update their measured values. A Gaussian that
    // spreads over a wide angle is linearised about the detection, which is the converted-measurement filter.
    static void linearise(const PolarBatch&, const Batch<const double>& states, Linearisation,
                          const ModelColumns&);

    // Raises the flag of each Gaussian that spreads over a wide angle, or that passes so near within these
    // seconds that its range and bearing are far from linear in time.
    static void flag_non_gaussian(const PolarBatch&, const Batch<const double>& states, int state_size,
                                  double seconds, std::uint8_t* flags);

    // The log density of each measurement of one Gaussian, made so many seconds before it, with every
    // correlation ignored. A range rate that is missing, or that `folds`, has the density 1 / rate_span.
    static void rough_log_densities(const PolarBatch&, const double* state, int state_size,
                                    const double* seconds, bool folds, double rate_span, double* log_density);

    // Sets the positions in each mean, and their block of its covariance, to those that the measurement
    // gives.
    static void start(const PolarBatch&, const Batch<double>& states, int state_size);

    // Writes [x, y, range, the area of ground for a unit of range and of bearing].
    static void locate(const PolarBatch&, const Batch<double>& locations);
};

}  // namespace hlmb
