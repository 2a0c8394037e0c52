// Smooths the sums of a grid of cells, by as much as their counts call for.
//
// Each level of the pyramid halves the grid along its longest axis, up to a single cell. From there on down,
// a cell's estimate is its own data plus some false alarms' worth of a prior, interpolated from the level
// above:
//
//     rate = (count + K) / (exposure + K / prior rate),      mean = (sum + K′ · prior mean) / (count + K′).
//
// So dense clutter is mapped finely, and sparse clutter coarsely.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <numeric>
#include <span>
#include <vector>

namespace hlmb {

// What has fallen in a cell, with older scans discounted. The exposure is the scans for which it was watched.
struct CellSums {
    double count = 0, exposure = 0, fourth_roots = 0, square_roots = 0;

    friend CellSums operator+(const CellSums& a, const CellSums& b) {
        return {a.count + b.count, a.exposure + b.exposure, a.fourth_roots + b.fourth_roots,
                a.square_roots + b.square_roots};
    }
    friend CellSums operator*(double k, const CellSums& a) {
        return {k * a.count, k * a.exposure, k * a.fourth_roots, k * a.square_roots};
    }
};

struct MeanRoots {
    double fourth, square;
};

class Pyramid {
  public:
    // The last axis runs fastest. A closed axis goes all the way round.
    Pyramid(std::vector<int> cells, const std::vector<bool>& closed) {
        std::size_t size = std::accumulate(cells.begin(), cells.end(), std::size_t{1}, std::multiplies{});
        starts_ = {0, size};
        while (size > 1) {
            const auto axis = std::ranges::max_element(cells) - cells.begin();
            const int inner = std::accumulate(cells.begin() + axis + 1, cells.end(), 1, std::multiplies{});
            const int fine = cells[axis], coarse = cells[axis] = (fine + 1) / 2;
            const int outer = static_cast<int>(size) / fine / inner;
            for (int o = 0; o < outer; ++o) {
                for (int i = 0; i < fine; ++i) {
                    const int beside = i / 2 + (i % 2 ? 1 : -1);
                    const int neighbour =
                        closed[axis] ? (beside + coarse) % coarse : std::clamp(beside, 0, coarse - 1);
                    const auto first = static_cast<int>(starts_.back()) + o * coarse * inner;
                    for (int k = 0; k < inner; ++k) {
                        links_.push_back({first + i / 2 * inner + k, first + neighbour * inner + k});
                    }
                }
            }
            size = size / fine * coarse;
            starts_.push_back(starts_.back() + size);
        }
        sums_.resize(starts_.back());
        rates_.resize(starts_.back());
        means_.resize(starts_.back());
    }

    std::span<CellSums> sums() { return {sums_.data(), starts_[1]}; }
    std::span<const CellSums> sums() const { return {sums_.data(), starts_[1]}; }

    // Returns each cell's false alarms a scan. The rest of this class then refers to the same sums.
    std::span<const double> smooth_rates() {
        std::fill(sums_.begin() + static_cast<std::ptrdiff_t>(starts_[1]), sums_.end(), CellSums{});
        for (std::size_t node = 0; node < links_.size(); ++node) {
            sums_[links_[node].parent] = sums_[links_[node].parent] + sums_[node];
        }
        // Half a false alarm of doubt, so that a run of clean scans does not rule clutter out.
        rates_.back() = (total().count + 0.5) / std::max(total().exposure, 1.0);
        for (std::size_t node = links_.size(); node-- > 0;) {
            const double prior = 0.75 * rates_[links_[node].parent] + 0.25 * rates_[links_[node].neighbour];
            rates_[node] =
                prior * (sums_[node].count + kPriorCount) / (sums_[node].exposure * prior + kPriorCount);
        }
        return {rates_.data(), starts_[1]};
    }

    const CellSums& total() const { return sums_.back(); }

    // Sets each cell's item to fit(its mean roots). Below the levels at which some count can move a mean,
    // cells share their parent's item. `items` is working memory, and the result lies in it.
    template <class Item, class Fit>
    std::span<const Item> smooth_means(std::vector<Item>& items, Fit fit) {
        items.resize(sums_.size());
        means_.back() = {total().fourth_roots / total().count, total().square_roots / total().count};
        std::size_t level = starts_.size() - 2;
        const auto telling = [](const CellSums& own) { return own.count > kPriorAmplitudes / 16; };
        for (; level > 0 && std::any_of(&sums_[starts_[level - 1]], &sums_[starts_[level]], telling);
             --level) {
            for (std::size_t node = starts_[level - 1]; node < starts_[level]; ++node) {
                const MeanRoots &parent = means_[links_[node].parent],
                                &neighbour = means_[links_[node].neighbour];
                const CellSums& own = sums_[node];
                const auto blend = [&](double sum, double near, double far) {
                    return (sum + kPriorAmplitudes * (0.75 * near + 0.25 * far)) /
                           (own.count + kPriorAmplitudes);
                };
                means_[node] = {blend(own.fourth_roots, parent.fourth, neighbour.fourth),
                                blend(own.square_roots, parent.square, neighbour.square)};
            }
        }
        for (std::size_t node = starts_[level]; node < starts_[level + 1]; ++node) {
            items[node] = fit(means_[node]);
        }
        for (std::size_t node = starts_[level]; node-- > 0;) items[node] = items[links_[node].parent];
        return {items.data(), starts_[1]};
    }

  private:
    // K and K′. A false alarm counts again at each of some ten levels, so these are ten times the few that
    // tell a rate to a factor of two, and the fifty that tell a tail.
    static constexpr double kPriorCount = 12, kPriorAmplitudes = 500;

    // The neighbour is the parent's, on the node's side.
    struct Link {
        std::int32_t parent, neighbour;
    };

    // The nodes lie level after level, from the cells to the root.
    std::vector<std::size_t> starts_;
    std::vector<Link> links_;
    std::vector<CellSums> sums_;
    std::vector<double> rates_;
    std::vector<MeanRoots> means_;
};

}  // namespace hlmb
