#include "hlmb/assignment/k_best/cycle_search.hpp"

#include <algorithm>
#include <utility>

namespace hlmb {

bool CycleSearch::rank(const CostGraph& graph, const Matching<double>& optimum,
                       std::span<const double> least_gaps, CompensatedSum fixed_cost, std::size_t count,
                       double ceiling, WorkMeter& meter) {
    count_ = count;
    bound_ = ceiling;
    visits_ = kept_ = 0;
    optimum_total_ = fixed_cost;
    for (std::int32_t row = 0; row < graph.rows(); ++row) optimum_total_.add(optimum.matched(row).cost);
    solution_arcs_.clear();
    best_.clear();
    build(graph, optimum, least_gaps, meter);
    keep(0, 0);

    // The rows that are cheap to move come first, so the bound is tight before the costly ones join in.
    for (std::int32_t start = 1; start <= graph.rows() && least_gaps[start - 1] < bound_; ++start) {
        if (start == kMostNodes) return false;
        find_distances_to(start);
        meter.add(start * nodes_.size());
        if (!search_from(start, meter)) return false;
    }
    return true;
}

double CycleSearch::total(std::size_t index) const {
    CompensatedSum total = optimum_total_;
    for (const Arc* arc : arcs_of(index)) {
        total.add(arc->cost);
        total.add(-nodes_[arc->from].matched.cost);
    }
    return total.value();
}

void CycleSearch::build(const CostGraph& graph, const Matching<double>& optimum,
                        std::span<const double> least_gaps, WorkMeter& meter) {
    const std::int32_t nodes = std::min(graph.rows() + 1, kMostNodes);
    distances_.reset(nodes);
    nodes_.clear();
    arcs_.clear();
    most_arcs_ = 0;
    for (std::int32_t from = 0; from < nodes; ++from) {
        const std::size_t first = arcs_.size();
        std::size_t first_to_row = first;
        for_each_arc(graph, optimum, from, nodes, [&](const Arc& arc) {
            arcs_.push_back(arc);
            distances_.add(arc);
            first_to_row += arc.to == kFreeNode;
        });
        std::ranges::sort(std::span(arcs_).subspan(first), {}, &Arc::to);
        most_arcs_ = std::max(most_arcs_, arcs_.size() - first);
        meter.add(arcs_.size() - first);
        arcs_.push_back({.length = 0, .cost = 0, .column = 0, .from = 0, .to = kMostNodes});
        nodes_.push_back(from == kFreeNode
                             ? Node{first, first_to_row, {}, 0, 0}
                             : Node{first, first_to_row, optimum.matched(from - 1), least_gaps[from - 1], 0});
    }
    // Each row moves once, and may leave one column free.
    path_.resize(2 * nodes_.size());
    path_columns_.resize(path_.size());
    depth_of_.assign(optimum.columns(), 0);
}

void CycleSearch::find_distances_to(std::int32_t start) {
    for (std::int32_t via = 0; via < start; ++via) distances_.relax(start, via, bound_);
    nodes_[start].shortest_cycle = std::exchange(distances_.distances_to(start)[start], 0);
}

inline bool CycleSearch::is_used(std::int32_t column, std::int32_t depth) const {
    const std::int32_t at = depth_of_[column];
    return (at < depth) & (path_columns_[at] == column);
}

// Every arc is written and only the good ones are counted, since a branch on them could not be predicted.
inline void CycleSearch::push_branches(std::int32_t node, State state, double gap) {
    if (branch_count_ + most_arcs_ > branches_.size()) branches_.resize(2 * (branch_count_ + most_arcs_));
    const double* const to_start = distances_.distances_to(state.start);
    const double bound = bound_;
    Branch* const branches = branches_.data();
    std::size_t count = branch_count_;
    // A cycle takes at most one free column. With two it would be two cycles, and listed twice.
    const Arc* arc = &arcs_[state.took_free ? nodes_[node].first_to_row : nodes_[node].first_arc];
    for (; arc->to <= state.start; ++arc) {
        const double next_gap = gap + arc->length;
        const bool is_good = (next_gap + to_start[arc->to] < bound) & !is_used(arc->column, state.depth);
        branches[count] = {next_gap, arc, state};
        count += is_good;
    }
    branch_count_ = count;
}

bool CycleSearch::search_from(std::int32_t start, WorkMeter& meter) {
    constexpr std::size_t kVisitsPerCheck = 256;
    branch_count_ = 0;
    push_branches(start, {static_cast<std::int16_t>(start), false, 0}, 0);
    while (branch_count_ > 0) {
        if (++visits_ % kVisitsPerCheck == 0) {
            meter.add(kVisitsPerCheck * most_arcs_);
            if (is_over_budget()) return false;
        }
        const Branch& branch = branches_[--branch_count_];
        const Arc* const arc = branch.arc;
        const double gap = branch.gap;
        const State state = {branch.state.start,
                             static_cast<std::int16_t>(branch.state.took_free | (arc->to == kFreeNode)),
                             branch.state.depth + 1};
        path_[state.depth - 1] = arc;
        path_columns_[state.depth - 1] = arc->column;
        depth_of_[arc->column] = state.depth - 1;
        if (arc->to != state.start) {
            push_branches(arc->to, state, gap);
        } else if (gap < bound_) {
            close_cycle(state, gap);
        }
    }
    return true;
}

void CycleSearch::close_cycle(State state, double gap) {
    keep(gap, state.depth);
    for (std::int16_t start = 1; start < state.start && gap + nodes_[start].least_gap < bound_; ++start) {
        const Node& node = nodes_[start];
        if (gap + node.shortest_cycle < bound_ && !is_used(node.matched.column, state.depth)) {
            push_branches(start, {start, false, state.depth}, gap);
        }
    }
}

void CycleSearch::keep(double gap, std::int32_t depth) {
    const Ranked solution = {gap, solution_arcs_.size(), static_cast<std::size_t>(depth)};
    solution_arcs_.insert(solution_arcs_.end(), path_.begin(), path_.begin() + depth);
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
