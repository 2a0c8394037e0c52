#include "hlmb/filter/journal.hpp"

namespace hlmb {
namespace {

void require(bool holds) {
    if (!holds) refuse("the saved state has an unsound journal.");
}

// A writer and a reader go through the same fields. Every number is a double, and a list follows its length.
template <class Archive>
class Fields {
  public:
    template <class... Parts>
    void each(Parts&... parts) {
        (visit(parts), ...);
    }

  private:
    Fields() = default;
    friend Archive;

    Archive& archive() { return static_cast<Archive&>(*this); }

    template <class Number>
        requires std::is_arithmetic_v<Number>
    void visit(Number& number) {
        archive().number(number);
    }
    template <class Item>
    void visit(std::vector<Item>& items) {
        items.resize(archive().length(items.size()));
        for (Item& item : items) visit(item);
    }
    template <class Item, std::size_t size>
    void visit(std::array<Item, size>& items) {
        for (Item& item : items) visit(item);
    }
    void visit(std::optional<double>& value) {
        std::vector<double> list(value.has_value(), value.value_or(0));
        visit(list);
        value = list.empty() ? std::nullopt : std::optional(list[0]);
    }
    void visit(Matrix& matrix) {
        int rows = matrix.rows(), columns = matrix.columns();
        each(rows, columns);
        require(rows >= 0 && rows <= kMaxState && columns >= 0 && columns <= kMaxState);
        if (rows != matrix.rows() || columns != matrix.columns()) matrix = Matrix(rows, columns);
        for (double& entry : std::span(matrix.data(), matrix.size())) visit(entry);
    }
    void visit(Pose& p) { each(p.position, p.velocity, p.heading, p.turn_rate, p.pitch, p.roll); }
    void visit(Fed& fed) { each(fed.label, fed.row, fed.existence); }
    void visit(Snapshot& s) {
        each(s.clock.time, s.clock.steps, s.clock.sensor, s.next_label, s.sensors, s.labels, s.detections,
             s.confirmed, s.counts, s.existences, s.signatures, s.components);
    }
    void visit(Event& e) {
        int kind = static_cast<int>(e.kind);
        visit(kind);
        require(kind >= 0 && kind <= static_cast<int>(Event::Kind::remove_tracks));
        e.kind = static_cast<Event::Kind>(kind);
        each(e.time, e.scan.sensor, e.scan.stride, e.scan.pose, e.scan.rows, e.scan.columns);
        each(e.track.existence, e.track.mean, e.track.covariance, e.labels, e.before, e.fed);
    }
};

struct Writer : Fields<Writer> {
    Writer() = default;

    std::vector<double> numbers;

    template <class Number>
    void number(Number value) {
        numbers.push_back(static_cast<double>(value));
    }
    std::size_t length(std::size_t size) {
        number(size);
        return size;
    }
};

struct Reader : Fields<Reader> {
    explicit Reader(std::span<const double> given) : numbers(given) {}

    std::span<const double> numbers;

    template <class Number>
    void number(Number& value) {
        require(!numbers.empty());
        const double next = numbers[0];
        numbers = numbers.subspan(1);
        if constexpr (std::is_integral_v<Number>) {
            using Limits = std::numeric_limits<Number>;
            require(next >= static_cast<double>(Limits::min()) && next < static_cast<double>(Limits::max()) &&
                    next == std::floor(next));
        }
        value = static_cast<Number>(next);
    }
    std::size_t length(std::size_t size) {
        number(size);
        require(size <= numbers.size());
        return size;
    }
};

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
    Writer writer;
    for (const auto& kept : journal) {
        Event event = *kept;
        writer.each(event);
    }
    return std::move(writer.numbers);
}

Journal unpack(std::span<const double> numbers, const Model& model, std::optional<double> now) {
    Reader reader(numbers);
    Journal journal;
    while (!reader.numbers.empty()) {
        Event event;
        reader.each(event);
        check(event, model);
        require(now && event.time <= *now && (journal.empty() || journal.back()->time <= event.time));
        journal.push_back(std::make_shared<Event>(std::move(event)));
    }
    require(journal.empty() || journal.back()->time == now);
    return journal;
}

}  // namespace hlmb
