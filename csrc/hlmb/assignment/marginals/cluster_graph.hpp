// One cluster as a bipartite graph, with its rows and columns numbered from 0.
#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <vector>

#include "hlmb/assignment/log_weight.hpp"
#include "hlmb/assignment/sparse_rows.hpp"
#include "hlmb/support/workers.hpp"

namespace hlmb {

// The rows, or the columns. Item i has the edges from starts[i] up to starts[i + 1].
struct GraphSide {
    std::int32_t size = 0;
    std::vector<std::int32_t> starts;
    std::vector<std::int32_t> neighbour, entry;  // of each edge: its other end, and its place in the matrix

    std::int32_t edges() const { return starts[size]; }
    std::int32_t degree(std::int32_t item) const { return starts[item + 1] - starts[item]; }
    std::span<const std::int32_t> operator[](std::int32_t item) const {
        return {neighbour.data() + starts[item], neighbour.data() + starts[item + 1]};
    }
};

struct ClusterGraph {
    GraphSide rows, columns;
    std::vector<std::int32_t> row_of;  // each edge of `rows`

    // How many edges more than a tree the cluster has.
    std::int64_t cycles() const { return std::int64_t{rows.edges()} - rows.size - columns.size + 1; }

    // Of the columns, this finds only how many there are. `slots` is as in Marginals::solve().
    //
    // A small cluster's time goes on branches that cannot be predicted. So each row writes a whole run of
    // edges, whatever its length, and a column is numbered by arithmetic.
    void gather(const SparseRows& matrix, std::span<const std::int32_t> cluster, std::int32_t* slots) {
        constexpr std::int32_t kRun = 8;
        const std::int32_t size = rows.size = static_cast<std::int32_t>(cluster.size());
        std::int32_t* const starts = room_in(rows.starts, cluster.size() + 1);
        std::int32_t edges = 0;
        for (std::int32_t i = 0; i < size; ++i) {
            const std::int32_t first = matrix.starts[cluster[i]],
                               count = matrix.starts[cluster[i] + 1] - first;
            if (const std::size_t room = std::size_t{kRun} + edges + count; room > row_of.size())
                [[unlikely]] {
                for (auto* by_edge : {&row_of, &rows.entry, &rows.neighbour}) by_edge->resize(room);
            }
            std::int32_t *const entry = rows.entry.data() + edges, *const row = row_of.data() + edges,
                                done = 0;
            do {
                for (std::int32_t k = 0; k < kRun; ++k)
                    (entry + done)[k] = static_cast<std::int32_t>(0u + first + done + k);
                std::fill_n(row + done, kRun, i);
            } while ((done += kRun) < count);
            starts[i + 1] = edges += count;
        }
        const std::int32_t *const column = matrix.column, *const entry = rows.entry.data();
        std::int32_t *const neighbour = rows.neighbour.data(), count = 0;
        for (std::int32_t e = 0; e < edges; ++e) {
            const std::int32_t slot = slots[column[entry[e]]], if_new = slot >> 31;
            neighbour[e] = slots[column[entry[e]]] = slot + (if_new & (count + 1));
            count -= if_new;
        }
        for (std::int32_t e = 0; e < edges; ++e) slots[column[entry[e]]] = -1;
        columns.size = count;
    }

    void list_columns() {
        // Counted two places ahead, so that filling moves each start to where it belongs.
        const std::int32_t edges = rows.edges();
        std::int32_t* const starts = room_in(columns.starts, columns.size + 2);
        std::int32_t *neighbour = room_in(columns.neighbour, edges), *entry = room_in(columns.entry, edges);
        std::fill_n(starts, columns.size + 2, 0);
        for (std::int32_t e = 0; e < edges; ++e) ++starts[rows.neighbour[e] + 2];
        std::partial_sum(starts, starts + columns.size + 2, starts);
        for (std::int32_t e = 0; e < edges; ++e) {
            const std::int32_t place = starts[rows.neighbour[e] + 1]++;
            neighbour[place] = row_of[e];
            entry[place] = rows.entry[e];
        }
    }

    bool has_plain_weights(const double* weights) const {
        return std::all_of(rows.entry.data(), rows.entry.data() + rows.edges(),
                           [weights](std::int32_t entry) { return weights[entry] < kLargestWeight; });
    }
};

}  // namespace hlmb
