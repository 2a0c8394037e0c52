// The order in which exact marginals sum a cluster's columns out, and what that will cost. The two sides are
// alike, so the "rows" here may be the cluster's columns.
//
// Only a column that several rows share needs a place in a table. Maximum cardinality search numbers those:
// it takes next the row with the most numbered columns, and that row's other columns form a new bucket.
// Buckets are summed out from the last to the first. A row belongs to the bucket of its highest column, and
// so does the message that a bucket leaves on its remaining columns. The buckets thus form a tree:
//
//     row a  0 1 2           bucket {0 1 2} has row a, and messages on {1 2} and {0}
//     row b    1 2 3         bucket {3} has row b and a message on {2 3}, and leaves one on {1 2}
//     row c      2 3 4       bucket {4} has rows c and d, and leaves a message on {2 3}
//     row d        3 4
//     row e  0         5     bucket {5} has rows e and f, and leaves a message on {0}
//     row f            5
//
// A bucket's width is the number of columns in its rows and messages, and its tables have 2^width places.
#pragma once

#include "hlmb/assignment/marginals/cluster_graph.hpp"

namespace hlmb {

class EliminationPlan {
  public:
    // A table's bits are its columns in ascending order, so the bucket's own columns are the high ones.
    struct Bucket {
        std::int32_t first_column = 0;
        std::int32_t first_row = kNone, first_child = kNone, next_sibling = kNone;
        std::int32_t widest_child = kNone;  // its message is the first table, and it is not among the factors
        std::int32_t first_factor = 0, last_factor = 0;
        std::int32_t width = 0, kept = 0;  // the message is on the `kept` low bits
        std::uint32_t bits_in_parent = 0;
        std::size_t first_kept = 0, message = 0;  // where its columns, and its weights, start among all
    };

    // Looks for a plan of at most `limit` work, and returns whether it found one. A row's work is its entries
    // × 2^width, so there is always a plan of entries × 2^min(rows, columns).
    bool find(ClusterGraph& graph, double limit);

    const GraphSide& rows(const ClusterGraph& graph) const {
        return transposed_ ? graph.columns : graph.rows;
    }

    std::vector<Bucket> buckets;
    std::vector<std::int32_t> factors;  // a row, or ~child for that bucket's message
    std::vector<std::uint32_t> bit;     // by edge of rows(): its column's bit in the bucket, or 0 if unshared
    std::size_t table_size = 0, message_size = 0, widest_table = 0;

    static constexpr std::int32_t kNone = -1;

  private:
    struct Attempt {
        bool transposed;
        std::int32_t first_row;  // of the search, or kNone for one bucket of all the columns
    };
    struct Candidate {
        std::int32_t row, next;
    };

    double make(const ClusterGraph& graph, Attempt attempt, double limit);
    void search(const GraphSide& rows, const GraphSide& columns, std::int32_t first_row);
    void use_one_bucket(const GraphSide& rows, const GraphSide& columns);
    double lay_out(const GraphSide& rows, std::int32_t index);

    bool transposed_ = false;
    std::vector<std::int32_t> number_;                 // by column; kNone if unshared
    std::vector<std::int32_t> bucket_of_, listed_in_;  // by number; the latter is the last bucket to have it
    std::vector<std::uint32_t> bit_of_;                // by number, in that bucket
    std::vector<std::int32_t> numbered_, next_row_;    // by row; the former is kNone once the row is taken
    std::vector<Candidate> candidates_;                // in one stack for each count of numbered columns
    std::vector<std::int32_t> stack_tops_, kept_columns_;
};

}  // namespace hlmb
