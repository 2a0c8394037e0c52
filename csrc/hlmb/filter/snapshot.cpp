#include "hlmb/filter/snapshot.hpp"

#include <cmath>
#include <stdexcept>
#include <string>

namespace hlmb {
namespace {

void require(bool holds, const char* what) {
    if (!holds) throw std::invalid_argument(std::string("the saved state has unsound ") + what + ".");
}

bool is_chance(double value) { return value >= 0 && value <= 1; }

void check_mixture(const Model& model, const Components& components, const Track& track) {
    double total = 0;
    for (std::int32_t c = track.first; c < track.first + track.count; ++c) {
        const double mode = components[c].record[1];
        require(mode >= 0 && mode < model.motion.modes() && mode == std::floor(mode), "motion modes");
        require(components[c].weight() >= 0, "weights");
        require(components[c].sound(), "means or covariances");
        total += components[c].weight();
    }
    require(std::abs(total - 1) < 1e-6, "weights");
}

}  // namespace

Snapshot take_snapshot(const Model& model, const Table& table, const Clock& clock) {
    Snapshot snapshot;
    snapshot.clock = clock;
    snapshot.next_label = table.next_label;
    for (const Sensor& sensor : model.sensors) {
        snapshot.sensors.insert(snapshot.sensors.end(),
                                {sensor.memory.undetected, sensor.memory.false_alarms, sensor.memory.scans});
    }
    for (const TrackBlock& block : table.blocks()) {
        snapshot.labels.insert(snapshot.labels.end(), block.labels.begin(), block.labels.end());
        snapshot.signatures.insert(snapshot.signatures.end(), block.signatures.begin(),
                                   block.signatures.end());
        snapshot.components.insert(snapshot.components.end(), block.components[0].record,
                                   block.components[block.components.size()].record);
        for (const Track& track : block.tracks) {
            snapshot.detections.push_back(track.detection);
            snapshot.confirmed.push_back(track.confirmed);
            snapshot.counts.push_back(track.count);
            snapshot.existences.push_back(track.existence);
        }
    }
    return snapshot;
}

Table rebuild_table(const Model& model, const Snapshot& snapshot) {
    const std::size_t tracks = snapshot.labels.size(), width = model.signature_width;
    const std::size_t length = record_length(model.motion.state_size());
    require(snapshot.detections.size() == tracks && snapshot.confirmed.size() == tracks &&
                snapshot.counts.size() == tracks && snapshot.existences.size() == tracks &&
                snapshot.signatures.size() == tracks * width &&
                snapshot.sensors.size() == 3 * model.sensors.size(),
            "array lengths");
    for (const auto* numbers : {&snapshot.sensors, &snapshot.signatures, &snapshot.components}) {
        require(std::ranges::all_of(*numbers, [](double x) { return std::isfinite(x); }), "numbers");
    }
    require(std::ranges::min(snapshot.sensors) >= 0, "sensor memories");
    require(
        snapshot.clock.sensor >= 0 && static_cast<std::size_t>(snapshot.clock.sensor) < model.sensors.size(),
        "sensor numbers");
    require(snapshot.next_label >= 0 && snapshot.next_label < std::int64_t{1} << 62, "labels");
    if (snapshot.clock.time) check_time(*snapshot.clock.time, {}, model.motion);

    Table table(model.motion.state_size(), width);
    std::span<const double> records = snapshot.components;
    for (std::size_t i = 0; i < tracks; ++i) {
        const std::int64_t count = snapshot.counts[i];
        require(snapshot.labels[i] >= table.next_label && snapshot.labels[i] < snapshot.next_label, "labels");
        require(count > 0 && count < 1 << 23 && static_cast<std::size_t>(count) <= records.size() / length,
                "component counts");
        require(is_chance(snapshot.existences[i]) && snapshot.detections[i] >= -1, "tracks");
        const double* signature = &snapshot.signatures[i * width];
        for (const Sensor& sensor : model.sensors) {
            require(is_chance(signature[sensor.offset()]) &&
                        sensor.estimator().valid(signature + sensor.offset() + 1),
                    "SNR densities");
        }
        table.next_label = snapshot.labels[i];
        const Place place = table.extend(1, static_cast<int>(count));
        TrackBlock& block = table.blocks()[place.block];
        Track& track = block.tracks[place.track];
        track = {snapshot.existences[i], snapshot.detections[i], track.first, track.count,
                 snapshot.confirmed[i] != 0};
        std::copy_n(signature, width, &block.signatures[place.track * width]);
        std::copy_n(records.data(), count * length, block.components[track.first].record);
        records = records.subspan(count * length);
        check_mixture(model, block.components, track);
    }
    require(records.empty(), "component counts");
    table.next_label = snapshot.next_label;
    return table;
}

}  // namespace hlmb
