// The cells of a clutter map: a regular grid over the measured coordinates or, for a map that is fixed to the
// ground, over x and y in place of the first two. A detection beyond the grid counts in the nearest cell.
#pragma once

#include "hlmb/clutter/clutter_model.hpp"

namespace hlmb {

class Cells {
  public:
    Cells(const ClutterMap& map, const std::vector<Interval>& sensor_region,
          const MeasurementModel& measurement)
        : measurement_(measurement),
          sensor_region_(sensor_region),
          region_(map.region.empty() ? sensor_region : map.region),
          counts_(map.cells),
          ground_axes_(map.ground ? std::min(measurement.size(), 2) : 0),
          follows_(map.ground && map.region.empty()) {
        const int size = measurement.size();
        if (map.ground && !measurement.locates()) {
            refuse("clutter_map is fixed to the ground, but this sensor cannot place its detections there.");
        }
        if (std::ssize(region_) != size || (!counts_.empty() && std::ssize(counts_) != size)) {
            refuse("clutter_map needs its region, cells and false_alarms over the sensor's " + to_text(size) +
                   " coordinates.");
        }
        MeasurementSpace space = measurement.space();
        std::fill_n(space.period.begin(), ground_axes_, std::numeric_limits<double>::infinity());
        space.check("clutter_map.region", map.region);
        if (follows_) std::fill_n(region_.begin(), ground_axes_, Interval{-reach(), reach()});
        for (int axis = 0; axis < size; ++axis) {
            const double length = std::max(region_[axis].high - region_[axis].low, kSmallestNumber);
            if (map.cells.empty()) {
                counts_.push_back(
                    usual_count(length / measurement.noise_std(axis < ground_axes_ ? 0 : axis), size));
            }
            checked("ClutterMap.cells", counts_[axis], "clutter_map.cells");
            checked("ClutterMap.cells", static_cast<double>(size_ *= counts_[axis]),
                    "the number of cells in clutter_map");
            width_[axis] = length / counts_[axis];
            per_width_[axis] = counts_[axis] / length;
            closed_.push_back(all_round(region_[axis], space.period[axis]));
            log_volume_ += std::log(width_[axis]);
        }
    }

    std::size_t size() const { return size_; }
    const std::vector<int>& counts() const { return counts_; }
    const std::vector<bool>& closed() const { return closed_; }
    double log_volume() const { return log_volume_; }  // of a cell
    Interval side(int axis) const { return {low(axis), low(axis) + counts_[axis] * width_[axis]}; }
    bool on_ground() const { return ground_axes_ > 0; }

    // The pose from which the sensor is taken to watch the ground. A grid that was given no region is centred
    // on it, to the nearest cell.
    struct Viewpoint {
        std::array<double, 2> position;
        double heading;
    } viewpoint = {};

    // Whether the sensor now watches other cells than it does from the viewpoint.
    bool moved() const {
        if (!on_ground()) return false;
        const Pose& pose = *measurement_.pose();
        for (int axis = 0; axis < ground_axes_; ++axis) {
            if (steps(axis, pose.position[axis]) != steps(axis, viewpoint.position[axis])) return true;
        }
        constexpr double kCellAtTheRim = 1.0 / 16;  // rad, on the usual grid
        return turns_cover() && std::abs(wrap(pose.heading - viewpoint.heading)) > kCellAtTheRim;
    }

    // Takes the present pose as the viewpoint. If the grid moves, what its cells hold stays on the ground.
    template <class Item>
    void follow(std::span<Item> items) {
        if (!on_ground()) return;
        const Pose& pose = *measurement_.pose();
        auto run = static_cast<std::ptrdiff_t>(size_);
        for (int axis = 0; follows_ && axis < ground_axes_; run /= counts_[axis++]) {
            const double by = steps(axis, pose.position[axis]) - steps(axis, viewpoint.position[axis]);
            const auto gone = static_cast<std::ptrdiff_t>(std::min<double>(std::abs(by), counts_[axis])) *
                              run / counts_[axis];
            for (auto first = items.begin(); gone > 0 && first != items.end(); first += run) {
                if (by > 0) {
                    std::fill(std::shift_left(first, first + run, gone), first + run, Item{});
                } else {
                    std::fill(first, std::shift_right(first, first + run, gone), Item{});
                }
            }
        }
        viewpoint = {{pose.position[0], pose.position[1]}, ground_axes_ > 1 ? pose.heading : 0};
    }

    // Calls visit(cell, whether its middle lies in the sensor's region as seen from the viewpoint).
    template <class Visit>
    void survey(Visit visit) const {
        const std::array count = {ground_axes_ > 0 ? counts_[0] : 1, ground_axes_ > 1 ? counts_[1] : 1};
        const std::size_t stacked = size_ / count[0] / count[1];
        const double cosine = std::cos(viewpoint.heading), sine = std::sin(viewpoint.heading);
        const auto offset = [&](int axis, int index) {
            return axis < ground_axes_ ? low(axis) + (index + 0.5) * width_[axis] - viewpoint.position[axis]
                                       : 0;
        };
        std::size_t cell = 0;
        for (int i = 0; i < count[0]; ++i) {
            for (int j = 0; j < count[1]; ++j) {
                const double x = offset(0, i), y = offset(1, j);
                const bool watched = covers({cosine * x + sine * y, cosine * y - sine * x});
                for (std::size_t k = 0; k < stacked; ++k) visit(cell++, watched);
            }
        }
    }

    // Lists the detections that have no range rate. Each belongs to all the cells along that last axis.
    void find_missing(const Scan& scan, std::vector<std::size_t>& missing) const {
        missing.clear();
        for (std::size_t j = 0; measurement_.space().range_rate && j < scan.count; ++j) {
            if (std::isnan(scan.measurements[j][counts_.size() - 1])) missing.push_back(j);
        }
    }

    // The cell of each detection, or the first of its cells. `places` is needed only on the ground.
    void find(const Scan& scan, const Location* places, std::int32_t* cell) const {
        std::fill_n(cell, scan.count, 0);
        for (int axis = 0; axis < std::ssize(counts_); ++axis) {
            const double half = counts_[axis] / 2.0, middle = low(axis) + half * width_[axis];
            const double per_width = per_width_[axis], last = counts_[axis] - 1;
            const int count = counts_[axis];
            const auto add = [&](auto offset_of) {
                for (std::size_t j = 0, size = count > 1 ? scan.count : 0; j < size; ++j) {
                    const double place = std::min(std::max(0.0, offset_of(j) * per_width + half), last);
                    cell[j] = cell[j] * count + static_cast<std::int32_t>(place);
                }
            };
            const double* z = scan.measurements.values + axis;
            const std::size_t stride = scan.measurements.stride;
            if (axis < ground_axes_) {
                add([=](std::size_t j) { return places[j].position[axis] - middle; });
            } else if (const double period = measurement_.space().period[axis]; std::isfinite(period)) {
                add([=](std::size_t j) { return wrap(z[j * stride] - middle, period); });
            } else {
                add([=](std::size_t j) { return z[j * stride] - middle; });
            }
        }
    }

  private:
    // A cell is much wider than a gate, so that a target which stands in it is still denser than the map.
    // There are about a thousand at most.
    static int usual_count(double noise_stds, int axes) {
        return static_cast<int>(std::clamp(noise_stds / 8, 1.0, std::min(std::pow(1025, 1.0 / axes), 128.0)));
    }

    double steps(int axis, double position) const { return std::round(position * per_width_[axis]); }

    double low(int axis) const {
        const bool centred = follows_ && axis < ground_axes_;
        return region_[axis].low + (centred ? steps(axis, viewpoint.position[axis]) * width_[axis] : 0);
    }

    // A sensor that sees all the way round covers the same ground whatever its heading.
    bool turns_cover() const {
        return ground_axes_ > 1 && !all_round(sensor_region_[1], measurement_.space().period[1]);
    }
    static bool all_round(Interval side, double period) { return side.high - side.low >= period - 0.01; }

    // Of a place in the sensor's own frame.
    bool covers(std::array<double, 2> place) const {
        const std::array measured = measurement_.measure_place(place);
        for (int axis = 0; axis < ground_axes_; ++axis) {
            const auto [from, to] = sensor_region_[axis];
            const double gap = measurement_.space().difference(axis, measured[axis], (from + to) / 2);
            if (std::abs(gap) > (to - from) / 2) return false;
        }
        return true;
    }

    // How far from the sensor the corners of its region lie.
    double reach() const {
        double farthest = 0;
        for (int corner = 0; corner < 4; ++corner) {
            double z[kMaxMeasurement] = {};
            for (int axis = 0; axis < ground_axes_; ++axis) {
                z[axis] = corner >> axis & 1 ? sensor_region_[axis].high : sensor_region_[axis].low;
            }
            Location place = {};
            measurement_.locate({.count = 1, .measurements = {.values = z}}, &place);
            farthest = std::max(farthest, place.range);
        }
        return farthest;
    }

    const MeasurementModel& measurement_;
    std::vector<Interval> sensor_region_, region_;
    std::vector<int> counts_;
    std::vector<bool> closed_;
    std::array<double, kMaxMeasurement> width_ = {}, per_width_ = {};
    int ground_axes_;
    bool follows_;
    std::size_t size_ = 1;
    double log_volume_ = 0;
};

}  // namespace hlmb
