// The caller's costs, read in place. Each view offers for_each_edge(row, visit), as CostGraph does.
#pragma once

#include <cstddef>
#include <cstdint>

#include "hlmb/assignment/k_best/cost_graph.hpp"
#include "hlmb/assignment/sparse_rows.hpp"

namespace hlmb {

struct DenseRows {
    std::int32_t rows = 0, columns = 0;
    const double* value = nullptr;

    const double* row(std::int32_t index) const { return value + static_cast<std::size_t>(index) * columns; }
};

template <class Visit>
void for_each_entry(const DenseRows& matrix, std::int32_t row, Visit visit) {
    const double* value = matrix.row(row);
    for (std::int32_t column = 0; column < matrix.columns; ++column) visit(value[column], column);
}

template <class Visit>
void for_each_entry(const SparseRows& matrix, std::int32_t row, Visit visit) {
    for (std::int32_t entry = matrix.starts[row]; entry < matrix.starts[row + 1]; ++entry) {
        visit(matrix.value[entry], matrix.column[entry]);
    }
}

inline std::int32_t row_length(const DenseRows& matrix, std::int32_t /*row*/) { return matrix.columns; }
inline std::int32_t row_length(const SparseRows& matrix, std::int32_t row) {
    return matrix.starts[row + 1] - matrix.starts[row];
}

// A miss is an edge like any other, to a column past the matrix that only its own row can reach.
template <class Matrix>
struct CostView {
    Matrix matrix;
    const double* miss_costs = nullptr;
    double scale = 1;

    std::int32_t rows() const { return matrix.rows; }
    std::int32_t columns() const { return matrix.columns + (miss_costs != nullptr ? matrix.rows : 0); }
    std::size_t length(std::int32_t row) const { return row_length(matrix, row) + 1; }

    template <class Visit>
    void for_each_edge(std::int32_t row, Visit visit) const {
        if (miss_costs != nullptr) visit(Edge{miss_costs[row] * scale, matrix.columns + row});
        for_each_entry(matrix, row,
                       [&](double cost, std::int32_t column) { visit(Edge{cost * scale, column}); });
    }
};

}  // namespace hlmb
