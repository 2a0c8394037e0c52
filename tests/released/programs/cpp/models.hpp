// Settings that between them name every field and every kind. Each is written twice: with designated
// initialisers, which fix the order of the fields, and by assignment.
#pragma once

#include "hlmb/filter/settings.hpp"

#include <initializer_list>
#include <vector>

using Motions = hlmb::MotionMode::Kind;
using Estimators = hlmb::AmplitudeModel::Estimator;
using Methods = hlmb::AssociationSettings::Method;

inline hlmb::Matrix matrix(int rows, int columns, std::initializer_list<double> entries) {
    return {rows, columns, entries.begin()};
}

inline hlmb::Matrix diagonal(std::initializer_list<double> entries) {
    const int size = static_cast<int>(entries.size());
    hlmb::Matrix result(size, size);
    for (int i = 0; i < size; ++i) result(i, i) = entries.begin()[i];
    return result;
}

// A radar that measures range, bearing, elevation and range rate, with three motion modes.
inline hlmb::Settings radar_by_designation() {
    const hlmb::Pose pose{.position = {10, 20, 5}, .velocity = {1, 0, 0}, .heading = 0.1};
    const hlmb::Geometry geometry{.kind = hlmb::Geometry::Kind::polar,
                                  .noise = diagonal({100, 1e-5, 1e-5, 1}),
                                  .matrix = {},
                                  .elevation = true,
                                  .range_rate = true,
                                  .unscented = true,
                                  .pose = pose};
    const hlmb::AmplitudeModel amplitude{
        .swerling = 3,
        .threshold = 2,
        .low_db = 8,
        .high_db = 35,
        .clutter = hlmb::Clutter::Kind::k,
        .clutter_shape = 1.5,
        .estimator = Estimators::gamma,
        .drift_db = 1,
        .jump_rate = 0.01,
        .ncg = hlmb::Ncg{.delta = 2, .rho = 0.99, .scale = 0.1},
        .samples = 50,
        .proposal_std = 20,
        .resample_below = 0.5,
        .targets = {hlmb::KnownTarget{.snr_db = 20, .waypoints = {{0, 1000, 2000, 0}, {9, 1270, 2090, 0}}}}};
    const hlmb::SensorSettings sensor{
        .geometry = geometry,
        .region = {hlmb::Interval{.low = 0, .high = 5000}, {-3, 3}, {-1, 1}, {-60, 60}},
        .field_of_view = {{0, 4000}, {-3, 3}, {-1, 1}, {-60, 60}},
        .false_alarms = 1,
        .detection_probability = 0.9,
        .fading = hlmb::Fading{.visible = 30, .faded = 5},
        .amplitude = amplitude};
    return {
        .motion = {{.kind = Motions::constant_velocity, .noise_std = 1, .sojourn = 30},
                   {.kind = Motions::constant_acceleration, .noise_std = 1, .prior_std = 3, .sojourn = 10},
                   {.kind = Motions::coordinated_turn,
                    .noise_std = 2,
                    .continuous = true,
                    .prior_std = 0.04,
                    .turn_rate = {},
                    .turn_noise_std = 0.01,
                    .matrix = {},
                    .noise = {},
                    .period = 1,
                    .sojourn = 5}},
        .sensors = {sensor},
        .birth = hlmb::BirthSettings{.rate = 0.2,
                                     .initial = 1,
                                     .speed_std = 40,
                                     .velocities = {matrix(3, 1, {30, 0, 0}), matrix(3, 1, {-30, 0, 0})},
                                     .covariance = {},
                                     .sites = {}},
        .survival = 0.98,
        .gate = 5,
        .pruning = hlmb::Pruning{.existence = 0.005, .weight = 1e-4, .merge_distance = 1.5, .components = 3},
        .association = {.method = Methods::murty, .hypotheses = 20, .iterations = 50, .tolerance = 1e-6},
        .extraction = hlmb::Extraction{.confirm = 0.8, .drop = 0.3, .separation = 5},
        .seed = 7,
        .threads = 2};
}

inline hlmb::Settings radar_by_assignment() {
    hlmb::Settings settings;
    settings.motion.resize(3);
    hlmb::MotionMode &straight = settings.motion[0], &accelerating = settings.motion[1];
    straight.noise_std = accelerating.noise_std = 1;
    straight.sojourn = 30;
    accelerating.kind = Motions::constant_acceleration;
    accelerating.prior_std = 3;
    accelerating.sojourn = 10;
    hlmb::MotionMode& turning = settings.motion[2];
    turning.kind = Motions::coordinated_turn;
    turning.noise_std = 2;
    turning.continuous = true;
    turning.prior_std = 0.04;
    turning.turn_rate.reset();
    turning.turn_noise_std = 0.01;
    turning.sojourn = 5;

    hlmb::SensorSettings& sensor = settings.sensors.emplace_back();
    sensor.geometry.kind = hlmb::Geometry::Kind::polar;
    sensor.geometry.noise = diagonal({100, 1e-5, 1e-5, 1});
    sensor.geometry.elevation = sensor.geometry.range_rate = sensor.geometry.unscented = true;
    sensor.geometry.pose.position = {10, 20, 5};
    sensor.geometry.pose.velocity[0] = 1;
    sensor.geometry.pose.heading = 0.1;
    sensor.region = {{0, 5000}, {-3, 3}, {-1, 1}, {-60, 60}};
    sensor.field_of_view = sensor.region;
    sensor.field_of_view[0].high = 4000;
    sensor.false_alarms = 1;
    sensor.detection_probability = 0.9;
    sensor.fading = {30, 5};

    hlmb::AmplitudeModel& amplitude = sensor.amplitude.emplace();
    amplitude.swerling = 3;
    amplitude.threshold = 2;
    amplitude.low_db = 8;
    amplitude.high_db = 35;
    amplitude.clutter = hlmb::Clutter::Kind::k;
    amplitude.clutter_shape = 1.5;
    amplitude.estimator = Estimators::gamma;
    amplitude.drift_db = 1;
    amplitude.jump_rate = 0.01;
    amplitude.ncg = {2, 0.99, 0.1};
    amplitude.samples = 50;
    amplitude.proposal_std = 20;
    amplitude.resample_below = 0.5;
    amplitude.targets.push_back({20, {{0, 1000, 2000, 0}, {9, 1270, 2090, 0}}});

    settings.birth.rate = 0.2;
    settings.birth.initial = 1;
    settings.birth.speed_std = 40;
    settings.birth.velocities = {matrix(3, 1, {30, 0, 0}), matrix(3, 1, {-30, 0, 0})};
    settings.survival = 0.98;
    settings.gate = 5;
    settings.pruning.existence = 0.005;
    settings.pruning.weight = 1e-4;
    settings.pruning.merge_distance = 1.5;
    settings.pruning.components = 3;
    settings.association.method = Methods::murty;
    settings.association.hypotheses = 20;
    settings.association.iterations = 50;
    settings.association.tolerance = 1e-6;
    settings.extraction.confirm = 0.8;
    settings.extraction.drop = 0.3;
    settings.extraction.separation = 5;
    settings.seed = 7;
    settings.threads = 2;
    return settings;
}

// Motion and sensor as matrices, for a state [x, vx] of which x is measured, with births at one place.
inline hlmb::Settings linear_by_designation() {
    return {.motion = {{.kind = Motions::matrices,
                        .matrix = matrix(2, 2, {1, 0.5, 0, 1}),
                        .noise = diagonal({0.25, 1}),
                        .period = 0.5}},
            .sensors = {{.geometry = {.kind = hlmb::Geometry::Kind::matrix,
                                      .noise = diagonal({100}),
                                      .matrix = matrix(1, 2, {1, 0})},
                         .region = {{0, 4000}},
                         .false_alarms = 1}},
            .birth = {.covariance = diagonal({1e6, 900}),
                      .sites = {hlmb::BirthSite{.existence = 0.05,
                                                .mean = matrix(2, 1, {1000, 30}),
                                                .covariance = diagonal({400, 100})}}}};
}

inline hlmb::Settings linear_by_assignment() {
    hlmb::Settings settings;
    hlmb::MotionMode& mode = settings.motion.emplace_back();
    mode.kind = Motions::matrices;
    mode.matrix = matrix(2, 2, {1, 0.5, 0, 1});
    mode.noise = diagonal({0.25, 1});
    mode.period = 0.5;
    hlmb::SensorSettings& sensor = settings.sensors.emplace_back();
    sensor.geometry.kind = hlmb::Geometry::Kind::matrix;
    sensor.geometry.noise = diagonal({100});
    sensor.geometry.matrix = matrix(1, 2, {1, 0});
    sensor.region.push_back({0, 4000});
    sensor.false_alarms = 1;
    settings.birth.covariance = diagonal({1e6, 900});
    settings.birth.sites.push_back({0.05, matrix(2, 1, {1000, 30}), diagonal({400, 100})});
    return settings;
}

// The least that a tracker needs, written as examples/cpp did.
inline hlmb::Settings simplest() {
    return {.motion = {{.kind = hlmb::MotionMode::Kind::constant_velocity, .noise_std = 2}},
            .sensors = {{.geometry = {.noise = 10.0 * 10.0 * hlmb::Matrix::identity(2)},
                         .region = {{0, 4e3}, {0, 4e3}},
                         .false_alarms = 1,
                         .amplitude = hlmb::AmplitudeModel{.swerling = 1, .threshold = 2}}}};
}
