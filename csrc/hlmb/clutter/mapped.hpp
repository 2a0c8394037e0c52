// False alarms whose density, and perhaps whose amplitudes, differ from cell to cell:
//
//     κ(z, y) = false alarms a scan in z's cell / the cell's volume · c(y | cell).
//
// Each cell sums the detections that no confirmed track took. Every few scans the sums are smoothed
// (pyramid.hpp) into a table of rates and amplitude laws (pareto.hpp), so a detection costs only a look-up.
//
// The state is [Progress, the grid's shift, each cell's CellSums, each cell's Entry].
#pragma once

#include <cstring>
#include <numeric>
#include <utility>

#include "hlmb/clutter/cells.hpp"
#include "hlmb/clutter/pareto.hpp"
#include "hlmb/clutter/pyramid.hpp"
#include "hlmb/simd/vector_math.hpp"
#include "hlmb/support/workers.hpp"

namespace hlmb {

class MappedClutter final : public ClutterModel {
  public:
    // With a `threshold`, the amplitude law is learnt. Otherwise it is `amplitude`, or there is none.
    MappedClutter(const ClutterMap& map, Cells cells, std::optional<double> threshold,
                  std::unique_ptr<ClutterAmplitude> amplitude)
        : cells_(std::move(cells)),
          pyramid_(cells_.counts(), cells_.closed()),
          given_(map.false_alarms),
          memory_(checked("ClutterMap.memory", map.memory, "clutter_map.memory")),
          threshold_(threshold),
          amplitude_(std::move(amplitude)),
          table_(cells_.size()),
          log_rates_(cells_.size()) {
        if (!given_.empty() && given_.size() != cells_.size()) {
            refuse("clutter_map.false_alarms needs one number for each cell.");
        }
        for (const double each : given_) {
            checked("Sensor.false_alarms", each, "an entry of clutter_map.false_alarms");
        }
        tabulate();
    }

    double rate() const override { return progress_.rate; }
    double expected_rate() const override {
        return rate() + (given_.empty() ? 0.5 / (1 + progress_.scans) : 0);
    }
    bool given() const override { return !given_.empty(); }
    bool started() const override { return progress_.scans > 0; }
    bool local() const override { return true; }
    bool needs_locations() const override { return cells_.on_ground(); }
    double usual_level() const override { return progress_.level; }

    void guess_rate(double rate) override {
        if (!given_.empty()) return;
        const double change = std::log((rate + 0.5) / (progress_.rate + 0.5));
        for (Entry& entry : table_) entry.log_rate += change;
        progress_.rate = rate;
    }

    void begin(const Scan& scan, const Location* places, std::span<const double> power) override {
        const std::array wanted = cells_.centred_shift();
        if (wanted != cells_.shift) {
            cells_.scroll(pyramid_.sums(), wanted);
            cells_.shift = wanted;
            tabulate();
        }
        places_ = cells_.on_ground() ? places : nullptr;
        cells_.find(scan, places, room_in(cell_of_, scan.count));
        // The test is almost always false, which is quicker than a chain of minima.
        for (const double y : threshold_ ? power : power.first(0)) {
            if (y < progress_.weakest && y > 0) [[unlikely]]
                progress_.weakest = y;
        }
        // With nothing learnt yet, the scan is its own guide.
        if (started() && (progress_.count > 0 || scan.count == 0)) return;
        const Progress before = progress_;
        count(power, [&](std::size_t j) { return power[j] >= 0; });
        expose(1);
        progress_.scans += 1;
        tabulate();
        const double rate = progress_.rate, level = progress_.level;
        std::ranges::fill(pyramid_.sums(), CellSums{});
        progress_ = {.weakest = before.weakest, .rate = rate, .level = level, .floor = progress_.floor};
    }

    void score(const Scan&, std::size_t first, std::span<const double> power, double* log_intensity,
               double* level) const override {
        const std::int32_t* cell = cell_of_.data() + first;
        if (threshold_) {
            constexpr std::size_t kRun = 256;
            double excess[kRun];
            for (std::size_t done = 0; done < power.size(); done += kRun) {
                const std::size_t count = std::min(kRun, power.size() - done);
                for (std::size_t i = 0; i < count; ++i) {
                    excess[i] = std::max(power[done + i] - progress_.floor, 0.0);
                }
                log_predictive({}, {&table_[0].law.alpha, cell + done, sizeof(Entry) / sizeof(double)},
                               excess, log_intensity + done, count);
            }
            for (std::size_t i = 0; i < power.size(); ++i) level[i] = table_[cell[i]].law.level;
        } else if (amplitude_) {
            amplitude_->score(power, 0, log_intensity);
        } else {
            std::fill_n(log_intensity, power.size(), 0.0);
        }
        for (std::size_t i = 0; i < power.size(); ++i) {
            log_intensity[i] += table_[cell[i]].log_rate - cells_.log_volume();
        }
        for (std::size_t i = 0; places_ && i < power.size(); ++i) {
            log_intensity[i] += std::log(places_[first + i].area);
        }
    }

    void learn(std::span<const double> power, std::span<const double> weight) override {
        count(power, [&](std::size_t j) { return weight[j]; });
        progress_.scans += 1;
        progress_.new_scans += 1;
        // The table is renewed often while it rests on little, and at once when the clutter rises.
        const double expected = progress_.new_scans * expected_rate();
        const bool surprised = given_.empty() && progress_.new_count > expected + 4 * std::sqrt(expected) + 1;
        if (!surprised && progress_.new_scans < std::min(progress_.scans / 2, memory_ / 3)) return;
        expose(progress_.new_scans);
        tabulate();
        const double kept = std::exp(-progress_.new_scans / memory_);
        for (CellSums& sums : pyramid_.sums()) sums = kept * sums;
        progress_.scans *= kept;
        progress_.count *= kept;
        progress_.new_scans = progress_.new_count = 0;
    }

    std::optional<MapReading> read() const override {
        MapReading map{.ground = cells_.on_ground(), .cells = cells_.counts()};
        for (int axis = 0; axis < std::ssize(map.cells); ++axis) map.region.push_back(cells_.side(axis));
        for (const Entry& entry : table_) {
            map.false_alarms.push_back(std::exp(entry.log_rate));
            map.level.push_back(threshold_ ? entry.law.level : std::nan(""));
            map.tail.push_back(threshold_ ? 1 / entry.law.alpha : std::nan(""));
        }
        return map;
    }

    std::size_t width() const override {
        return (sizeof(Progress) + sizeof cells_.shift + table_.size() * (sizeof(CellSums) + sizeof(Entry))) /
               sizeof(double);
    }
    void save(double* state) const override {
        each_part(*this, [&](const void* part, std::size_t words) {
            std::memcpy(std::exchange(state, state + words), part, 8 * words);
        });
    }
    void restore(const double* state) override {
        each_part(*this, [&](void* part, std::size_t words) {
            std::memcpy(part, std::exchange(state, state + words), 8 * words);
        });
    }
    bool valid(const double* state) const override {
        const auto modest = [](double x) { return x >= 0 && x <= kStrongest; };
        const double *shift = state + sizeof(Progress) / 8, *sums = shift + 2,
                     *table = sums + 4 * table_.size();
        bool sound = std::all_of(state, shift, modest) && std::all_of(sums, table, modest) &&
                     state[offsetof(Progress, level) / 8] > 0;
        for (const double* entry = table; entry < state + width(); entry += 4) {
            sound = sound && entry[0] >= 0.1 && entry[0] <= 1e3 && entry[1] > 0 && entry[2] > 0 &&
                    std::abs(entry[3]) < 1e3;
        }
        return sound && shift[0] == std::round(shift[0]) && shift[1] == std::round(shift[1]);
    }

  private:
    static constexpr double kStrongest = 1e300;
    // No finite history rules out a spike that is far beyond it.
    static constexpr double kLeastTail = 0.02;

    struct Progress {
        double scans = 0, count = 0;          // with older scans discounted
        double new_scans = 0, new_count = 0;  // since the table was made
        double weakest = kStrongest;          // power so far
        double rate = 0, level = 1;           // of the whole table
        double floor = 0;                     // the power from which the table's excesses count
    };

    // The Pareto law is the predictive density of a Gamma(α, β) on the inverse of an exponential's mean.
    struct Law {
        double alpha = 1, beta = 1, level = 1;
    };
    struct Entry {
        Law law;
        double log_rate = 0;
    };

    template <class Self, class Visit>
    static void each_part(Self& self, Visit visit) {
        visit(&self.progress_, sizeof(Progress) / 8);
        visit(self.cells_.shift.data(), 2);
        visit(self.pyramid_.sums().data(), 4 * self.table_.size());
        visit(self.table_.data(), 4 * self.table_.size());
    }

    // A log may have been cut above the stated threshold. The margin keeps an excess from being exactly 0.
    double floor() const {
        return std::max(power_of(*threshold_), progress_.weakest < kStrongest ? 0.9 * progress_.weakest : 0);
    }

    template <class Weight>
    void count(std::span<const double> power, Weight weight) {
        const std::span sums = pyramid_.sums();
        const double from = threshold_ ? floor() : 0;
        double *square = room_in(square_roots_, power.size()), *fourth = room_in(fourth_roots_, power.size());
        for (std::size_t j = 0, size = threshold_ ? power.size() : 0; j < size; ++j) {
            const double excess = power[j] - from;
            square[j] =
                std::sqrt((excess + std::abs(excess)) / 2);  // a maximum would keep this from vector lanes
            fourth[j] = std::sqrt(square[j]);
        }
        double total = 0;
        for (std::size_t j = 0; j < power.size(); ++j) {
            const double share = weight(j);
            sums[cell_of_[j]] = sums[cell_of_[j]] + share * CellSums{1, 0, fourth[j], square[j]};
            total += share;
        }
        progress_.count += total;
        progress_.new_count += total;
    }

    // A cell on the edge of the cover has been watched if anything fell in it.
    void expose(double scans) {
        const std::span sums = pyramid_.sums();
        const bool everywhere = !cells_.on_ground();
        for (std::size_t cell = 0; cell < sums.size(); ++cell) {
            sums[cell].exposure += everywhere || cells_.watched(cell) || sums[cell].count > 0.5 ? scans : 0;
        }
    }

    void tabulate() {
        const std::span learnt = pyramid_.smooth_rates();
        vector_log(given() ? given_.data() : learnt.data(), log_rates_.data(), log_rates_.size());
        for (std::size_t cell = 0; cell < table_.size(); ++cell) {
            table_[cell].log_rate = std::max(log_rates_[cell], -200.0);
        }
        progress_.rate = given() ? std::accumulate(given_.begin(), given_.end(), 0.0)
                                 : progress_.count / std::max(progress_.scans, 1.0);

        const CellSums& all = pyramid_.total();
        if (!threshold_ || !(all.square_roots > 1e-100)) return;
        // A level that rests on n false alarms is so uncertain that it adds 1 / n to the tail.
        const double doubt = kLeastTail + 1 / (1 + all.count);
        const auto fit = [doubt](MeanRoots means) {
            const Pareto law = Pareto::fit(means.fourth, means.square);
            const double alpha = 1 / (law.tail + doubt), level = std::clamp(law.level, 1e-100, 1e290);
            return Law{alpha, alpha * level, level};
        };
        const std::span laws = pyramid_.smooth_means(laws_, fit);
        for (std::size_t cell = 0; cell < table_.size(); ++cell) table_[cell].law = laws[cell];
        progress_.level = fit({all.fourth_roots / all.count, all.square_roots / all.count}).level;
        progress_.floor = floor();
    }

    Cells cells_;
    Pyramid pyramid_;
    std::vector<double> given_;
    double memory_;
    std::optional<double> threshold_;
    std::unique_ptr<ClutterAmplitude> amplitude_;
    Progress progress_;
    std::vector<Entry> table_;

    std::vector<double> square_roots_, fourth_roots_, log_rates_;  // working memory
    std::vector<Law> laws_;
    std::vector<std::int32_t> cell_of_;  // of the present scan
    const Location* places_ = nullptr;
};

}  // namespace hlmb
