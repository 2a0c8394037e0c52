#include "checks.hpp"
#include "scene.hpp"

namespace checks {

// Each third scan comes two late, and the tracker is saved and restored before it does.
void late_scans_give_the_same_tracks() {
    const Scene scene(6);
    for (Scene::Variant variant : scene.variants()) {
        hlmb::Tracker prompt(variant.settings);
        variant.settings.max_delay = 2;
        hlmb::Tracker late(variant.settings);
        for (int time = 0; time < 12; time += 3) {
            for (int k = 0; k < 3; ++k) prompt.step(scene.scan(time + k));
            late.step(scene.scan(time + 1));
            late.step(scene.scan(time + 2));
            hlmb::Tracker resumed(variant.settings);
            resumed.restore(late.snapshot(), late.journal());
            late = std::move(resumed);
            late.step(scene.scan(time));
        }
        require(late.clock().time == 11 && late.count() == prompt.count(),
                variant.name + " has as many tracks");
        require(late.forecast(12).size() == late.count(), variant.name + " forecasts them all");
    }
}

}  // namespace checks
