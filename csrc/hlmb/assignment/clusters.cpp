#include "hlmb/assignment/clusters.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "hlmb/support/workers.hpp"

namespace hlmb {

std::int32_t Clusters::root(std::int32_t row) {
    row = parent_[parent_[row]];  // nearly always the root, so the loop is predicted
    while (parent_[row] != row) row = parent_[row] = parent_[parent_[row]];
    return row;
}

// Most rows have one entry or none, and most columns one row, in no order that a CPU could predict. So the
// loops run over all the entries at once, and hardly branch.
void Clusters::join(const SparseRows& matrix, std::int32_t first_row, std::int32_t last_row) {
    const std::int32_t first = matrix.starts[first_row], entries = matrix.starts[last_row] - first;
    std::int32_t *const begun = room_in(begun_, std::size_t{1} + entries), *const seen_in = seen_in_.data();
    Link* const links = room_in(links_, entries);
    std::fill_n(begun, entries, 0);
    for (std::int32_t row = first_row; row < last_row; ++row) begun[matrix.starts[row] - first] = row;

    const std::int32_t* const column = matrix.column + first;
    std::size_t count = 0;
    for (std::int32_t e = 0, row = 0, last_other = kNone; e < entries; ++e) {
        row = std::max(row, begun[e]);
        const std::int32_t other = std::exchange(seen_in[column[e]], row);
        links[count] = {row, other};
        count += (other != kNone) & ((other != last_other) | (begun[e] == row));
        last_other = other;
    }
    // A row is its own root until its first link, and its links lie together.
    std::int32_t mine = 0, last = kNone;
    for (const Link link : std::span(links, count)) {
        const std::int32_t theirs = root(link.other), same = -(link.row == last);
        mine = (mine & same) | (link.row & ~same);
        last = link.row;
        const std::int32_t high = std::max(mine, theirs);
        parent_[link.other] = parent_[high] = mine = std::min(mine, theirs);
    }
}

void Clusters::find(const SparseRows& matrix) {
    constexpr std::int32_t kRowsAtOnce = 256;
    const std::int32_t rows = matrix.rows;
    std::int32_t* const parent = room_in(parent_, rows);
    std::iota(parent, parent + rows, 0);
    std::fill_n(room_in(seen_in_, matrix.columns), matrix.columns, kNone);
    for (std::int32_t row = 0, count = 0; row < rows; row += count) {
        count = std::min(kRowsAtOnce, rows - row);
        join(matrix, row, row + count);
    }

    // A parent comes before its rows, so one pass numbers the clusters.
    std::int32_t *const cluster_of = room_in(cluster_of_, rows), *const starts =
                                                                     room_in(starts_, std::size_t{3} + rows);
    std::int32_t* const filled = room_in(filled_rows_, rows);
    std::int32_t clusters = 0, count = 0;
    for (std::int32_t row = 0; row < rows; ++row) {
        filled[count] = row;
        count += matrix.starts[row] != matrix.starts[row + 1];
    }
    // The sizes are counted two places ahead, so that filling moves each start to where it belongs.
    std::fill_n(starts, count + 2, 0);
    for (const std::int32_t row : std::span(filled, count)) {
        cluster_of[row] = clusters;
        clusters += parent[row] == row;
        ++starts[(cluster_of[row] = cluster_of[parent[row]]) + 2];
    }
    std::partial_sum(starts, starts + clusters + 2, starts);
    std::int32_t* const listed = room_in(rows_, count);
    for (const std::int32_t row : std::span(filled, count)) listed[starts[cluster_of[row] + 1]++] = row;
    size_ = clusters;
}

}  // namespace hlmb
