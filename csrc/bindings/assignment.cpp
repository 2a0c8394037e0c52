#include <algorithm>
#include <cstdint>
#include <optional>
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

// `costs` are the leading arguments of either KBestAssignments::rank.
template <class... Costs>
py::tuple k_best(std::int32_t rows, std::size_t count, const MissCosts& miss_costs, const Costs&... costs) {
    const double* const misses = miss_costs ? miss_costs->data() : nullptr;
    const RankingLimits limits = {.count = count, .poll = interrupt_poll()};
    KBestAssignments ranking;
    py::ssize_t found = 0;
    {
        const py::gil_scoped_release released;
        found = static_cast<py::ssize_t>(ranking.rank(costs..., misses, limits));
    }
    Array<double> totals(found);
    Array<std::int64_t> columns({found, py::ssize_t{rows}});
    double* const total = totals.mutable_data();
    std::int64_t* const column = columns.mutable_data();
    {
        const py::gil_scoped_release released;
        WorkMeter meter(limits.poll);
        std::vector<std::int32_t> assignment(rows);
        for (py::ssize_t place = 0; place < found; ++place) {
            total[place] = ranking.total(place);
            ranking.assignment(place, assignment.data());
            std::ranges::copy(assignment, column + place * rows);
            meter.add(rows);
        }
    }
    return py::make_tuple(totals, columns);
}

py::tuple k_best_dense(const Array<double>& costs, std::size_t count, const MissCosts& miss_costs) {
    const auto rows = static_cast<std::int32_t>(costs.shape(0));
    return k_best(rows, count, miss_costs, costs.data(), rows, static_cast<std::int32_t>(costs.shape(1)));
}

py::tuple k_best_sparse(const CompressedRows& arrays, std::int32_t columns, std::size_t count,
                        const MissCosts& miss_costs) {
    const SparseRows costs = sparse_rows(arrays, columns);
    return k_best(costs.rows, count, miss_costs, costs);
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
