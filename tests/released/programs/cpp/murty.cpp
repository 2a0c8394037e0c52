// The k best assignments of a dense and of a sparse matrix.
#include "hlmb/assignment/murty.hpp"

#include <cstdint>
#include <limits>
#include <utility>

#include "check.hpp"

int main() {
    constexpr double kForbidden = std::numeric_limits<double>::infinity();
    const double costs[] = {1, 4, kForbidden, 2, 7, 3}, misses[] = {0.5, 9};
    std::int32_t columns[2];

    hlmb::Murty first;
    CHECK(first.rank(costs, 2, 3, nullptr, {}) == 1);
    CHECK(first.rank(costs, 2, 3, nullptr, {.count = 9}) == 4);
    hlmb::Murty moved(std::move(first)), murty;
    murty = std::move(moved);
    CHECK(murty.total(0) == 4 && murty.total(1) == 6 && murty.total(2) == 7 && murty.total(3) == 8);
    std::as_const(murty).assignment(1, columns);
    CHECK(columns[0] == 1 && columns[1] == 0);

    const std::int32_t starts[] = {0, 2, 5}, column[] = {0, 1, 0, 1, 2};
    const double values[] = {1, 4, 2, 7, 3};
    const hlmb::SparseRows sparse{
        .rows = 2, .columns = 3, .starts = starts, .column = column, .value = values};
    CHECK(sparse.entries() == 5);
    const hlmb::RankingLimits limits{.count = 9, .margin = 1.75, .poll = [] {}};
    CHECK(murty.rank(sparse, misses, limits) == 3 && murty.total(0) == 2.5 && murty.total(2) == 4);
    murty.assignment(0, columns);
    CHECK(columns[0] == hlmb::kMissed && hlmb::kMissed == -1 && columns[1] == 0);
    CHECK(murty.rank({2, 3, starts, column, values}, nullptr, {2}) == 2 && murty.total(1) == 6);
}
