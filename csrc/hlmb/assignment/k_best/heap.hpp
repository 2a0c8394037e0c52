// A binary heap. Unlike std::priority_queue it can be emptied without losing its buffer, and it picks between
// two children without a branch, which would be mispredicted half the time.
#pragma once

#include <cstddef>
#include <functional>
#include <vector>

namespace hlmb {

template <class Item, class Before = std::less<>>
class Heap {
  public:
    void clear() { items_.clear(); }
    bool empty() const { return items_.empty(); }
    std::size_t size() const { return items_.size(); }
    const Item& top() const { return items_.front(); }

    void push(Item item) {
        items_.emplace_back();
        sift_up(items_.size() - 1, item);
    }

    Item pop() {
        const Item first = items_.front(), last = items_.back();
        items_.pop_back();
        if (!items_.empty()) replace_top(last);
        return first;
    }

    void replace_top(Item item) {
        const std::size_t count = items_.size();
        std::size_t hole = 0;
        for (std::size_t child = 1; child < count; child = 2 * hole + 1) {
            child += Before()(items_[child + (child + 1 < count)], items_[child]);
            items_[hole] = items_[child];
            hole = child;
        }
        sift_up(hole, item);
    }

  private:
    void sift_up(std::size_t hole, Item item) {
        for (; hole > 0 && Before()(item, items_[(hole - 1) / 2]); hole = (hole - 1) / 2) {
            items_[hole] = items_[(hole - 1) / 2];
        }
        items_[hole] = item;
    }

    std::vector<Item> items_;
};

// The lowest few of the values offered.
template <class Number>
class LowestValues {
  public:
    void reset(std::size_t wanted, Number ceiling) {
        values_.clear();
        wanted_ = wanted;
        bound_ = ceiling;
    }

    std::size_t size() const { return values_.size(); }

    // Only a value below this can still be among those wanted.
    Number bound() const { return bound_; }

    // Whether it is among the lowest so far.
    bool offer(Number value) {
        if (!(value < bound_)) return false;
        values_.size() < wanted_ ? values_.push(value) : values_.replace_top(value);
        if (values_.size() == wanted_) bound_ = values_.top();
        return true;
    }

  private:
    Heap<Number, std::greater<>> values_;
    std::size_t wanted_ = 0;
    Number bound_ = 0;
};

}  // namespace hlmb
