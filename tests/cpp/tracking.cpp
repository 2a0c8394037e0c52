#include <cmath>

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
