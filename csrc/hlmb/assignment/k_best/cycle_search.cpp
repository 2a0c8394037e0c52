#include "hlmb/assignment/k_best/cycle_search.hpp"

#include <utility>

namespace hlmb {
namespace {

std::uint64_t claim_bit(std::int32_t column) {
    return std::uint64_t{column != CycleGraph::kNone} << (column & 63);
}

}  // namespace

bool CycleSearch::rank(const CostGraph& edges, const Matching<double>& optimum, std::size_t count,
                       double ceiling, WorkMeter& meter) {
    CompensatedSum total;
    for (std::int32_t row = 0; row < optimum.rows(); ++row) total.add(optimum.matched(row).cost);
    paths_.assign(1, {0, total, 0, kEmptyPath, CycleGraph::kNone, CycleGraph::kNone});
    solutions_.assign(1, kEmptyPath);
    if (count == 1) return true;
    if (!graph_.build(edges, optimum, count, ceiling, meter)) return false;
    columns_share_bits_ = optimum.columns() > 64;
    branches_.clear();
    if (const Branch first = first_branch(kEmptyPath, CycleGraph::kFirstRoot); first.gap < graph_.bound()) {
        branches_.push(first);
    }
    while (solutions_.size() < count && !branches_.empty()) {
        const std::size_t budget = storage_budget(solutions_.size(), optimum.rows());
        if (paths_.size() > budget || graph_.size() > budget + edges.size()) return false;
        follow(branches_.pop(), meter);
        meter.add(std::exchange(work_, 0));
    }
    return true;
}

inline bool CycleSearch::has_claimed(std::int32_t path, std::int32_t column) {
    const std::uint64_t bit = claim_bit(column);
    if (!columns_share_bits_) return paths_[path].claims & bit;
    for (; paths_[path].claims & bit; path = paths_[path].parent, ++work_) {
        if (graph_[paths_[path].arc].claim == column) return true;
    }
    return false;
}

// By the first arc from `arc` on that the path may take. Its gap is not below the bound if there is none.
inline CycleSearch::Branch CycleSearch::first_branch(std::int32_t path, std::int32_t arc) {
    for (;; ++arc, ++work_) {
        if (arc == paths_[path].root) return {kForbidden, path, arc};
        const double gap = paths_[path].gap + graph_[arc].reduced_length;
        if (!(gap < graph_.bound()) || !has_claimed(path, graph_[arc].claim)) return {gap, path, arc};
    }
}

// Goes on without the queue while the gap stays the same, which is to the end of a cycle unless it is
// blocked.
void CycleSearch::follow(Branch branch, WorkMeter& meter) {
    for (;;) {
        const Branch sibling = first_branch(branch.parent, branch.arc + 1);
        if (sibling.gap < graph_.bound()) branches_.push(sibling);

        const CycleGraph::Arc& arc = graph_[branch.arc];
        const Path& parent = paths_[branch.parent];
        const auto path = static_cast<std::int32_t>(paths_.size());
        CompensatedSum total = parent.total;
        total.add(arc.cost);
        total.add(-arc.former_cost);
        paths_.push_back({branch.gap, total, parent.claims | claim_bit(arc.claim), branch.parent, branch.arc,
                          arc.row == CycleGraph::kNone ? branch.arc : parent.root});
        work_ += 8;

        const bool closes = arc.head == CycleGraph::kNone;
        const Branch child = first_branch(
            path, closes ? CycleGraph::kFirstRoot : graph_.first_arc(arc.head, branch.gap, meter));
        if (closes || child.gap != branch.gap) {
            if (closes) solutions_.push_back(path);
            if (child.gap < graph_.bound()) branches_.push(child);
            return;
        }
        branch = child;
    }
}

}  // namespace hlmb
