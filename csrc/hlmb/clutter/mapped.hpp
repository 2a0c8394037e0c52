// False alarms whose density, and perhaps whose amplitudes, differ from cell to cell:
//
//     κ(z, y) = false alarms a scan in z's cell / the cell's volume · c(y | cell).
//
// Each cell sums the detections that no confirmed track took. Every few scans the sums are smoothed
// (pyramid.hpp) into a table of rates and amplitude laws (pareto.hpp), so a detection costs only a look-up.
//
// The state is [Progress, the Viewpoint, each cell's CellSums, each cell's Entry, on the ground each cell's
// count when it was last exposed].
#pragma once

#include <cstddef>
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
          old_counts_(cells_.on_ground() ? cells_.size() : 0),
          log_rates_(cells_.size()) {
        if (!given_.empty() && given_.size() != cells_.size()) {
            refuse("clutter_map.false_alarms needs one number for each cell.");
        }
        for (const double each : given_) {
            checked("Sensor.false_alarms", each, "an entry of clutter_map.false_alarms");
        }
        // Until something is heard, only the threshold tells the scale of the amplitudes.
        if (threshold_power() > 0) progress_.level = std::max(threshold_power() / 2, kLowestLevel);
        tabulate();
    }

    double rate() const override { return progress_.rate; }
    double expected_rate() const override {
        return rate() + (given_.empty() ? 0.5 / (1 + progress_.scans) : 0);
    }
    double integral() const override {
        if (integral_) return *integral_;
        double sum = 0;
        cells_.survey([&](std::size_t cell, bool watched) {
            if (watched || !cells_.on_ground()) sum += std::exp(table_[cell].log_rate);
        });
        return integral_.emplace(sum);
    }
    bool given() const override { return !given_.empty(); }
    bool started() const override { return progress_.scans > 0; }
    bool local() const override { return true; }
    bool needs_locations() const override { return cells_.on_ground(); }
    double usual_level() const override { return progress_.level; }
    bool knows_level() const override { return !threshold_ || progress_.floor > 0; }
    double doubt() const override { return threshold_ ? 1 / (1 + progress_.evidence) : 0; }

    void guess_rate(double rate) override {
        if (!given_.empty()) return;
        const double change = std::log((rate + 0.5) / (progress_.rate + 0.5));
        for (Entry& entry : table_) entry.log_rate += change;
        progress_.rate = rate;
        integral_.reset();
    }

    void begin(const Scan& scan, const Location* places, std::span<const double> power) override {
        const bool moved = cells_.moved();
        if (moved || !started()) renew();
        // History is no help on ground that is all new, nor before an echo has given the amplitudes a scale.
        // This scan is then a first one.
        if ((moved && pyramid_.total().exposure == 0) || (!knows_level() && scan.count > 0)) {
            std::ranges::fill(pyramid_.sums(), CellSums{});
            progress_.scans = progress_.count = progress_.new_scans = 0;
        }
        places_ = cells_.on_ground() ? places : nullptr;
        cells_.find(scan, places, room_in(cell_of_, scan.count));
        cells_.find_missing(scan, missing_);
        // The test is almost always false, which is quicker than a chain of minima.
        for (const double y : threshold_ ? power : power.first(0)) {
            if (y < progress_.weakest && y > 0) [[unlikely]]
                progress_.weakest = y;
        }
        if (!started() || (progress_.count == 0 && scan.count > 0)) preview(power);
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
                log_predictive({}, {&table_[0].law.alpha, cell + done, kWords<Entry>}, excess,
                               log_intensity + done, count);
            }
        } else if (amplitude_) {
            amplitude_->score(power, 0, log_intensity);
        } else {
            std::fill_n(log_intensity, power.size(), 0.0);
        }
        // Local copies, which the stores below cannot be suspected of changing.
        const Entry* table = table_.data();
        const double log_volume = cells_.log_volume();
        for (std::size_t i = 0; i < power.size(); ++i) {
            log_intensity[i] += table[cell[i]].log_rate - log_volume;
            if (level) level[i] = table[cell[i]].law.level;
        }
        for (auto j = std::ranges::lower_bound(missing_, first);
             j != missing_.end() && *j < first + power.size(); ++j) {
            const std::span column(&table_[cell_of_[*j]], cells_.counts().back());
            double sum = 0;
            for (const Entry& entry : column) sum += std::exp(entry.log_rate - column[0].log_rate);
            log_intensity[*j - first] += std::log(sum / cells_.counts().back());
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
        if (surprised || progress_.new_scans >= std::min(progress_.scans / 2, memory_ / 3)) renew();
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
        std::size_t bytes = 0;
        each_part(*this, [&](auto part) { bytes += part.size_bytes(); });
        return bytes / sizeof(double);
    }
    void save(double* state) const override {
        auto* to = reinterpret_cast<std::byte*>(state);
        each_part(*this, [&](auto part) { to = std::ranges::copy(std::as_bytes(part), to).out; });
    }
    void restore(const double* state) override {
        const auto* from = reinterpret_cast<const std::byte*>(state);
        each_part(*this, [&](auto part) {
            from = std::ranges::copy_n(from, part.size_bytes(), std::as_writable_bytes(part).begin()).in;
        });
        integral_.reset();
    }
    bool valid(const double* state) const override {
        const auto modest = [](double x) { return x >= 0 && x <= kStrongest; };
        const double *viewpoint = state + kWords<Progress>, *sums = viewpoint + kWords<Cells::Viewpoint>;
        const double* table = sums + kWords<CellSums> * table_.size();
        const double* old_counts = table + kWords<Entry> * table_.size();
        for (const double* entry = table; entry < old_counts; entry += kWords<Entry>) {
            const double alpha = entry[0], beta = entry[1], level = entry[2], log_rate = entry[3];
            if (!(alpha >= 0.1 && alpha <= 1e3 && is_level(level) && beta == alpha * level)) return false;
            if (std::abs(log_rate) > 1e3) return false;
        }
        return std::all_of(state, viewpoint, modest) &&
               is_level(state[offsetof(Progress, level) / sizeof(double)]) &&
               std::all_of(viewpoint, sums, [](double x) { return std::abs(x) <= kLargestNumber; }) &&
               std::all_of(sums, table, modest) && std::all_of(old_counts, state + width(), modest);
    }

  private:
    template <class Part>
    static constexpr std::size_t kWords = sizeof(Part) / sizeof(double);

    static constexpr double kStrongest = 1e300;
    // No finite history rules out a spike that is far beyond it.
    static constexpr double kLeastTail = 0.02;

    struct Progress {
        double scans = 0, count = 0;          // with older scans discounted
        double new_scans = 0, new_count = 0;  // since the table was made
        double weakest = kStrongest;          // power so far
        double evidence = 0;                  // the count on which the table rests
        double rate = 0, level = 1;           // of the whole table
        double floor = 0;  // the power from which the table's excesses count; 0 until fitted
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
        visit(std::span(&self.progress_, 1));
        visit(std::span(&self.cells_.viewpoint, 1));
        visit(self.pyramid_.sums());
        visit(std::span(self.table_));
        visit(std::span(self.old_counts_));
    }

    double threshold_power() const { return power_of(threshold_.value_or(0)); }

    // A log may have been cut above the stated threshold. The margin keeps an excess from being exactly 0.
    double floor() const {
        return std::max(threshold_power(), progress_.weakest < kStrongest ? 0.9 * progress_.weakest : 0);
    }

    template <class Weight>
    void count(std::span<const double> power, Weight weight) {
        const std::span sums = pyramid_.sums();
        const double from = floor();
        double* fourth_roots = room_in(fourth_roots_, power.size());  // they stay 0 if no law is learnt
        for (std::size_t j = 0, size = threshold_ ? power.size() : 0; j < size; ++j) {
            // A maximum with 0 would keep this loop from vector lanes.
            const double excess = power[j] - from;
            fourth_roots[j] = std::sqrt(std::sqrt((excess + std::abs(excess)) / 2));
        }
        // A spike counts as 80 dB at most, or one corrupt amplitude would set the level for thousands of
        // scans.
        const double highest = knows_level() ? 100 * std::sqrt(std::sqrt(progress_.level)) : kStrongest;
        double total = 0;
        auto missing = missing_.begin();
        for (std::size_t j = 0; j < power.size(); ++j) {
            const double share = weight(j), root = std::min(fourth_roots[j], highest);
            const CellSums one{1, 0, root, root * root};
            if (missing != missing_.end() && *missing == j) [[unlikely]] {
                const int cells = cells_.counts().back();
                for (CellSums& each : sums.subspan(cell_of_[j], cells)) each = each + share / cells * one;
                ++missing;
            } else {
                sums[cell_of_[j]] = sums[cell_of_[j]] + share * one;
            }
            total += share;
        }
        progress_.count += total;
        progress_.new_count += total;
    }

    // A cell that is on the edge of the cover, or beyond it, has been watched if anything new fell in it.
    void expose(double scans) {
        const std::span sums = pyramid_.sums();
        cells_.survey([&](std::size_t cell, bool watched) {
            if (watched || sums[cell].count > old_counts_[cell] + 0.5) sums[cell].exposure += scans;
        });
    }

    // With no false alarm to go by, the scan is its own guide: it enters the table, but not the sums.
    void preview(std::span<const double> power) {
        count(power, [&](std::size_t j) { return power[j] >= 0; });
        if (!started()) expose(1);
        tabulate();
        for (CellSums& sums : pyramid_.sums()) sums = {.exposure = started() ? sums.exposure : 0};
        progress_.count = progress_.new_count = 0;
    }

    // Takes the new scans into the table, and moves on to the sensor's present pose.
    void renew() {
        expose(progress_.new_scans);
        const std::span sums = pyramid_.sums();
        cells_.follow(sums);
        tabulate();
        const double kept = std::exp(-progress_.new_scans / memory_);
        for (CellSums& each : sums) each = kept * each;
        for (std::size_t cell = 0; cell < old_counts_.size(); ++cell) old_counts_[cell] = sums[cell].count;
        progress_.scans *= kept;
        progress_.count *= kept;
        progress_.new_scans = progress_.new_count = 0;
    }

    void tabulate() {
        integral_.reset();
        const std::span learnt = pyramid_.smooth_rates();
        vector_log(given() ? given_.data() : learnt.data(), log_rates_.data(), log_rates_.size());
        for (std::size_t cell = 0; cell < table_.size(); ++cell) {
            table_[cell].log_rate =
                std::min(200.0, std::max(-200.0, log_rates_[cell]));  // in this order, for NaN
        }
        progress_.rate = given() ? std::accumulate(given_.begin(), given_.end(), 0.0)
                                 : progress_.count / std::max(progress_.scans, 1.0);

        const CellSums& all = pyramid_.total();
        progress_.evidence = std::min(all.count, kStrongest);
        if (!threshold_ || !(all.square_roots > 1e-100)) return;
        // A level that rests on n false alarms is so uncertain that it adds 1 / n to the tail.
        const auto fit = [added = kLeastTail + doubt()](MeanRoots means) {
            const Pareto law = Pareto::fit(means.fourth, means.square);
            const double alpha = 1 / (law.tail + added);
            const double level = std::min(kHighestLevel, std::max(kLowestLevel, law.level));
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
    std::vector<double> old_counts_;

    std::vector<double> fourth_roots_, log_rates_;  // working memory
    std::vector<Law> laws_;
    mutable std::optional<double> integral_;  // of the present table, once it has been asked for
    std::vector<std::int32_t> cell_of_;       // of the present scan
    std::vector<std::size_t> missing_;        // its detections without a range rate
    const Location* places_ = nullptr;
};

}  // namespace hlmb
