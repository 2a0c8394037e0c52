#include "hlmb/assignment/murty.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "hlmb/assignment/murty_tree.hpp"

namespace hlmb {

struct Murty::Search {
    CostGraph graph;
    Matching<double> root;
    MurtyTree<double> tree;
    std::int32_t rows = 0, columns = 0;
    std::vector<std::pair<double, std::size_t>> ranking;

    void end_row(std::int32_t row, const double* miss_costs) {
        if (miss_costs != nullptr && miss_costs[row] < kForbidden)
            graph.add({miss_costs[row], columns + row});
        graph.end_row();
    }

    std::size_t rank(const RankingLimits& limits) {
        ranking.clear();
        if (limits.count == 0) return 0;
        root.reset(rows, columns + rows);
        for (std::int32_t row = 0; row < rows; ++row) {
            if (!root.insert(graph, row)) return 0;
        }
        tree.grow(graph, root, rows, limits.count, std::nextafter(limits.margin, kForbidden), limits.poll);
        for (std::size_t i = 0; i < tree.size(); ++i) ranking.emplace_back(tree.total(i), i);
        std::sort(ranking.begin(), ranking.end());
        return ranking.size();
    }
};

Murty::Murty() : search_(std::make_unique<Search>()) {}
Murty::Murty(Murty&&) noexcept = default;
Murty& Murty::operator=(Murty&&) noexcept = default;
Murty::~Murty() = default;

std::size_t Murty::rank(const SparseRows& costs, const double* miss_costs, const RankingLimits& limits) {
    Search& search = *search_;
    search.rows = costs.rows;
    search.columns = costs.columns;
    search.graph.clear();
    for (std::int32_t row = 0; row < costs.rows; ++row) {
        for (std::int32_t entry = costs.starts[row]; entry < costs.starts[row + 1]; ++entry) {
            if (costs.value[entry] < kForbidden) search.graph.add({costs.value[entry], costs.column[entry]});
        }
        search.end_row(row, miss_costs);
    }
    return search.rank(limits);
}

std::size_t Murty::rank(const double* costs, std::int32_t rows, std::int32_t columns,
                        const double* miss_costs, const RankingLimits& limits) {
    Search& search = *search_;
    search.rows = rows;
    search.columns = columns;
    search.graph.clear();
    for (std::int32_t row = 0; row < rows; ++row, costs += columns) {
        for (std::int32_t column = 0; column < columns; ++column) {
            if (costs[column] < kForbidden) search.graph.add({costs[column], column});
        }
        search.end_row(row, miss_costs);
    }
    return search.rank(limits);
}

double Murty::total(std::size_t place) const { return search_->ranking[place].first; }

void Murty::assignment(std::size_t place, std::int32_t* columns) const {
    const Search& search = *search_;
    const auto write = [&](std::int32_t row, std::int32_t column) {
        columns[row] = column < search.columns ? column : kMissed;
    };
    for (std::int32_t row = 0; row < search.rows; ++row) write(row, search.root.held(row).column);
    search.tree.for_each_movable(search.ranking[place].second, write);
}

}  // namespace hlmb
