#include "hlmb/filter/record.hpp"

#include <set>
#include <stdexcept>
#include <utility>

#include "hlmb/filter/archive.hpp"

namespace hlmb {
namespace {

constexpr const char* kUnsoundRecord = "an unsound record of echoes";

void require_of_record(bool holds) { require_sound(holds, kUnsoundRecord); }

bool all_finite(std::span<const double> numbers) {
    return std::ranges::all_of(numbers, [](double x) { return std::isfinite(x); });
}

template <class Archive>
void visit(Archive& archive, int state_size, TargetDensity& density) {
    TrackBlock& block = density.block;
    std::vector<double> records(block.components[0].record, block.components[block.components.size()].record);
    archive.each(density.scan, density.log_odds, block.sensor_states, records);
    const std::size_t count = records.size() / record_length(state_size);
    require_of_record(count > 0 && count < 1 << 23 && records.size() % record_length(state_size) == 0 &&
                      all_finite(records));
    block.labels = {0};
    block.tracks = {{1, -1, 0, static_cast<std::int32_t>(count), true}};
    block.sensor_stride = block.sensor_states.size();
    block.components.reset(state_size, count);
    std::ranges::copy(records, block.components[0].record);
}

template <class Archive>
void visit(Archive& archive, int state_size, Record& record) {
    archive.each(record.first_scan);
    archive.list(record.scans, [&](RecordedScan& s) {
        archive.each(s.time, s.sensor, s.pose, s.timed, s.has_heights, s.newborns);
    });
    for (auto* tracks : {&record.open, &record.ended}) {
        archive.list(*tracks, [&](RecordedTrack& track) {
            archive.each(track.label, track.confirmed);
            archive.list(track.echoes, [&](RecordedEcho& e) {
                archive.each(e.scan, e.row, e.measurement, e.noise, e.time, e.height, e.power, e.level,
                             e.range);
                archive.each(e.log_intensity, e.log_newborn_echo, e.newborn_share, e.position,
                             e.position_variance, e.confirmed, e.ambiguous);
            });
            archive.optional(track.anchor,
                             [&](TargetDensity& anchor) { visit(archive, state_size, anchor); });
        });
    }
}

// `own_noise` says, for each scan, whether its echoes have a noise of their own, once one of them has been
// seen.
void check(const RecordedEcho& echo, const Record& record, const Model& model,
           std::vector<std::optional<bool>>& own_noise) {
    const RecordedScan& made = record.scan(echo.scan);
    const Sensor& sensor = model.sensors[made.sensor];
    const std::size_t size = sensor.measurement->size();
    std::optional<bool>& own = own_noise[echo.scan - record.first_scan];
    if (!own) own = !echo.noise.empty();
    require_of_record(echo.noise.size() == (*own ? size * size : 0) && echo.row >= 0);
    require_of_record(
        all_finite(std::array{echo.power, echo.range, echo.log_intensity, echo.log_newborn_echo}));
    require_of_record(echo.power >= 0 && is_level(echo.level) && echo.range >= 0 && echo.newborn_share >= 0 &&
                      echo.newborn_share <= 1);
    require_of_record(all_finite(echo.position) && all_finite(echo.position_variance) &&
                      std::ranges::min(echo.position_variance) >= 0);
    const double amplitude = 0;
    check_scan({.time = made.time,
                .sensor = made.sensor,
                .count = 1,
                .measurements = {echo.measurement.data(), *own ? echo.noise.data() : nullptr, size},
                .amplitudes = sensor.settings.amplitude ? &amplitude : nullptr,
                .times = made.timed ? &echo.time : nullptr,
                .heights = made.has_heights ? &echo.height : nullptr},
               model);
}

void check_anchor(const RecordedTrack& track, const Model& model) {
    if (!track.anchor) return;
    const auto& [block, scan, log_odds] = *track.anchor;
    require_of_record(!track.echoes.empty() && scan == track.echoes[0].scan && std::isfinite(log_odds));
    require_of_record(block.sensor_stride == model.sensor_stride && all_finite(block.sensor_states));
    check_density(model, block, 0);
}

void check(const Record& record, const Model& model, const Snapshot& snapshot) {
    const std::optional<double> now = snapshot.clock.time;
    require_of_record(now && !record.scans.empty() && record.scans.back().time <= *now);
    require_of_record(record.first_scan >= 0 && record.first_scan < std::int64_t{1} << 52);
    std::optional<double> last;
    for (const RecordedScan& scan : record.scans) {
        require_of_record(scan.time >= last.value_or(-kLargestTime) && scan.newborns >= 0);
        require_of_record(scan.sensor >= 0 && scan.sensor < std::ssize(model.sensors));
        check_pose(scan.pose, model.sensors[scan.sensor].measurement->axes());
        last = scan.time;
    }
    require_of_record(std::ranges::is_sorted(record.open, {}, &RecordedTrack::label));
    for (const RecordedTrack& track : record.ended)
        require_of_record(!std::ranges::binary_search(snapshot.labels, track.label));
    std::set<std::int64_t> labels;
    std::vector<std::optional<bool>> own_noise(record.scans.size());
    for (const auto* tracks : {&record.open, &record.ended}) {
        for (const RecordedTrack& track : *tracks) {
            require_of_record(track.label >= 0 && track.label < snapshot.next_label &&
                              labels.insert(track.label).second);
            std::int64_t scan = record.first_scan - 1;
            for (const RecordedEcho& echo : track.echoes) {
                require_of_record(std::exchange(scan, echo.scan) < echo.scan &&
                                  echo.scan <= record.last_scan());
                check(echo, record, model, own_noise);
            }
            check_anchor(track, model);
        }
    }
}

}  // namespace

TargetDensity density_of(const TrackBlock& block, std::size_t track, std::int64_t scan) {
    const Track& own = block.tracks[track];
    const double* states = &block.sensor_states[track * block.sensor_stride];
    TargetDensity density{{{0},
                           {{1, -1, 0, own.count, true}},
                           Components(block.components.state_size()),
                           {states, states + block.sensor_stride},
                           block.sensor_stride},
                          scan,
                          std::log(own.existence / std::max(1 - own.existence, 1e-15))};
    for (std::int32_t c = own.first; c < own.first + own.count; ++c)
        density.block.components.append(block.components[c]);
    return density;
}

std::vector<double> pack(Record record, const Model& model) {
    ArchiveWriter writer;
    if (!record.scans.empty()) visit(writer, model.motion.state_size(), record);
    return std::move(writer.numbers);
}

Record unpack_record(std::span<const double> numbers, const Model& model, const Snapshot& snapshot) {
    Record record;
    if (numbers.empty()) return record;
    ArchiveReader reader(numbers, kUnsoundRecord);
    visit(reader, model.motion.state_size(), record);
    require_of_record(reader.numbers.empty() && model.settings.reassociation_lag > 0);
    try {
        check(record, model, snapshot);
    } catch (const std::invalid_argument&) {
        // The checks of a scan word their faults for a caller who has just given one.
        require_of_record(false);
    }
    return record;
}

}  // namespace hlmb
