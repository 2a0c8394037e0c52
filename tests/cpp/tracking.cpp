#include <cmath>
#include <complex>

#include "checks.hpp"
#include "scene.hpp"

namespace checks {
namespace {

// The share of the targets, over the second half of a lap, that have a track within four standard deviations
// of a measurement.
double share_held(const Scene& scene, const hlmb::History& history) {
    int held = 0;
    for (int time = Scene::kLap / 2; time < Scene::kLap; ++time) {
        for (int target = 0; target < scene.targets(); ++target) {
            const auto [x, y] = scene.position(target, time);
            bool near = false;
            for (std::size_t i = 0; i < history.size() && !near; ++i) {
                const hlmb::Report track = history[i];
                near = track.time() == time &&
                       std::hypot(track.state()[0] - x, track.state()[2] - y) < 4 * Scene::kNoiseStd;
            }
            held += near;
        }
    }
    return 2.0 * held / (Scene::kLap * scene.targets());
}

}  // namespace

void each_estimator_tracks_a_scene() {
    const Scene scene(4);
    std::vector<hlmb::Scan> scans(Scene::kLap);
    for (int time = 0; time < Scene::kLap; ++time) scans[time] = scene.scan(time);
    for (const auto& [name, settings] : scene.variants()) {
        for (const bool smoothed : {false, true}) {
            const hlmb::History history = hlmb::Tracker(settings).run(scans, smoothed);
            require(share_held(scene, history) > 0.9, name + " holds the targets");
            require(history.size() < 1.1 * Scene::kLap * scene.targets(), name + " has few false tracks");
        }
    }
}

void restored_tracker_continues_bit_for_bit() {
    const Scene scene(4);
    for (const auto& [name, settings] : scene.variants()) {
        hlmb::Tracker original(settings), restored(settings);
        for (int time = 0; time < 10; ++time) original.step(scene.scan(time));
        restored.restore(original.snapshot());
        for (int time = 10; time < 20; ++time) {
            original.step(scene.scan(time));
            restored.step(scene.scan(time));
            require(original.count() > 0 && same_bits(report(original), report(restored)),
                    name + " continues bit for bit");
        }
        if (name == Scene::kOwnFunction) continue;  // it has no pose

        // Ever longer leaps to and fro scroll a map on the ground, and at last leave it behind.
        hlmb::Pose pose{.position = {100, -70, 0}};
        for (int time = 20; time < 28; ++time) {
            pose = {.position = {-2 * pose.position[0], -2 * pose.position[1], 0}, .heading = 0.1 * time};
            hlmb::Scan scan = scene.scan(time);
            scan.pose = &pose;
            restored.restore(original.snapshot());
            original.step(scan);
            restored.step(scan);
            require(same_bits(original.snapshot().sensors, restored.snapshot().sensors),
                    name + " learns the same on a moving platform");
        }
    }
}

// A radar of folded Doppler and slant range, and a camera, circle among buoys and take turns to scan.
void turning_platform_holds_its_buoys() {
    constexpr int kBuoys = 60;
    constexpr double kHeight = 80, kFold = 4;
    const hlmb::Interval circle{-hlmb::kFullTurn / 2, hlmb::kFullTurn / 2};
    const hlmb::Matrix variances(3, 3, std::array<double, 9>{1, 0, 0, 0, 1e-6, 0, 0, 0, 0.01}.data());
    hlmb::Tracker tracker({.motion = {{.noise_std = 0.1}},
                           .sensors = {{.geometry = {.kind = hlmb::Geometry::Kind::polar,
                                                     .noise = variances,
                                                     .range_rate = true,
                                                     .unambiguous_range_rate = kFold,
                                                     .height = kHeight},
                                        .region = {{0, 5e3}, circle, {-50, 50}},
                                        .false_alarms = 1},
                                       {.geometry = {.kind = hlmb::Geometry::Kind::bearing,
                                                     .noise = 1e-6 * hlmb::Matrix::identity(1)},
                                        .region = {circle},
                                        .false_alarms = 1}},
                           .birth = {.initial = kBuoys, .speed_std = 3}});
    const auto pose_at = [](double time) {
        return hlmb::Pose{.position = {100 * std::sin(time), -100 * std::cos(time), 0},
                          .velocity = {100 * std::cos(time), 100 * std::sin(time), 0},
                          .heading = time,
                          .turn_rate = 1};
    };
    const auto buoy_at = [](int buoy) { return std::polar(130.0 + 40 * buoy, 2.4 * buoy); };
    for (int time = 0; time < 12; ++time) {
        std::vector<double> values, times, heights;
        for (int buoy = 0; buoy < kBuoys; ++buoy) {
            const hlmb::Pose pose = pose_at(times.emplace_back(time - 0.15 * ((buoy + time) % 7)));
            const std::complex offset = (buoy_at(buoy) - std::complex(pose.position[0], pose.position[1])) *
                                        std::polar(1.0, -pose.heading);
            heights.push_back(buoy % 2 ? 10 * buoy : std::nan(""));
            const double range = std::hypot(std::abs(offset), buoy % 2 ? heights.back() : kHeight);
            const double rate = std::remainder(-100 * offset.real() / range, 2 * kFold);
            values.insert(values.end(), {range, std::arg(offset), (buoy + time) % 3 ? rate : std::nan("")});
        }
        const hlmb::Pose pose = pose_at(time);
        const int sensor = time % 3 == 2;
        tracker.step({.time = static_cast<double>(time),
                      .sensor = sensor,
                      .count = kBuoys,
                      .measurements = {.values = values.data() + sensor, .stride = 3},
                      .times = times.data(),
                      .pose = &pose,
                      .heights = sensor ? nullptr : heights.data()});
    }
    const hlmb::History tracks = tracker.forecast(11);
    require(tracks.size() == kBuoys, "each buoy has one track");
    for (int buoy = 0; buoy < kBuoys; ++buoy) {
        const std::complex place(tracks[buoy].state()[0], tracks[buoy].state()[2]);
        require(std::abs(place - buoy_at(buoy)) < 2, "each track lies on its buoy");
    }
}

// A second thread starts only for a thousand tracks or more.
void two_threads_equal_one() {
    const Scene scene(45);
    for (auto [name, settings] : scene.variants()) {
        hlmb::Tracker one(settings);
        settings.threads = 2;
        hlmb::Tracker two(settings);
        for (int time = 0; time < 4; ++time) {
            one.step(scene.scan(time));
            two.step(scene.scan(time));
            require(same_bits(report(one), report(two)), name + " does not depend on the threads");
        }
        require(one.count() > 1500, name + " has enough tracks to share");
    }
}

}  // namespace checks
