// A priority queue for items whose `gap` is never negative. It is quickest if gaps seldom fall below the last
// one popped, since only the lowest bucket is ever put in order and most items never reach it.
//
// The leading bits of a gap are its level, so the buckets are of about equal width on a logarithmic scale.
// They cover a window of levels. The last holds all that lies beyond, and the window moves on when that is
// reached.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <utility>
#include <vector>

#include "hlmb/assignment/k_best/heap.hpp"

namespace hlmb {

template <class Item>
class BucketQueue {
  public:
    void clear() {
        lowest_.clear();
        links_.resize(1);
        heads_.fill(kEnd);
        filled_.fill(0);
        first_level_ = level_ = 0;
        size_ = 0;
    }

    bool empty() const { return size_ == 0; }

    // At most 2³² − 1 times between clearings.
    void push(Item item) {
        ++size_;
        if (level_of(item) <= level_) return lowest_.push(item);
        links_.push_back({item, kEnd});
        insert(static_cast<std::uint32_t>(links_.size() - 1));
    }

    Item pop() {
        --size_;
        if (!lowest_.empty()) return lowest_.pop();
        std::uint32_t link = take_next_bucket();
        if (links_[link].next == kEnd) return links_[link].item;
        for (; link != kEnd; link = links_[link].next) lowest_.push(links_[link].item);
        return lowest_.pop();
    }

  private:
    static constexpr std::uint32_t kEnd = 0;
    static constexpr std::uint64_t kBuckets = 2048;

    struct Link {
        Item item;
        std::uint32_t next;
    };

    // 256 levels for each power of two.
    static std::uint64_t level_of(const Item& item) { return std::bit_cast<std::uint64_t>(item.gap) >> 44; }

    void insert(std::uint32_t link) {
        const std::uint64_t bucket = std::min(level_of(links_[link].item) - first_level_, kBuckets - 1);
        links_[link].next = std::exchange(heads_[bucket], link);
        filled_[bucket / 64] |= std::uint64_t{1} << bucket % 64;
    }

    std::uint32_t take_next_bucket() {
        for (;;) {
            std::uint64_t word = (level_ - first_level_) / 64;
            while (filled_[word] == 0) ++word;
            const std::uint64_t bucket = 64 * word + std::countr_zero(filled_[word]);
            filled_[word] &= filled_[word] - 1;
            level_ = first_level_ + bucket;
            const std::uint32_t head = std::exchange(heads_[bucket], kEnd);
            if (bucket < kBuckets - 1) return head;
            move_window(head);
        }
    }

    void move_window(std::uint32_t head) {
        level_ = std::numeric_limits<std::uint64_t>::max();
        for (std::uint32_t link = head; link != kEnd; link = links_[link].next) {
            level_ = std::min(level_, level_of(links_[link].item));
        }
        first_level_ = level_;
        while (head != kEnd) insert(std::exchange(head, links_[head].next));
    }

    Heap<Item> lowest_;        // the items up to `level_`
    std::vector<Link> links_;  // the others, in one list for each bucket
    std::array<std::uint32_t, kBuckets> heads_;
    std::array<std::uint64_t, kBuckets / 64> filled_;  // a bit for each bucket
    std::uint64_t first_level_ = 0, level_ = 0;
    std::size_t size_ = 0;
};

}  // namespace hlmb
