#include "hlmb/filter/journal.hpp"

#include "hlmb/filter/archive.hpp"

namespace hlmb {
namespace {

constexpr const char* kFault = "an unsound journal";

void require(bool holds) { require_sound(holds, kFault); }

template <class Archive>
void visit(Archive& archive, Event& e) {
    int kind = static_cast<int>(e.kind);
    archive.each(kind);
    require(kind >= 0 && kind <= static_cast<int>(Event::Kind::remove_tracks));
    e.kind = static_cast<Event::Kind>(kind);
    archive.each(e.time, e.scan.sensor, e.scan.stride, e.scan.pose, e.scan.rows, e.scan.columns);
    archive.each(e.track.existence, e.track.mean, e.track.covariance, e.labels);
    Snapshot& s = e.before;
    archive.each(s.clock.time, s.clock.steps, s.clock.sensor, s.next_label, s.sensors, s.labels, s.detections,
                 s.confirmed, s.counts, s.existences, s.signatures, s.components);
    archive.list(e.fed, [&](Fed& fed) { archive.each(fed.label, fed.row, fed.existence); });
}

void check(const Event& event, const Model& model) {
    read_table(model, event.before);
    check_time(event.time, event.before.clock.time, model.motion);
    if (event.kind == Event::Kind::add_track) check_track(event.track, model);
    require(std::ranges::is_sorted(event.fed, {}, &Fed::label));
    for (const Fed& fed : event.fed) {
        require(fed.label >= 0 && fed.row >= 0 && fed.existence >= 0 && fed.existence <= 1);
    }
    if (!event.takes_scan()) return;
    require(event.scan.stride <= kMaxMeasurement);
    const Scan scan = event.scan.view(event.time);
    for (std::size_t k = 0; k < event.scan.columns.size(); ++k) {
        const std::size_t size = event.scan.columns[k].size();
        require(size == 0 || size == scan.count * scan.widths()[k]);
    }
    require(std::ranges::all_of(event.scan.rows, [](std::int64_t row) { return row >= 0; }));
    check_scan(scan, model);
}

}  // namespace

KeptScan::KeptScan(Scan scan)
    : sensor(scan.sensor), stride(std::min<std::size_t>(scan.measurements.stride, kMaxMeasurement)) {
    if (scan.pose) pose.push_back(*scan.pose);
    for (std::size_t j = 0; j < scan.count; ++j) rows.push_back(scan.row(j));
    // A caller's rows may be wider than any measurement.
    const std::size_t given = scan.measurements.stride;
    for (std::size_t k = 0; k < columns.size(); ++k) {
        const double* values = *scan.columns()[k];
        const std::size_t width = scan.widths()[k];
        for (std::size_t i = 0; values && i < scan.count * width; ++i) {
            if (i % width % given < stride && i % width / given < stride) columns[k].push_back(values[i]);
        }
    }
}

Scan KeptScan::view(double time) const {
    Scan scan{.time = time,
              .sensor = sensor,
              .count = rows.size(),
              .measurements = {.stride = stride},
              .pose = pose.empty() ? nullptr : pose.data(),
              .rows = rows.data()};
    for (std::size_t k = 0; k < columns.size(); ++k) {
        *scan.columns()[k] = columns[k].empty() ? nullptr : columns[k].data();
    }
    return scan;
}

std::vector<double> pack(const Journal& journal) {
    ArchiveWriter writer;
    for (const auto& kept : journal) {
        Event event = *kept;
        visit(writer, event);
    }
    return std::move(writer.numbers);
}

Journal unpack(std::span<const double> numbers, const Model& model, std::optional<double> now) {
    ArchiveReader reader(numbers, kFault);
    Journal journal;
    while (!reader.numbers.empty()) {
        Event event;
        visit(reader, event);
        check(event, model);
        require(now && event.time <= *now && (journal.empty() || journal.back()->time <= event.time));
        journal.push_back(std::make_shared<Event>(std::move(event)));
    }
    require(journal.empty() || journal.back()->time == now);
    return journal;
}

}  // namespace hlmb
