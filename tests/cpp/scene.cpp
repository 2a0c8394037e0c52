#include "scene.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <random>

namespace checks {
namespace {

// Neighbouring circles come within a gate of each other, so tracks form clusters.
constexpr double kSpacing = 400, kRadius = 170, kThreshold = 2;

}  // namespace

Scene::Scene(int side) : side_(side) {
    std::mt19937_64 engine(side);
    std::normal_distribution<double> noise(0, kNoiseStd);
    std::uniform_real_distribution<double> anywhere(0, side * kSpacing);
    std::exponential_distribution<double> power;
    for (int time = 0; time < kLap; ++time) {
        const auto detect = [&](double x, double y, double amplitude) {
            if (amplitude < kThreshold) return;
            positions_[time].insert(positions_[time].end(), {x, y});
            amplitudes_[time].push_back(amplitude);
        };
        for (int target = 0; target < targets(); ++target) {
            const auto [x, y] = position(target, time);
            const double draws[] = {noise(engine), noise(engine), power(engine)};
            detect(x + draws[0], y + draws[1], std::sqrt(2 * std::pow(10, kSnrDb / 10) * draws[2]));
        }
        for (int alarm = 0; alarm < targets(); ++alarm) {
            const double draws[] = {anywhere(engine), anywhere(engine), power(engine)};
            detect(draws[0], draws[1], std::sqrt(kThreshold * kThreshold + 2 * draws[2]));
        }
    }
}

std::array<double, 2> Scene::position(int target, int time) const {
    const int column = target % side_, row = target / side_;
    const double angle = hlmb::kFullTurn * time / kLap + 2.4 * target;
    return {(column + 0.5) * kSpacing + kRadius * std::cos(angle),
            (row + 0.5) * kSpacing + kRadius * std::sin(angle)};
}

hlmb::Scan Scene::scan(int time) const {
    return {.time = static_cast<double>(time),
            .count = amplitudes_[time % kLap].size(),
            .measurements = {.values = positions_[time % kLap].data(), .stride = 2},
            .amplitudes = amplitudes_[time % kLap].data()};
}

hlmb::Settings Scene::settings() const {
    const hlmb::Interval extent{0, side_ * kSpacing};
    return {.motion = {{.noise_std = 10}},
            .sensors = {{.geometry = {.noise = kNoiseStd * kNoiseStd * hlmb::Matrix::identity(2)},
                         .region = {extent, extent},
                         .false_alarms = targets(),
                         .amplitude = hlmb::AmplitudeModel{.threshold = kThreshold}}},
            .birth = {.initial = targets(), .speed_std = 30}};
}

std::vector<Scene::Variant> Scene::variants() const {
    using Estimator = hlmb::AmplitudeModel::Estimator;
    std::vector<Variant> all;
    const auto add = [&](const char* name) -> hlmb::Settings& {
        all.push_back({name, settings()});
        return all.back().settings;
    };
    const auto add_amplitude = [&](const char* name, hlmb::AmplitudeModel model) {
        model.threshold = kThreshold;
        add(name).sensors[0].amplitude = model;
    };
    add("conjugate");
    add_amplitude("gamma", {.estimator = Estimator::gamma, .samples = 200});
    add_amplitude("particles", {.estimator = Estimator::particles, .samples = 31, .resample_below = 0.1});
    add_amplitude("marginalised", {.estimator = Estimator::marginalised});
    add_amplitude("known", {.estimator = Estimator::known, .targets = {{kSnrDb, {{0, 0, 0, 0}}}}});
    add_amplitude("either Swerling type", {.swerling = hlmb::AmplitudeModel::kUnknownType});
    add_amplitude("shapes under a range law", {.shapes = {1, 2.5}, .range_exponent = 2});
    hlmb::SensorSettings& mapped = add("learnt clutter").sensors[0];
    mapped.amplitude = hlmb::AmplitudeModel{.threshold = kThreshold, .clutter = hlmb::Clutter::Kind::learnt};
    mapped.false_alarms.reset();
    mapped.clutter_map = hlmb::ClutterMap{};
    hlmb::Settings& harbour = add("a map on the ground, merging and no births");
    harbour.sensors[0].false_alarms.reset();
    harbour.sensors[0].clutter_map = hlmb::ClutterMap{.ground = true};
    harbour.sensors[0].merge_distance = {kNoiseStd, kNoiseStd};
    harbour.sensors[0].side_lobes = hlmb::SideLobes{.distance = {4 * kNoiseStd, 4 * kNoiseStd}};
    harbour.birth.exclusion_zones = {{{0, 0}, {kSpacing, 0}, {0, kSpacing}}};
    hlmb::Geometry& own = add(kOwnFunction).sensors[0].geometry;
    own.kind = hlmb::Geometry::Kind::function;
    own.function.measure = [](auto states, int, auto measurements) {
        for (std::size_t i = 0; i < measurements.size(); ++i) measurements[i] = states[2 * i];
    };
    own.function.start = [](auto measurements, int size, auto means, auto covariances) {
        for (std::size_t i = 0; i < means.size(); ++i) {
            means[i] = i % 2 ? 0 : measurements[i / 2];
            covariances[i * size + i % size] = i % 2 ? 900 : kNoiseStd * kNoiseStd;
        }
    };
    add("no amplitude").sensors[0].amplitude.reset();
    add("Murty").association.method = hlmb::AssociationSettings::Method::murty;
    add("belief propagation").association.method = hlmb::AssociationSettings::Method::belief_propagation;
    add("IMM").motion = {{.noise_std = 10, .sojourn = 20},
                         {.kind = hlmb::MotionMode::Kind::coordinated_turn,
                          .noise_std = 2,
                          .prior_std = 0.2,
                          .turn_noise_std = 0.01,
                          .sojourn = 20}};
    return all;
}

std::vector<double> report(hlmb::Tracker& tracker) {
    std::vector<double> rows(tracker.count() * tracker.layout(false).length());
    tracker.extract(rows.data());
    return rows;
}

bool same_bits(const std::vector<double>& a, const std::vector<double>& b) {
    const auto bits = [](double word) { return std::bit_cast<std::uint64_t>(word); };
    return std::ranges::equal(a, b, {}, bits, bits);
}

}  // namespace checks
