// Structures as a flat list of doubles, in which a list follows its length. A writer and a reader go through
// the same fields, so a layout is stated once.
#pragma once

#include "hlmb/filter/snapshot.hpp"

namespace hlmb {

template <class Derived>
class Archive {
  public:
    template <class... Parts>
    void each(Parts&... parts) {
        (visit(parts), ...);
    }

    template <class List, class Visit>
    void list(List& items, Visit visit_item) {
        items.resize(derived().length(items.size()));
        for (auto& item : items) visit_item(item);
    }

    // As a list of one or none.
    template <class Item, class Visit>
    void optional(std::optional<Item>& item, Visit visit_item) {
        const std::size_t length = derived().length(item.has_value(), 1);
        if (length > 0) visit_item(item ? *item : item.emplace());
    }

  private:
    Archive() = default;
    friend Derived;

    Derived& derived() { return static_cast<Derived&>(*this); }

    template <class Number>
        requires std::is_arithmetic_v<Number>
    void visit(Number& number) {
        derived().number(number);
    }
    template <class Item>
    void visit(std::vector<Item>& items) {
        list(items, [this](Item& item) { this->visit(item); });
    }
    template <class Item, std::size_t size>
    void visit(std::array<Item, size>& items) {
        for (Item& item : items) visit(item);
    }
    void visit(std::optional<double>& value) {
        optional(value, [this](double& number) { this->visit(number); });
    }
    void visit(Matrix& matrix) {
        const auto rows = static_cast<int>(derived().length(matrix.rows(), kMaxState));
        const auto columns = static_cast<int>(derived().length(matrix.columns(), kMaxState));
        if (rows != matrix.rows() || columns != matrix.columns()) matrix = Matrix(rows, columns);
        for (double& entry : std::span(matrix.data(), matrix.size())) visit(entry);
    }
    void visit(Pose& p) { each(p.position, p.velocity, p.heading, p.turn_rate, p.pitch, p.roll); }
};

struct ArchiveWriter : Archive<ArchiveWriter> {
    ArchiveWriter() = default;

    std::vector<double> numbers;

    template <class Number>
    void number(Number value) {
        numbers.push_back(static_cast<double>(value));
    }
    std::size_t length(std::size_t size, std::size_t /*most*/ = 0) {
        number(size);
        return size;
    }
};

// Refuses numbers that no writer could have written, with the fault that require_sound() takes.
struct ArchiveReader : Archive<ArchiveReader> {
    ArchiveReader(std::span<const double> given, const char* what) : numbers(given), fault(what) {}

    std::span<const double> numbers;
    const char* fault;

    template <class Number>
    void number(Number& value) {
        require_sound(!numbers.empty(), fault);
        const double next = numbers[0];
        numbers = numbers.subspan(1);
        if constexpr (std::is_integral_v<Number>) {
            using Limits = std::numeric_limits<Number>;
            require_sound(next >= static_cast<double>(Limits::min()) &&
                              next < static_cast<double>(Limits::max()) + 1 && next == std::floor(next),
                          fault);
        }
        value = static_cast<Number>(next);
    }
    std::size_t length(std::size_t size, std::size_t most = std::numeric_limits<std::size_t>::max()) {
        number(size);
        require_sound(size <= std::min(most, numbers.size()), fault);
        return size;
    }
};

}  // namespace hlmb
