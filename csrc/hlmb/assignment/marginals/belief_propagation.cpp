#include "hlmb/assignment/marginals/belief_propagation.hpp"

#include <cmath>
#include <limits>

namespace hlmb {
namespace {

// Many clusters need no more sweeps than this, and would only be delayed by what hastens the others.
constexpr int kPlainSweeps = 3;

// A slice is left out of a sweep if it moved by less than this share of the tolerance. With a larger share,
// the next whole sweep often finds that it has moved after all.
constexpr double kStill = 0.05;

// A divisor this near to 1 leaves nothing that whole sweeps would correct sooner than partial ones.
constexpr double kBalanced = 5e-2;

// Finds the c of the header after each sweep.
//
// Where the error is of another kind, c can undo the sweep, again and again. So it must keep coming nearer to
// 1, and after a few setbacks it is 1 for good. The plain sweeps that remain converge from any start.
class Balancer {
  public:
    double divisor(const BeliefSlices& slices, MissSums rows) {
        if (setbacks_ == kMostSetbacks) return 1;
        const MissSums columns = dispatch([&](auto isa) { return BeliefSweep<isa>::column_misses(slices); });
        const double root_u = std::sqrt(rows.chances - kShare * rows.squares);
        const double root_v = std::sqrt(columns.chances - kShare * columns.squares);
        const double excess = (slices.rows - slices.columns) - kShare * (rows.squares - columns.squares);
        const double log_c = std::log(root_v / root_u) + std::asinh(excess / (2 * root_u * root_v));
        if (!std::isfinite(log_c)) return 1;
        setbacks_ += std::abs(log_c) > kProgress * least_log_;
        least_log_ = std::min(least_log_, std::abs(log_c));
        return setbacks_ == kMostSetbacks ? 1 : std::exp(std::clamp(log_c, -kLargestLog, kLargestLog));
    }

  private:
    // A little of each square is left in U and V, lest the rounding of a certain miss be all that they hold.
    static constexpr double kShare = 1 - 1e-6;
    static constexpr double kLargestLog = 18;  // keeps the messages finite
    static constexpr double kProgress = 0.95;
    static constexpr int kMostSetbacks = 6;

    double least_log_ = std::numeric_limits<double>::infinity();
    int setbacks_ = 0;
};

SplitSum empty_sum(bool logarithms) { return logarithms ? SplitSum{kLogOfNothing, 0} : SplitSum{0, 1}; }

}  // namespace

// Rows of one length waste no cells in a slice. They are sorted only within a window, since rows that are
// near in the matrix tend to share their columns, and so their cache lines.
void BeliefPropagation::sort_rows(const GraphSide& rows) {
    constexpr std::int32_t kWindow = 1024, kLongest = 63;
    std::int32_t* const order = room_in(order_, rows.size);
    const auto length = [&](std::int32_t row) { return std::min(rows.degree(row), kLongest); };
    for (std::int32_t first = 0; first < rows.size; first += kWindow) {
        const std::int32_t last = std::min(first + kWindow, rows.size);
        std::int32_t places[kLongest + 1] = {};
        for (std::int32_t row = first; row < last; ++row) ++places[length(row)];
        std::exclusive_scan(places, places + kLongest + 1, places, first);
        for (std::int32_t row = first; row < last; ++row) order[places[length(row)]++] = row;
    }
}

BeliefSlices BeliefPropagation::slice(const ClusterGraph& graph, const double* costs, const double* weights) {
    const GraphSide& rows = graph.rows;
    const std::int32_t lanes = lanes_, slices = (rows.size + lanes - 1) / lanes;
    std::size_t* const starts = room_in(starts_, slices + 1);
    for (std::int32_t s = 0; s < slices; ++s) {
        std::size_t longest = 0;
        for (std::int32_t i = s * lanes; i < std::min((s + 1) * lanes, rows.size); ++i) {
            longest = std::max<std::size_t>(longest, rows.degree(order_[i]));
        }
        starts[s + 1] = starts[s] + longest * lanes;
    }
    cells_ = starts[slices];
    all_.resize(slices);
    std::iota(all_.begin(), all_.end(), 0);

    const bool logarithms = !graph.has_plain_weights(weights);
    const SplitSum empty = empty_sum(logarithms);
    std::int32_t* const column = room_in(column_, cells_);
    double* const weight = room_in(weight_, cells_);
    for (std::int32_t s = 0; s < slices; ++s) {
        for (std::int32_t lane = 0, i = s * lanes; lane < lanes; ++lane, ++i) {
            std::size_t cell = starts[s] + lane;
            if (i < rows.size) {
                for (std::int32_t e = rows.starts[order_[i]], end = rows.starts[order_[i] + 1]; e < end;
                     ++e, cell += lanes) {
                    column[cell] = rows.neighbour[e];
                    weight[cell] = logarithms ? -costs[rows.entry[e]] : weights[rows.entry[e]];
                }
            }
            for (; cell < starts[s + 1]; cell += lanes) {
                column[cell] = graph.columns.size + lane;
                weight[cell] = empty.largest;
            }
        }
    }
    const std::size_t columns = graph.columns.size + lanes;
    std::fill_n(room_in(row_message_, cells_), cells_, empty.largest);
    std::fill_n(room_in(belief_, cells_), cells_, -1.0);
    std::fill_n(room_in(column_sums_, 2 * columns), columns, empty);
    return {logarithms,
            rows.size,
            graph.columns.size,
            starts,
            column,
            weight,
            row_message_.data(),
            belief_.data(),
            room_in(change_, slices),
            column_sums_.data(),
            column_sums_.data() + columns};
}

double BeliefPropagation::most_claimed(std::int32_t columns) {
    double* const claimed = room_in(claimed_, columns + lanes_);
    std::fill_n(claimed, columns + lanes_, 0.0);
    for (std::size_t cell = 0; cell < cells_; ++cell) claimed[column_[cell]] += belief_[cell];
    return *std::max_element(claimed, claimed + columns + lanes_);
}

SweepResult BeliefPropagation::sweep(BeliefSlices& slices, std::span<const std::int32_t> chosen,
                                     double divisor) {
    const SweepResult swept = dispatch(
        [&](auto isa) { return BeliefSweep<isa>::run(slices, chosen.data(), chosen.size(), divisor); });
    std::swap(slices.column_sums, slices.next_column_sums);
    return swept;
}

// Sweeps only the slices that move by more than `still`, if those are few, until none does. The others keep
// their messages. Returns the number of sweeps.
int BeliefPropagation::settle(BeliefSlices& slices, double still, int most_sweeps, WorkMeter& meter) {
    constexpr std::int32_t kFewestRows = 128;
    // Rows move or stay in groups of the widest slice, so that every instruction set gives the same answer.
    constexpr std::size_t kGroupRows = 8;
    const std::size_t group = kGroupRows / lanes_;
    const auto moves = [&](std::size_t slice) {
        const std::size_t first = slice & ~(group - 1), last = std::min(first + group, all_.size());
        return *std::max_element(change_.data() + first, change_.data() + last) > still;
    };
    if (slices.logarithms || slices.rows < kFewestRows || most_sweeps == 0) return 0;
    std::size_t moving_rows = 0;
    for (std::size_t slice = 0; slice < all_.size(); slice += group) moving_rows += moves(slice) * kGroupRows;
    if (moving_rows == 0 || 2 * moving_rows > static_cast<std::size_t>(slices.rows)) return 0;

    still_sums_.assign(slices.columns + lanes_, empty_sum(false));
    moving_ = all_;
    const auto hold = [&](std::int32_t slice) {
        if (moves(slice)) return false;
        for (std::size_t cell = starts_[slice]; cell < starts_[slice + 1]; ++cell) {
            SplitSum& sum = still_sums_[column_[cell]];
            sum = {std::max(sum.largest, row_message_[cell]),
                   sum.rest + std::min(sum.largest, row_message_[cell])};
        }
        return true;
    };
    std::erase_if(moving_, hold);
    std::ranges::copy(still_sums_, slices.next_column_sums);
    int sweeps = 0;
    for (; !moving_.empty() && sweeps < most_sweeps; ++sweeps) {
        sweep(slices, moving_, 1);
        // The last slice to have a column leaves its sum as the next sweep must find it.
        std::erase_if(moving_, [&](std::int32_t slice) {
            const bool held = hold(slice);
            for (std::size_t cell = starts_[slice]; cell < starts_[slice + 1]; ++cell) {
                slices.next_column_sums[column_[cell]] = still_sums_[column_[cell]];
            }
            meter.add(starts_[slice + 1] - starts_[slice]);
            return held;
        });
    }
    return sweeps;
}

void BeliefPropagation::solve(const ClusterGraph& graph, const double* costs, const double* weights,
                              int iterations, double tolerance, double* probability, WorkMeter& meter) {
    const GraphSide& rows = graph.rows;
    lanes_ = dispatch([](auto isa) { return BeliefSweep<isa>::lanes(); });
    sort_rows(rows);
    BeliefSlices slices = slice(graph, costs, weights);
    Balancer balancer;
    double divisor = 1;
    for (int iteration = 1;; ++iteration) {
        std::fill_n(slices.next_column_sums, slices.columns + lanes_, empty_sum(slices.logarithms));
        const SweepResult swept = sweep(slices, all_, divisor);
        if (swept.change <= tolerance || iteration >= iterations) {
            // Rows that all insist on one column also stand still, for as long as the messages take to grow.
            if (most_claimed(slices.columns) - 1 <= tolerance || iteration >= iterations) break;
        }
        meter.add(cells_);
        if (iteration < kPlainSweeps) continue;
        // A tree is solved exactly once the messages have crossed it, and a divisor would only disturb that.
        // The fewer cycles a cluster has for its size, the longer it is left alone.
        const bool loopy = iteration * graph.cycles() >= std::int64_t{slices.rows} + slices.columns;
        divisor = loopy ? balancer.divisor(slices, swept.rows) : 1;
        if (std::abs(divisor - 1) > kBalanced) continue;
        // The last sweep that is allowed must be a whole one.
        const int partial = settle(slices, kStill * tolerance, iterations - iteration - 1, meter);
        iteration += partial;
        if (partial > 0) divisor = 1;
    }

    // Short of convergence, the rows can claim a little more than the whole of a column.
    double* const share = claimed_.data();
    for (std::int32_t j = 0; j < slices.columns; ++j) share[j] = 1 / std::max(share[j], 1.0);
    for (std::int32_t i = 0; i < rows.size; ++i) {
        std::size_t cell = starts_[i / lanes_] + i % lanes_;
        for (std::int32_t e = rows.starts[order_[i]]; e < rows.starts[order_[i] + 1]; ++e, cell += lanes_) {
            probability[rows.entry[e]] = belief_[cell] * share[column_[cell]];
        }
    }
}

}  // namespace hlmb
