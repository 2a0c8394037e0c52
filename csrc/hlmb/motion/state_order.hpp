// Which entries of a state are positions and which their velocities, as a caller's own matrix shows it.
#pragma once

#include <algorithm>
#include <vector>

#include "hlmb/motion/motion_model.hpp"

namespace hlmb {

struct StateOrder {
    std::vector<int> positions, velocities;

    // [x, vx, y, vy, z, vz], as far as a state of this size goes.
    static StateOrder interleaved(int axes, int size) {
        StateOrder order;
        for (int i = 0; i < std::min(2 * axes, size); ++i) {
            (i % 2 ? order.velocities : order.positions).push_back(i);
        }
        return order;
    }

    // Whether the first positions are the entries 0, 2, …, where the built-in sensors read them.
    bool has_even_positions(int axes) const {
        const std::vector even = interleaved(axes, 2 * axes).positions;
        return positions.size() >= even.size() && std::equal(even.begin(), even.end(), positions.begin());
    }
};

class StateGraph {
  public:
    explicit StateGraph(const MotionMode& mode) : mode_(mode), size_(mode.matrix.rows()) {}

    // The usual order holds wherever it accounts for all the positions that the links show. Those links miss
    // a position that pulls on a velocity, as in an orbit, and mistake the velocities of a step that turns
    // far.
    StateOrder order() const {
        const StateOrder shown = order_of_links(), usual = StateOrder::interleaved(leading_axes(), size_);
        const bool agree =
            !shown.positions.empty() && std::ranges::includes(usual.positions, shown.positions);
        return agree ? usual : shown;
    }

    // Whether the state could begin [x, vx, y, vy, …]: each of those positions is driven by the entry after
    // it, or else has no link with any other.
    bool may_be_interleaved(int axes) const {
        for (int i = 0; i < std::min(2 * axes, size_); i += 2) {
            const bool linked = any([&](int k) { return drives(i, k) || drives(k, i); });
            if (linked && !(i + 1 < size_ && drives(i + 1, i))) return false;
        }
        return true;
    }

  private:
    // A position is a state that others drive but on which nothing depends. Its velocity is the strongest of
    // those others, leaving out any that drives one of them and is not driven by it, as an acceleration does.
    StateOrder order_of_links() const {
        StateOrder order;
        for (int i = 0; i < size_; ++i) {
            const bool free = mode_.matrix(i, i) == (mode_.continuous ? 0 : 1);
            if (!free || any([&](int k) { return drives(i, k); })) continue;
            int velocity = -1;
            for (int j = 0; j < size_; ++j) {
                const auto between = [&](int k) { return drives(j, k) && drives(k, i) && !drives(k, j); };
                if (!drives(j, i) || any(between)) continue;
                if (velocity < 0 || std::abs(mode_.matrix(i, j)) > std::abs(mode_.matrix(i, velocity))) {
                    velocity = j;
                }
            }
            if (velocity < 0) continue;
            order.positions.push_back(i);
            order.velocities.push_back(velocity);
        }
        return order;
    }

    // How many pairs from the start could be a position and its velocity. A pair that drives an earlier one
    // and is not driven by it is an input to it, such as an acceleration and a jerk.
    int leading_axes() const {
        const auto pair_drives = [&](int from, int to) {
            return any(
                [&](int k) { return k / 2 == to && (drives(2 * from, k) || drives(2 * from + 1, k)); });
        };
        int axes = 0;
        for (; axes < std::min(size_ / 2, 3) && drives(2 * axes + 1, 2 * axes); ++axes) {
            for (int earlier = 0; earlier < axes; ++earlier) {
                if (pair_drives(axes, earlier) && !pair_drives(earlier, axes)) return axes;
            }
        }
        return axes;
    }

    bool drives(int from, int to) const { return from != to && mode_.matrix(to, from) != 0; }

    template <class Test>
    bool any(Test test) const {
        for (int k = 0; k < size_; ++k) {
            if (test(k)) return true;
        }
        return false;
    }

    const MotionMode& mode_;
    int size_;
};

}  // namespace hlmb
