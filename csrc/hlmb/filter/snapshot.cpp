#include "hlmb/filter/snapshot.hpp"

#include <cmath>
#include <string>

#include "hlmb/gaussian/mixture.hpp"

namespace hlmb {
namespace {

void require(bool holds, const char* what) {
    if (!holds) refuse(std::string("the saved state has unsound ") + what + ".");
}

bool is_chance(double value) { return value >= 0 && value <= 1; }

void check_mixture(const Model& model, const Components& components, const Track& track) {
    double total = 0;
    for (std::int32_t c = track.first; c < track.first + track.count; ++c) {
        const double mode = components[c].record[1];
        require(mode >= 0 && mode < model.motion.modes() && mode == std::floor(mode), "motion modes");
        require(components[c].weight() >= 0, "weights");
        require(all_sound(components[c], 1), "means or covariances");
        total += components[c].weight();
    }
    require(std::abs(total - 1) < 1e-6, "weights");
}

}  // namespace

void require_sound(bool holds, const char* fault) {
    if (!holds) refuse(std::string("the saved state has ") + fault + ".");
}

void check_density(const Model& model, const TrackBlock& block, std::size_t track) {
    const double* states = &block.sensor_states[track * model.sensor_stride];
    for (const Sensor& sensor : model.sensors) {
        require(is_chance(states[sensor.offset]) && sensor.estimator->valid(states + sensor.offset + 1),
                "SNR densities");
        if (!sensor.rescales()) continue;
        const double* reference = states + sensor.offset + 1 + sensor.estimator->width();
        require((reference[0] == 0 || is_level(reference[0])) && reference[1] >= 0, "noise levels or ranges");
    }
    check_mixture(model, block.components, block.tracks[track]);
}

Snapshot take_snapshot(const Model& model, const Table& table, const Clock& clock) {
    Snapshot snapshot;
    snapshot.clock = clock;
    snapshot.next_label = table.next_label;
    for (const Sensor& sensor : model.sensors) {
        const std::size_t first = snapshot.sensors.size();
        snapshot.sensors.resize(first + 1 + sensor.clutter->width(), sensor.undetected);
        sensor.clutter->save(snapshot.sensors.data() + first + 1);
    }
    for (const TrackBlock& block : table.blocks()) {
        snapshot.labels.insert(snapshot.labels.end(), block.labels.begin(), block.labels.end());
        snapshot.signatures.insert(snapshot.signatures.end(), block.sensor_states.begin(),
                                   block.sensor_states.end());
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

Table read_table(const Model& model, const Snapshot& snapshot) {
    const std::size_t tracks = snapshot.labels.size(), width = model.sensor_stride;
    const std::size_t length = record_length(model.motion.state_size());
    require(snapshot.detections.size() == tracks && snapshot.confirmed.size() == tracks &&
                snapshot.counts.size() == tracks && snapshot.existences.size() == tracks &&
                snapshot.signatures.size() == tracks * width,
            "array lengths");
    for (const auto* numbers : {&snapshot.sensors, &snapshot.signatures, &snapshot.components}) {
        require(std::ranges::all_of(*numbers, [](double x) { return std::isfinite(x); }), "numbers");
    }
    std::span<const double> memories = snapshot.sensors;
    for (const Sensor& sensor : model.sensors) {
        require(memories.size() > sensor.clutter->width(), "array lengths");
        require(memories[0] >= 0 && sensor.clutter->valid(memories.data() + 1), "sensor memories");
        memories = memories.subspan(1 + sensor.clutter->width());
    }
    require(memories.empty(), "array lengths");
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
        table.next_label = snapshot.labels[i];
        const Place place = table.extend(1, static_cast<int>(count));
        TrackBlock& block = table.blocks()[place.block];
        Track& track = block.tracks[place.track];
        track = {snapshot.existences[i], snapshot.detections[i], track.first, track.count,
                 snapshot.confirmed[i] != 0};
        std::copy_n(&snapshot.signatures[i * width], width, &block.sensor_states[place.track * width]);
        std::copy_n(records.data(), count * length, block.components[track.first].record);
        records = records.subspan(count * length);
        check_density(model, block, place.track);
    }
    require(records.empty(), "component counts");
    table.next_label = snapshot.next_label;
    return table;
}

Table restore_snapshot(Model& model, const Snapshot& snapshot) {
    Table table = read_table(model, snapshot);
    const double* memory = snapshot.sensors.data();
    for (Sensor& sensor : model.sensors) {
        sensor.undetected = memory[0];
        sensor.clutter->restore(memory + 1);
        memory += 1 + sensor.clutter->width();
    }
    return table;
}

}  // namespace hlmb
