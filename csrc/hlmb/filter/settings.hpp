// Everything that a tracker is told before its first scan. Units are metres, seconds and radians.
// support/parameters.hpp gives the defaults and the ranges, and a tracker refuses settings outside them.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "hlmb/amplitude/amplitude_model.hpp"
#include "hlmb/assignment/marginals.hpp"
#include "hlmb/clutter/clutter_model.hpp"
#include "hlmb/measurement/measurement_model.hpp"
#include "hlmb/motion/motion_model.hpp"

namespace hlmb {

// A target is either visible or faded, and stays so for these many seconds on average. A faded one gives no
// echo.
struct Fading {
    double visible, faded;
};

// An echo starts no track if one that is `below_db` stronger lies within the ellipsoid of these half-axes.
struct SideLobes {
    std::vector<double> distance;  // for each measured coordinate
    double below_db = default_of("SideLobes.below_db");
};

struct SensorSettings {
    Geometry geometry = {};
    // One interval for each measured coordinate. False alarms and new targets are uniform over the region,
    // and keep that density beyond it.
    std::vector<Interval> region = {};
    std::vector<Interval> field_of_view = {};  // likewise; empty if the sensor sees everywhere
    std::optional<double> false_alarms = {};   // a scan; learnt if absent
    // With amplitudes, that of an echo above the threshold.
    double detection_probability = default_of("Sensor.detection_probability");
    std::optional<Fading> fading = {};
    std::optional<AmplitudeModel> amplitude = {};
    std::optional<ClutterMap> clutter_map = {};  // in place of uniform false alarms
    std::vector<double> merge_distance = {};     // half-axes within which detections are one plot
    std::optional<SideLobes> side_lobes = {};
};

// A labelled birth at a known place.
struct BirthSite {
    double existence = default_of("FixedBirth.existence");  // gained in one second
    Matrix mean = {}, covariance = {};
};

using Polygon = std::vector<std::array<double, 2>>;  // x and y of each corner

struct BirthSettings {
    // Birth from measurements: a Poisson density of targets not yet seen competes with clutter for each
    // detection.
    double rate = default_of("MeasurementBirth.rate");  // a second, in each sensor's region
    std::optional<double> initial = {};                 // targets at the first scan; judged from it if absent
    double speed_std = default_of("MeasurementBirth.speed_std");  // of each velocity component
    std::vector<Matrix> velocities = {};    // each component's mean; empty for one at rest
    std::optional<Matrix> covariance = {};  // of the state, in place of speed_std

    // If any are given, tracks start here and nowhere else.
    std::vector<BirthSite> sites = {};

    std::vector<Polygon> exclusion_zones = {};  // in which no detection starts a track
};

struct Pruning {
    double existence = default_of("Pruning.existence");  // a track less likely than this is dropped
    double weight = default_of("Pruning.weight");        // so is a Gaussian below this share of the heaviest
    double merge_distance = default_of("Pruning.merge_distance");
    int components = default_of<int>("Pruning.components");  // kept for each track and motion mode
};

// A track is reported from when its existence reaches `confirm` until it falls below `drop`.
struct Extraction {
    // Stands for a fifth of `confirm`. It is the double just above 0.1, so that a program which reads the
    // default finds the usual level, while one which sets 0.1 gets 0.1.
    static constexpr double kFifthOfConfirm = 0x1.999999999999bp-4;

    double confirm = default_of("Extraction.confirm"), drop = kFifthOfConfirm;
    double separation = default_of("Extraction.separation");  // it waits while a reported track is nearer

    double drop_level() const { return drop == kFifthOfConfirm ? confirm / 5 : drop; }
    void check() const {
        checked("Extraction.confirm", confirm);
        checked("drop", drop_level(), parameters::at_least(0), parameters::at_most(confirm));
        checked("Extraction.separation", separation);
    }

    // Under a separation, tracks are confirmed together once the scan is done.
    bool confirms_alone(double existence) const { return separation == 0 && existence >= confirm; }
};

struct Settings {
    std::vector<MotionMode> motion = {};
    std::vector<SensorSettings> sensors = {};
    BirthSettings birth = {};
    double survival = default_of("Tracker.survival");  // over one second
    double gate = default_of("Tracker.gate");          // in standard deviations
    Pruning pruning = {};
    AssociationSettings association = {};
    Extraction extraction = {};
    std::uint64_t seed = 0;
    int threads = default_of<int>("Tracker.threads");
    double max_delay = default_of("Tracker.max_delay");  // how late a scan may come, in seconds
    double reassociation_lag = default_of("Tracker.reassociation_lag");  // how far back labels are mended
};

}  // namespace hlmb
