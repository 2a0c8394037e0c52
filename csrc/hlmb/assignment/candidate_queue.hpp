// The parts of Murty's partition that wait to be solved, cheapest first.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

#include "hlmb/assignment/heap.hpp"

namespace hlmb {

template <class Number>
struct Candidate {
    Number gap;
    std::int32_t parent;  // the solution that it was split from
    std::int32_t open;    // how many rows may move; the last of them must

    bool operator<(const Candidate& other) const { return gap < other.gap; }
};

template <class Number>
class CandidateQueue {
  public:
    // At most `wanted` candidates will be popped.
    void reset(std::size_t wanted, Number ceiling) {
        waiting_.clear();
        smallest_.clear();
        wanted_ = wanted;
        bound_ = ceiling;
    }

    // Only a gap below this can still be among those wanted.
    Number bound() const { return bound_; }
    bool empty() const { return waiting_.empty(); }
    Candidate<Number> pop() { return waiting_.pop(); }

    void offer(Candidate<Number> candidate) {
        if (!(candidate.gap < bound_)) return;
        waiting_.push(candidate);
        if (smallest_.size() < wanted_) {
            smallest_.push(candidate.gap);
        } else {
            smallest_.replace_top(candidate.gap);
        }
        if (smallest_.size() == wanted_) bound_ = smallest_.top();
    }

  private:
    Heap<Candidate<Number>> waiting_;
    Heap<Number, std::greater<>> smallest_;  // the `wanted` smallest gaps ever offered
    std::size_t wanted_ = 0;
    Number bound_ = 0;
};

}  // namespace hlmb
