#include "hlmb/assignment/k_best.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "hlmb/assignment/k_best/ranker.hpp"

namespace hlmb {
namespace {

struct Magnitudes {
    double largest = 0;            // of the finite costs
    double smallest = kForbidden;  // of those that are not 0
    double most_negative = 0;
};

template <class View>
Magnitudes measure(const View& costs, WorkMeter& meter) {
    Magnitudes found;
    for (std::int32_t row = 0; row < costs.rows(); ++row) {
        costs.for_each_edge(row, [&](Edge edge) {
            const double size = std::abs(edge.cost);
            found.largest = std::max(found.largest, size < kForbidden ? size : 0);
            found.smallest = std::min(found.smallest, size > 0 ? size : kForbidden);
            found.most_negative = std::max(found.most_negative, -edge.cost);
        });
        meter.add(costs.length(row));
    }
    return found;
}

}  // namespace

struct KBestAssignments::Search {
    Ranker<double> plain;
    Ranker<DoubleDouble> precise;
    bool is_precise = false;
    std::int32_t columns = 0;
    double scale = 1;
    std::vector<std::pair<double, std::int32_t>> ranking;  // a scaled total, and the ranker's number for it

    template <class View>
    std::size_t rank(View costs, const RankingLimits& limits) {
        ranking.clear();
        if (limits.count == 0) return 0;
        columns = costs.matrix.columns;
        WorkMeter meter(limits.poll);
        const Magnitudes magnitudes = measure(costs, meter);
        // A dual can be a sum over every row. A power of two makes room for it and changes no digit.
        if (magnitudes.largest > 0x1p980) costs.scale = 0x1p-40;
        // Without negative costs no dual exceeds the total, so rounding is relative to the total. A large
        // negative cost leaves large duals behind, which would drown the small costs of the assignments that
        // avoid it.
        is_precise = magnitudes.most_negative > 0x1p30 * magnitudes.smallest;

        const auto run = [&](auto& ranker) {
            const std::size_t found = ranker.rank(costs, limits.count, limits.margin * costs.scale, meter);
            for (std::size_t index = 0; index < found; ++index) {
                ranking.emplace_back(ranker.total(index), index);
                meter.add(costs.rows());
            }
        };
        is_precise ? run(precise) : run(plain);
        std::ranges::sort(ranking, [&](const auto& a, const auto& b) {
            meter.add(1);
            return a.first < b.first;
        });
        scale = costs.scale;
        return ranking.size();
    }
};

KBestAssignments::KBestAssignments() : search_(std::make_unique<Search>()) {}
KBestAssignments::KBestAssignments(KBestAssignments&&) noexcept = default;
KBestAssignments& KBestAssignments::operator=(KBestAssignments&&) noexcept = default;
KBestAssignments::~KBestAssignments() = default;

std::size_t KBestAssignments::rank(const SparseRows& costs, const double* miss_costs,
                                   const RankingLimits& limits) {
    return search_->rank(CostView<SparseRows>{costs, miss_costs}, limits);
}

std::size_t KBestAssignments::rank(const double* costs, std::int32_t rows, std::int32_t columns,
                                   const double* miss_costs, const RankingLimits& limits) {
    return search_->rank(CostView<DenseRows>{{rows, columns, costs}, miss_costs}, limits);
}

double KBestAssignments::total(std::size_t place) const {
    return search_->ranking[place].first / search_->scale;
}

void KBestAssignments::assignment(std::size_t place, std::int32_t* columns) const {
    const auto write = [columns, first_miss = search_->columns](std::int32_t row, std::int32_t column) {
        columns[row] = column < first_miss ? column : kMissed;
    };
    const std::int32_t index = search_->ranking[place].second;
    search_->is_precise ? search_->precise.assignment(index, write) : search_->plain.assignment(index, write);
}

}  // namespace hlmb
