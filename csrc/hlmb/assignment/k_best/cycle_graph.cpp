#include "hlmb/assignment/k_best/cycle_graph.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace hlmb {
namespace {

// Of the shortest arcs from a copy, the one with the nearest head must be first. Otherwise a path could
// wander among cycles of length 0.
constexpr auto arc_order = [](const CycleGraph::Arc& arc) { return std::pair(arc.reduced_length, arc.head); };

}  // namespace

bool CycleGraph::build(const CostGraph& edges, const Matching<double>& optimum, std::size_t count,
                       double ceiling, WorkMeter& meter) {
    if (edges.size() > kMostStored) return false;
    list_residual_arcs(edges, optimum, meter);
    copies_.clear();
    pointed_to_ = kNone;
    arcs_.clear();
    lengths_.reset(count - 1, ceiling);
    add_roots_of_free_columns(optimum, meter);
    for (std::int32_t start = 1; start < free_node_; ++start) {
        add_root_of_row(start, optimum.matched(start).column, meter);
        if (copies_.size() > storage_budget(lengths_.size(), free_node_)) return false;
    }
    end_list(kFirstRoot);
    bound_ = std::min(std::nextafter(lengths_.bound(), kForbidden), ceiling);
    return true;
}

void CycleGraph::list_residual_arcs(const CostGraph& edges, const Matching<double>& optimum,
                                    WorkMeter& meter) {
    free_node_ = edges.rows();
    nodes_.assign(free_node_ + 2, {});
    settled_.clear();
    outgoing_.clear();
    outgoing_.reserve(edges.size());
    for (std::int32_t row = 0; row < free_node_; ++row) {
        const double row_dual = optimum.row_dual(row);
        edges.for_each_edge(row, [&](Edge edge) {
            const std::int32_t owner = optimum.row_of(edge.column), head = owner < 0 ? free_node_ : owner;
            if (head == row) return;
            outgoing_.push_back(
                {std::max(optimum.reduced_cost(edge, row_dual), 0.0), edge.cost, edge.column, head});
            ++nodes_[head].first_in;
        });
        nodes_[row].cost = optimum.matched(row).cost;
        nodes_[row + 1].first_out = outgoing_.size();
        meter.add(edges.length(row));
    }
    // A counting sort: each `first_in` rises to the end of its range, and falls as that is filled.
    for (std::size_t node = 1; node < nodes_.size(); ++node)
        nodes_[node].first_in += nodes_[node - 1].first_in;
    incoming_.resize(outgoing_.size());
    for (std::int32_t row = free_node_; row-- > 0;) {
        for (const ResidualArc& arc : arcs_from(row))
            incoming_[--nodes_[arc.head].first_in] = {arc.length, row};
        meter.add(edges.length(row));
    }
}

inline std::span<const CycleGraph::ResidualArc> CycleGraph::arcs_from(std::int32_t node) const {
    return {outgoing_.data() + nodes_[node].first_out, outgoing_.data() + nodes_[node + 1].first_out};
}

// Dijkstra's search, backwards.
void CycleGraph::find_distances_to(std::int32_t start, double limit, WorkMeter& meter) {
    for (const std::int32_t node : settled_) nodes_[node].distance = kForbidden;
    settled_.clear();
    frontier_.clear();
    nodes_[start].distance = 0;
    for (frontier_.push({0, start}); !frontier_.empty();) {
        const auto [distance, node] = frontier_.pop();
        if (distance != nodes_[node].distance) continue;
        settled_.push_back(node);
        const std::size_t first = nodes_[node].first_in, end = nodes_[node + 1].first_in;
        for (std::size_t index = first; index < end && incoming_[index].tail < start; ++index) {
            const auto [length, tail] = incoming_[index];
            if (length + distance < std::min(nodes_[tail].distance, limit)) {
                nodes_[tail].distance = length + distance;
                frontier_.push({length + distance, tail});
            }
        }
        meter.add(end - first + 1);
    }
}

void CycleGraph::copy_settled_nodes(double shortest_cycle) {
    const auto first = static_cast<std::int32_t>(copies_.size());
    const auto end = first + static_cast<std::int32_t>(settled_.size());
    for (const std::int32_t node : settled_)
        copies_.push_back({nodes_[node].distance, node, first, end, kNone});
    copies_[first].distance = shortest_cycle;
}

void CycleGraph::add_root_of_row(std::int32_t start, std::int32_t column, WorkMeter& meter) {
    const auto least = [&](auto rest) {
        double length = kForbidden;
        for (const ResidualArc& arc : arcs_from(start))
            length = std::min(length, arc.length + rest(arc.head));
        return length;
    };
    const double first_arc = least([&](std::int32_t head) { return head < start ? 0 : kForbidden; });
    if (!(first_arc < lengths_.bound())) return;
    find_distances_to(start, lengths_.bound() - first_arc, meter);
    const double shortest = least([&](std::int32_t head) { return nodes_[head].distance; });
    if (!(shortest < lengths_.bound())) return;
    arcs_.push_back({shortest, 0, 0, kNone, column, column, static_cast<std::int32_t>(copies_.size())});
    copy_settled_nodes(shortest);
    // Each first arc and the shortest way back make a cycle. Its length is rounded as the search will round
    // it.
    for (const ResidualArc& arc : arcs_from(start)) {
        lengths_.offer(shortest + ((arc.length + nodes_[arc.head].distance) - shortest));
    }
}

// A solution may hold several of these cycles, so each row whose column can be left free has its own root.
void CycleGraph::add_roots_of_free_columns(const Matching<double>& optimum, WorkMeter& meter) {
    find_distances_to(free_node_, lengths_.bound(), meter);
    copy_settled_nodes(0);
    for (std::int32_t copy = 1; copy < copies_[0].end; ++copy) {
        const std::int32_t column = optimum.matched(copies_[copy].node).column;
        const double shortest = optimum.dual(column) + copies_[copy].distance;
        if (lengths_.offer(shortest)) arcs_.push_back({shortest, 0, 0, kNone, column, column, copy});
    }
}

void CycleGraph::make_arcs(std::int32_t copy, double gap, WorkMeter& meter) {
    const Copy tail = copies_[copy];
    if (std::exchange(pointed_to_, tail.first) != tail.first) {
        for (std::int32_t index = tail.first; index < tail.end; ++index)
            nodes_[copies_[index].node].copy = index;
        meter.add(tail.end - tail.first);
    }
    const std::size_t first = arcs_.size();
    for (const ResidualArc& arc : arcs_from(tail.node)) {
        const std::int32_t head = nodes_[arc.head].copy;
        if (head < tail.first || head >= tail.end) continue;
        const bool closes = head == tail.first;
        const double reduced = (arc.length + (closes ? 0 : copies_[head].distance)) - tail.distance;
        if (!(gap + reduced < bound_)) continue;
        const std::int32_t claim = closes && arc.head != free_node_ ? kNone : arc.column;
        arcs_.push_back(
            {reduced, arc.cost, nodes_[tail.node].cost, tail.node, arc.column, claim, closes ? kNone : head});
        if (arc_order(arcs_.back()) < arc_order(arcs_[first])) std::swap(arcs_[first], arcs_.back());
    }
    end_list(first);
    copies_[copy].first_arc = static_cast<std::int32_t>(first);
    meter.add(arcs_from(tail.node).size());
}

void CycleGraph::end_list(std::size_t first) {
    const std::span list = std::span(arcs_).subspan(first);
    if (list.size() <= 16) {
        // The library's insertion sort calls memmove, which costs more than the few moves.
        for (std::size_t sorted = 1; sorted < list.size(); ++sorted) {
            const Arc arc = list[sorted];
            std::size_t hole = sorted;
            for (; hole > 0 && arc.reduced_length < list[hole - 1].reduced_length; --hole)
                list[hole] = list[hole - 1];
            list[hole] = arc;
        }
    } else if (!std::ranges::is_sorted(list, {}, &Arc::reduced_length)) {
        std::ranges::sort(list, {}, arc_order);
    }
    arcs_.push_back({kForbidden, 0, 0, kNone, kNone, kNone, kNone});
}

}  // namespace hlmb
