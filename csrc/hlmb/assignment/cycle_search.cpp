#include "hlmb/assignment/cycle_search.hpp"

#include <algorithm>
#include <utility>

namespace hlmb {

bool CycleSearch::rank(const CostGraph& graph, const Matching<double>& root,
                       std::span<const double> least_rises, CompensatedSum fixed_cost, std::size_t count,
                       double ceiling, WorkMeter& meter) {
    count_ = count;
    bound_ = ceiling;
    visits_ = kept_ = 0;
    root_total_ = fixed_cost;
    for (std::int32_t row = 0; row < graph.rows(); ++row) root_total_.add(root.held(row).cost);
    steps_.clear();
    best_.clear();
    build(graph, root, least_rises, meter);
    keep(0, 0);

    // The rows that are cheap to move come first, so the bound is tight before the costly ones join in.
    for (std::int32_t home = 1; home <= graph.rows() && least_rises[home - 1] < bound_; ++home) {
        if (home == kMostNodes) return false;
        find_ways_home(home);
        meter.add(home * nodes_.size());
        if (!walk_from(home, meter)) return false;
    }
    return true;
}

double CycleSearch::total(std::size_t index) const {
    CompensatedSum total = root_total_;
    for (const Move* move : steps_of(index)) {
        total.add(move->cost);
        total.add(-nodes_[move->from].held.cost);
    }
    return total.value();
}

void CycleSearch::build(const CostGraph& graph, const Matching<double>& root,
                        std::span<const double> least_rises, WorkMeter& meter) {
    const std::int32_t nodes = std::min(graph.rows() + 1, kMostNodes);
    paths_.reset(nodes);
    nodes_.clear();
    moves_.clear();
    most_moves_ = 0;
    for (std::int32_t from = 0; from < nodes; ++from) {
        const std::size_t first = moves_.size();
        std::size_t first_taken = first;
        for_each_move(graph, root, from, nodes, [&](const Move& move) {
            moves_.push_back(move);
            paths_.add(move);
            first_taken += move.to == kFreeNode;
        });
        std::ranges::sort(std::span(moves_).subspan(first), {}, &Move::to);
        most_moves_ = std::max(most_moves_, moves_.size() - first);
        meter.add(moves_.size() - first);
        moves_.push_back({.length = 0, .cost = 0, .column = 0, .from = 0, .to = kMostNodes});
        nodes_.push_back(from == kFreeNode
                             ? Node{first, first_taken, {}, 0, 0}
                             : Node{first, first_taken, root.held(from - 1), least_rises[from - 1], 0});
    }
    // Each row moves once, and may leave one column free.
    walk_.resize(2 * nodes_.size());
    walk_columns_.resize(walk_.size());
    depth_of_.assign(root.columns(), 0);
}

void CycleSearch::find_ways_home(std::int32_t home) {
    for (std::int32_t via = 0; via < home; ++via) paths_.admit(home, via, bound_);
    nodes_[home].shortest_cycle = std::exchange(paths_.ways_to(home)[home], 0);
}

inline bool CycleSearch::is_used(std::int32_t column, std::int32_t depth) const {
    const std::int32_t at = depth_of_[column];
    return (at < depth) & (walk_columns_[at] == column);
}

// Every move is written and only the good ones are counted, since a branch on them could not be predicted.
inline void CycleSearch::branch_out(std::int32_t node, Stage stage, double gap) {
    if (branch_count_ + most_moves_ > branches_.size()) branches_.resize(2 * (branch_count_ + most_moves_));
    const double* const way_home = paths_.ways_to(stage.home);
    const double bound = bound_;
    Branch* const branches = branches_.data();
    std::size_t count = branch_count_;
    // A cycle takes at most one free column. With two it would be two cycles, and listed twice.
    const Move* move = &moves_[stage.took_free ? nodes_[node].first_taken : nodes_[node].first_move];
    for (; move->to <= stage.home; ++move) {
        const double further = gap + move->length;
        const bool is_good = (further + way_home[move->to] < bound) & !is_used(move->column, stage.depth);
        branches[count] = {further, move, stage};
        count += is_good;
    }
    branch_count_ = count;
}

bool CycleSearch::walk_from(std::int32_t home, WorkMeter& meter) {
    constexpr std::size_t kVisitsPerCheck = 256;
    branch_count_ = 0;
    branch_out(home, {static_cast<std::int16_t>(home), false, 0}, 0);
    while (branch_count_ > 0) {
        if (++visits_ % kVisitsPerCheck == 0) {
            meter.add(kVisitsPerCheck * most_moves_);
            if (is_over_budget()) return false;
        }
        const Branch& branch = branches_[--branch_count_];
        const Move* const move = branch.move;
        const double gap = branch.gap;
        const Stage stage = {branch.stage.home,
                             static_cast<std::int16_t>(branch.stage.took_free | (move->to == kFreeNode)),
                             branch.stage.depth + 1};
        walk_[stage.depth - 1] = move;
        walk_columns_[stage.depth - 1] = move->column;
        depth_of_[move->column] = stage.depth - 1;
        if (move->to != stage.home) {
            branch_out(move->to, stage, gap);
        } else if (gap < bound_) {
            close_cycle(stage, gap);
        }
    }
    return true;
}

void CycleSearch::close_cycle(Stage stage, double gap) {
    keep(gap, stage.depth);
    for (std::int16_t home = 1; home < stage.home && gap + nodes_[home].least_rise < bound_; ++home) {
        const Node& node = nodes_[home];
        if (gap + node.shortest_cycle < bound_ && !is_used(node.held.column, stage.depth)) {
            branch_out(home, {home, false, stage.depth}, gap);
        }
    }
}

void CycleSearch::keep(double gap, std::int32_t depth) {
    const Ranked solution = {gap, steps_.size(), static_cast<std::size_t>(depth)};
    steps_.insert(steps_.end(), walk_.begin(), walk_.begin() + depth);
    ++kept_;
    if (best_.size() < count_) {
        best_.push(solution);
    } else {
        best_.replace_top(solution);
    }
    if (best_.size() == count_) bound_ = best_.top().gap;
}

// Allows about the time that Murty's partition would need, and memory in proportion to the solutions found.
bool CycleSearch::is_over_budget() const {
    const std::size_t allowance = best_.size() + nodes_.size();
    return visits_ > 16 * allowance * nodes_.size() || kept_ > 32 * allowance;
}

}  // namespace hlmb
