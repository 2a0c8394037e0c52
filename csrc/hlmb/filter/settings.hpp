// Everything that a tracker is told before its first scan. Units are metres, seconds and radians.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "hlmb/amplitude/amplitude_model.hpp"
#include "hlmb/assignment/marginals.hpp"
#include "hlmb/kinematics/motion.hpp"
#include "hlmb/kinematics/observer.hpp"

namespace hlmb {

struct Interval {
    double low, high;
};

// A target is either visible or faded, and stays so for these many seconds on average. A faded one gives no
// echo.
struct Fading {
    double visible, faded;
};

struct SensorSettings {
    Geometry geometry = {};
    // One interval for each measured coordinate. False alarms and new targets are uniform over the region,
    // and keep that density beyond it.
    std::vector<Interval> region = {};
    std::vector<Interval> field_of_view = {};  // likewise; empty if the sensor sees everywhere
    std::optional<double> false_alarms = {};   // a scan; learnt if absent
    double detection_probability = 0.95;       // with amplitudes, that of an echo above the threshold
    std::optional<Fading> fading = {};
    std::optional<AmplitudeModel> amplitude = {};
};

// A labelled birth at a known place.
struct BirthSite {
    double existence;  // gained in one second
    Matrix mean, covariance;
};

struct BirthSettings {
    // Birth from measurements: a Poisson density of targets not yet seen competes with clutter for each
    // detection.
    double rate = 0.1;                    // new targets a second in each sensor's region
    std::optional<double> initial = {};   // targets there at the first scan; judged from that scan if absent
    double speed_std = 100;               // of each velocity component
    std::vector<Matrix> velocities = {};  // the mean of each component; empty for a single one at rest
    std::optional<Matrix> covariance = {};  // of the state, in place of one made from speed_std

    // If any are given, tracks start here and nowhere else.
    std::vector<BirthSite> sites = {};
};

struct Pruning {
    double existence = 1e-2;  // a track less likely than this is dropped
    double weight = 1e-3;     // so is a component lighter than this share of its track's heaviest
    double merge_distance = 2;
    int components = 8;  // kept for each track and motion mode
};

// A track is reported from when its existence reaches `confirm` until it falls below `drop`.
struct Extraction {
    double confirm = 0.5, drop = 0.1;
    double separation = 0;  // it waits while a track that is being reported lies nearer than this

    // Under a separation, tracks are confirmed together once the scan is done.
    bool confirms_alone(double existence) const { return separation == 0 && existence >= confirm; }
};

struct Settings {
    std::vector<MotionMode> motion = {};
    std::vector<SensorSettings> sensors = {};
    BirthSettings birth = {};
    double survival = 0.99;  // over one second
    double gate = 6;         // in standard deviations
    Pruning pruning = {};
    AssociationSettings association = {};
    Extraction extraction = {};
    std::uint64_t seed = 0;
    int threads = 1;
};

}  // namespace hlmb
