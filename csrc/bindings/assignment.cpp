#include <algorithm>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <pybind11/stl.h>

#include "bindings/settings.hpp"
#include "hlmb/assignment/k_best.hpp"
#include "hlmb/assignment/k_best/work_meter.hpp"
#include "hlmb/assignment/marginals.hpp"

namespace hlmb::bindings {
namespace {

using MissCosts = std::optional<Array<double>>;
using CompressedRows = std::tuple<Array<std::int32_t>, Array<std::int32_t>, Array<double>>;

SparseRows sparse_rows(const CompressedRows& arrays, std::int32_t columns) {
    const auto& [starts, column, value] = arrays;
    return {static_cast<std::int32_t>(starts.size() - 1), columns, starts.data(), column.data(),
            value.data()};
}

struct RankingWorkspace {
    KBestAssignments ranking;
    std::vector<py::ssize_t> counts;  // of the assignments of each matrix
    // The results of all but the last matrix. They wait here until the size of the output is known.
    std::vector<double> totals;
    std::vector<std::int32_t> columns;
};

// Left by one call for the next, since allocation would be a fifth of a small ranking. The GIL guards it. A
// call takes it away, so that other threads and signal handlers make their own.
std::unique_ptr<RankingWorkspace> spare_workspace;
// It is kept only if a matrix and the results together held no more numbers than this.
constexpr py::ssize_t kSmallCall = 1 << 15;

struct StackShape {
    std::vector<py::ssize_t> axes;  // those before the rows; none for one matrix
    py::ssize_t rows, columns;
    py::ssize_t entries;  // of each matrix
};

// Pads the results of each matrix to the longest.
py::tuple padded_results(const RankingWorkspace& work, const StackShape& stack, WorkMeter& meter) {
    const py::ssize_t places = work.counts.empty() ? 0 : std::ranges::max(work.counts), rows = stack.rows;
    std::vector<py::ssize_t> shape = stack.axes;
    shape.push_back(places);
    Array<double> totals(shape);
    shape.push_back(rows);
    Array<std::int64_t> columns(shape);
    double* total = totals.mutable_data();
    std::int64_t* column = columns.mutable_data();
    {
        std::optional<py::gil_scoped_release> released;
        if (totals.size() + columns.size() > kSmallCall) released.emplace();
        std::vector<std::int32_t> assignment(rows);
        std::size_t next = 0;
        for (const py::ssize_t count : work.counts) {
            for (py::ssize_t place = 0; place < places; ++place, ++total, column += rows) {
                if (place >= count) {
                    *total = std::numeric_limits<double>::infinity();
                    std::fill_n(column, rows, kMissed);
                } else if (next < work.totals.size()) {
                    *total = work.totals[next];
                    std::copy_n(work.columns.data() + rows * next++, rows, column);
                } else {
                    *total = work.ranking.total(place);
                    work.ranking.assignment(place, assignment.data());
                    std::ranges::copy(assignment, column);
                }
                meter.add(rows + 1);
            }
        }
    }
    return py::make_tuple(totals, columns);
}

// Calls rank(ranking, matrix, miss costs, limits) for each matrix.
template <class Rank>
py::tuple k_best(const StackShape& stack, std::size_t count, const MissCosts& miss_costs, Rank rank) {
    py::ssize_t matrices = 1;
    for (const py::ssize_t length : stack.axes) matrices *= length;
    const double* const misses = miss_costs ? miss_costs->data() : nullptr;
    const RankingLimits limits = {.count = count, .poll = interrupt_poll()};
    WorkMeter meter(limits.poll);
    auto work = spare_workspace ? std::move(spare_workspace) : std::make_unique<RankingWorkspace>();
    {
        const py::gil_scoped_release released;
        auto& [ranking, counts, totals, columns] = *work;
        counts.resize(matrices);
        totals.clear();
        columns.clear();
        for (py::ssize_t matrix = 0; matrix < matrices; ++matrix) {
            counts[matrix] = rank(ranking, matrix, misses ? misses + matrix * stack.rows : nullptr, limits);
            if (matrix == matrices - 1) break;
            limits.poll();  // a small ranking ends before it polls
            if (matrix == 0) columns.reserve(matrices * counts[0] * stack.rows);
            for (py::ssize_t place = 0; place < counts[matrix]; ++place) {
                totals.push_back(ranking.total(place));
                columns.resize(columns.size() + stack.rows);
                ranking.assignment(place, columns.data() + columns.size() - stack.rows);
                meter.add(stack.rows);
            }
        }
    }
    py::tuple padded = padded_results(*work, stack, meter);
    const py::ssize_t last = matrices > 0 ? work->counts.back() * (stack.rows + 1) : 0;
    const py::ssize_t others =
        matrices + std::ssize(work->totals) + static_cast<py::ssize_t>(work->columns.capacity());
    if (stack.rows + stack.columns + stack.entries + last + others <= kSmallCall)
        spare_workspace = std::move(work);
    return padded;
}

py::tuple k_best_dense(const Array<double>& costs, std::size_t count, const MissCosts& miss_costs) {
    const py::ssize_t* const sides = costs.shape() + costs.ndim() - 2;
    const StackShape stack = {{costs.shape(), sides}, sides[0], sides[1], sides[0] * sides[1]};
    const double* const values = costs.data();
    return k_best(stack, count, miss_costs,
                  [&](auto& ranking, py::ssize_t matrix, const double* misses, const auto& limits) {
                      return ranking.rank(values + matrix * stack.entries, stack.rows, stack.columns, misses,
                                          limits);
                  });
}

py::tuple k_best_sparse(const CompressedRows& arrays, std::int32_t columns, std::size_t count,
                        const MissCosts& miss_costs) {
    const SparseRows costs = sparse_rows(arrays, columns);
    return k_best({{}, costs.rows, columns, static_cast<py::ssize_t>(costs.entries())}, count, miss_costs,
                  [&](auto& ranking, py::ssize_t, const double* misses, const auto& limits) {
                      return ranking.rank(costs, misses, limits);
                  });
}

// Returns the probability of each entry, and whether the method was the one asked for.
py::tuple marginals(const CompressedRows& arrays, std::int32_t columns, py::handle association) {
    const SparseRows costs = sparse_rows(arrays, columns);
    const AssociationSettings settings = read_association(association);
    Array<double> probabilities(costs.entries());
    double* const probability = probabilities.mutable_data();
    bool as_asked = false;
    {
        const py::gil_scoped_release released;
        as_asked = solve_marginals(costs, settings, probability, interrupt_poll());
    }
    return py::make_tuple(probabilities, as_asked);
}

}  // namespace

void register_assignment(py::module_& module) {
    module.def("k_best_dense", k_best_dense);
    module.def("k_best_sparse", k_best_sparse);
    module.def("marginals", marginals);
}

}  // namespace hlmb::bindings
