// A spatial index over the first two coordinates of a scan's detections. grid_view.hpp says how it is laid
// out.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <numbers>

#include <vector>

#include "hlmb/filter/stages/grid_view.hpp"
#include "hlmb/measurement/scan.hpp"
#include "hlmb/measurement/space.hpp"
#include "hlmb/simd/isa.hpp"
#include "hlmb/support/counting_sort.hpp"

namespace hlmb {

class Grid {
  public:
    // So few detections are quicker searched than indexed.
    static constexpr std::size_t kFew = 48;

    // A measurement of one coordinate has v = 0. Only v can come round: a periodic u is left out of the
    // index.
    template <class Ignored>
    void build(const Scan& scan, Ignored ignored, const MeasurementSpace& space,
               std::array<double, 2> cell_size, Workers workers) {
        const std::size_t room = scan.count + kWidestRegister;
        double *u = room_in(u_, room), *v = room_in(v_, room);
        std::uint64_t* tags = room_in(tags_, room);
        const Measurements measured = scan.measurements;
        const auto point_of = [measured, second = space.size > 1,
                               periodic = space.periodic(0) || space.periodic(1),
                               periods = GridView::Point{space.period[0], space.period[1]}](std::size_t j) {
            const GridView::Point point = {measured[j][0], second ? measured[j][1] : 0};
            return periodic ? GridView::Point{wrap(point[0], periods[0]), wrap(point[1], periods[1])} : point;
        };
        view_ = {.u = u, .v = v, .tags = tags};
        if (scan.count <= kFew) {
            std::int32_t entries = 0;
            for (std::size_t detection = 0; detection < scan.count; ++detection) {
                const GridView::Point point = point_of(detection);
                u[entries] = point[0];
                v[entries] = point[1];
                tags[entries] = detection;
                entries += !ignored(detection);
            }
            view_.entries = entries;
            return;
        }
        lay_out(scan.count, space, cell_size);

        // Ignored detections go to a last bucket, which no search reaches.
        const GridView grid = view_;
        std::uint32_t* place = room_in(place_of_, scan.count);  // first its bucket
        workers.for_runs(scan.count, 4096, [=](std::size_t first, std::size_t count, std::size_t) {
            for (std::size_t j = first; j < first + count; ++j) {
                const GridView::Cell cell = grid.cell(point_of(j));
                place[j] = ignored(j) ? grid.buckets : grid.bucket(cell[0], grid.row_of(cell[1]));
            }
        });
        const std::uint32_t* starts = sort_.find_places({place, scan.count}, grid.buckets + 1, workers);
        workers.for_runs(scan.count, 4096, [=](std::size_t first, std::size_t count, std::size_t) {
            for (std::size_t j = first; j < first + count; ++j) {
                const GridView::Point point = point_of(j);
                u[place[j]] = point[0];
                v[place[j]] = point[1];
                tags[place[j]] = std::uint64_t{grid.row_of(grid.cell(point)[1])} << 32 | j;
            }
        });
        view_.starts = starts;
        view_.entries = static_cast<std::int32_t>(starts[grid.buckets]);
    }

    const GridView& view() const { return view_; }

    // Calls visit(detection) once for each in the box, and for some outside it.
    template <class Visit>
    void search(const Box& box, Visit visit) const {
        view_.each_run(
            GridView::Point{box[0].low, box[1].low}, GridView::Point{box[0].high, box[1].high},
            [&](std::ptrdiff_t first, std::ptrdiff_t last, std::uint32_t row, std::uint32_t row_mask) {
                for (std::ptrdiff_t i = first; i < last; ++i) {
                    if ((tags_[i] >> 32 & row_mask) == row) visit(static_cast<std::int32_t>(tags_[i]));
                }
            });
    }

  private:
    void lay_out(std::size_t detections, const MeasurementSpace& space, std::array<double, 2> cell_size) {
        view_.buckets = std::bit_ceil(detections);
        // The golden section spreads any run of neighbouring rows evenly over the buckets.
        view_.row_step = static_cast<std::size_t>(static_cast<double>(view_.buckets) / std::numbers::phi) | 1;
        view_.per_cell[0] = space.periodic(0) ? 0 : 1 / cell_size[0];
        view_.per_cell[1] = 1 / cell_size[1];
        if (!space.periodic(1)) return;
        const double rows = space.period[1] / cell_size[1];
        view_.rows_per_turn = std::bit_floor(static_cast<std::uint64_t>(rows > 1 ? std::min(rows, 1e9) : 1));
        view_.per_cell[1] = static_cast<double>(view_.rows_per_turn) / space.period[1];
    }

    GridView view_;
    std::vector<double> u_, v_;
    std::vector<std::uint64_t> tags_;
    CountingSort sort_;
    std::vector<std::uint32_t> place_of_;  // for each detection
};

}  // namespace hlmb
