#include <set>

#include "checks.hpp"
#include "scene.hpp"

namespace checks {
namespace {

constexpr int kScans = 24;

// The sensor is blind for long enough to lose its tracks, so there are gaps to bridge as well as meetings.
std::vector<hlmb::Scan> interrupted_scans(const Scene& scene) {
    std::vector<hlmb::Scan> scans;
    std::int64_t rows = 0;
    for (int time = 0; time < kScans; ++time) {
        hlmb::Scan& scan = scans.emplace_back(scene.scan(time));
        if (time >= 10 && time < 14) scan.count = 0;
        scan.first_row = rows;
        rows += static_cast<std::int64_t>(scan.count);
    }
    return scans;
}

}  // namespace

void reassociation_reports_each_detection_once() {
    const Scene scene(3);
    for (const Scene::Variant& variant : scene.variants()) {
        hlmb::Tracker tracker(variant.settings);
        hlmb::History history = tracker.run(interrupted_scans(scene), hlmb::Hindsight{.reassociate = true});
        std::set<std::int64_t> detections;
        std::set<std::pair<double, std::int64_t>> labels;
        for (std::size_t k = 0; k < history.size(); ++k) {
            const hlmb::Report row = history[k];
            require(labels.emplace(row.time(), row.label()).second,
                    variant.name + " uses a label once a scan");
            require(row.detection() < 0 || detections.insert(row.detection()).second,
                    variant.name + " reports a detection once");
        }
        require(!tracker.joins().empty(), variant.name + " joins some tracklets");
        require(tracker.run({}, hlmb::Hindsight{.reassociate = true}).size() == 0 && tracker.joins().empty(),
                variant.name + " finds nothing in an empty log");
    }
}

// One of the two trackers is saved and restored before every scan.
void live_reassociation_continues_bit_for_bit() {
    const Scene scene(3);
    std::size_t joins = 0;
    for (Scene::Variant variant : scene.variants()) {
        variant.settings.reassociation_lag = 9;
        hlmb::Tracker steady(variant.settings), interrupted(variant.settings);
        for (const hlmb::Scan& scan : interrupted_scans(scene)) {
            hlmb::Tracker resumed(variant.settings);
            resumed.restore(interrupted.snapshot(), {}, interrupted.echoes());
            interrupted = std::move(resumed);
            interrupted.step(scan);
            steady.step(scan);
            joins += steady.joins().size();
            require(same_bits(report(steady), report(interrupted)), variant.name + " continues bit for bit");
        }
    }
    require(joins > 0, "some labels are mended");
}

}  // namespace checks
