// The default and the range of every number in a tracker's settings. Both the C++ settings and the Python
// models read them from here, so the two cannot differ. A key is the Python class and its argument.
#pragma once

#include <limits>
#include <numbers>
#include <stdexcept>
#include <string_view>

namespace hlmb {

inline constexpr int kMaxState = 16, kMaxMeasurement = 8, kMaxModes = 8, kMaxShapes = 8, kMaxSensors = 64;

// Far beyond real use. Within them, variances and their products neither overflow nor underflow.
inline constexpr double kSmallestNumber = 1e-30, kLargestNumber = 1e30, kLargestTime = 1e15;

namespace parameters {

struct Bound {
    double value;
    bool inclusive;
    const char* words;  // of an error message
};
constexpr Bound above(double value) { return {value, false, "above "}; }
constexpr Bound at_least(double value) { return {value, true, "at least "}; }
constexpr Bound from(double value) { return {value, true, "from "}; }
constexpr Bound below(double value) { return {value, false, " and below "}; }
constexpr Bound at_most(double value) { return {value, true, " and at most "}; }
constexpr Bound to(double value) { return {value, true, " to "}; }

inline constexpr double kNone = std::numeric_limits<double>::quiet_NaN();

struct Parameter {
    std::string_view key;
    double default_value;  // kNone if the number is required or optional
    Bound low = at_least(-kLargestNumber), high = at_most(kLargestNumber);
};

inline constexpr Parameter kTable[] = {
    {"Tracker.survival", 0.99, above(0), at_most(1)},
    {"Tracker.gate", 6, above(0), at_most(1e6)},
    {"Tracker.max_delay", 0, at_least(0), at_most(kLargestTime)},
    {"Tracker.reassociation_lag", 0, at_least(0), at_most(kLargestTime)},
    {"Tracker.threads", 1, from(1), to(1024)},

    {"ConstantVelocity.accel_std", kNone, at_least(0)},
    {"ConstantAcceleration.jerk_std", kNone, at_least(0)},
    {"ConstantAcceleration.initial_accel_std", 10, at_least(kSmallestNumber)},
    {"CoordinatedTurn.turn_rate", kNone, at_least(-1e6), at_most(1e6)},
    {"CoordinatedTurn.turn_accel_std", 0.005, at_least(0)},
    {"CoordinatedTurn.initial_turn_rate_std", 0.05, at_least(kSmallestNumber)},
    {"LinearMotion.period", 1, at_least(kSmallestNumber)},
    {"IMM.sojourn", 20, from(1e-6), to(1e9)},

    {"Sensor.false_alarms", kNone, at_least(0)},
    {"Sensor.detection_probability", 0.95, at_least(1e-6), at_most(1)},
    {"Fading.visible", kNone, at_least(kSmallestNumber)},
    {"Fading.faded", kNone, at_least(kSmallestNumber)},
    {"Pose.heading", 0},
    {"Pose.turn_rate", 0},
    {"Pose.pitch", 0},
    {"Pose.roll", 0},
    {"ClutterMap.memory", 50, at_least(1), at_most(1e9)},
    {"ClutterMap.cells", kNone, from(1), to(1 << 20)},
    {"Sensor.merge_distance", kNone, at_least(kSmallestNumber)},
    {"SideLobes.distance", kNone, at_least(kSmallestNumber)},
    {"SideLobes.below_db", 3, at_least(0), at_most(300)},
    {"PositionSensor.noise_std", kNone, at_least(kSmallestNumber)},
    // Below 1e-9, rounding in the conversion to x and y outweighs the noise, and covariances turn indefinite.
    {"RangeBearingSensor.range_std", kNone, at_least(1e-9)},
    {"RangeBearingSensor.bearing_std", kNone, at_least(1e-9), at_most(std::numbers::pi)},
    {"RangeBearingSensor.elevation_std", kNone, at_least(1e-9), at_most(std::numbers::pi)},
    {"RangeBearingSensor.range_rate_std", kNone, at_least(1e-9)},
    {"RangeBearingSensor.unambiguous_range_rate", kNone, at_least(1e-9)},
    {"RangeBearingSensor.height", kNone},
    {"FunctionSensor.axes", 2, from(1), to(3)},

    {"Amplitude.threshold", kNone, at_least(0), at_most(1e6)},
    {"Amplitude.low_db", 6},  // check_snr_range() judges the two together
    {"Amplitude.high_db", 40},
    {"KClutter.shape", kNone, at_least(0.01), at_most(1e6)},
    {"WeibullClutter.shape", kNone, at_least(0.1), at_most(10)},
    {"Conjugate.drift_db", 0.5, at_least(0)},
    {"Conjugate.jump_rate", 0, at_least(0)},
    {"Conjugate.shape", kNone, at_least(0.1), at_most(1000)},
    {"Conjugate.range_exponent", 0, at_least(0), at_most(8)},
    {"GammaMetropolis.samples", 1000, from(2), to(1e6)},
    {"GammaMetropolis.proposal_std", kNone, above(0)},
    {"Particles.count", 31, from(2), to(1e5)},
    {"Particles.resample_below", 0.1, at_least(0), at_most(1)},
    {"KnownSnr.snr_db", kNone, above(0), at_most(300)},
    {"KnownSnr.waypoints", kNone},
    // These ranges hold within an estimator. An NCG on its own takes any positive numbers.
    {"NCG.delta", 1, at_least(1e-12), at_most(1e12)},
    {"NCG.rho", 0.999, above(0), at_most(1)},
    {"NCG.scale", 0.01, at_least(1e-12), at_most(1e12)},

    {"MeasurementBirth.rate", 0.1, at_least(0)},
    {"MeasurementBirth.initial", kNone, at_least(0)},
    {"MeasurementBirth.speed_std", 100, at_least(kSmallestNumber)},
    {"FixedBirth.existence", 0.03, above(0), at_most(1)},

    {"Association.hypotheses", 100, from(1), to(1e6)},
    {"Association.iterations", 200, from(1), to(1e6)},
    {"Association.tolerance", 1e-4, at_least(0), at_most(1)},
    {"Pruning.existence", 1e-2, at_least(1e-12), below(1)},
    {"Pruning.weight", 1e-3, at_least(0), below(1)},
    {"Pruning.merge_distance", 2, at_least(0)},
    {"Pruning.components", 8, from(1), to(1000)},
    {"Extraction.confirm", 0.5, above(0), at_most(1)},
    {"Extraction.separation", 0, at_least(0)},
};

constexpr const Parameter& find(std::string_view key) {
    for (const Parameter& parameter : kTable) {
        if (parameter.key == key) return parameter;
    }
    throw std::logic_error("no parameter has this key");
}

}  // namespace parameters

template <class Number = double>
constexpr Number default_of(std::string_view key) {
    return static_cast<Number>(parameters::find(key).default_value);
}

}  // namespace hlmb
