// Buffers that only grow, so that a steady scan allocates nothing.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace hlmb {

// Each fresh page costs a fault, which for a small page is more than it costs to fill it. NumPy gives the
// system the same advice for its large arrays.
void ask_for_huge_pages(void* memory, std::size_t bytes);

inline constexpr std::size_t kFewItems = 64, kSpareItems = 32;

// A vector would double, and a large table has many thousands of buffers.
template <class Item>
void reserve(std::vector<Item>& buffer, std::size_t count) {
    buffer.reserve(std::max(count + count / 16, kFewItems));
    ask_for_huge_pages(static_cast<void*>(buffer.data()), buffer.capacity() * sizeof(Item));
}

// Room that is never written costs no memory, so little more than `count` is.
template <class Item>
[[gnu::noinline]] void grow(std::vector<Item>& buffer, std::size_t count) {
    if (count > buffer.capacity()) reserve(buffer, count);
    buffer.resize(std::min(count + kSpareItems, buffer.capacity()));
}

// Room for `count` items. Those that the caller has yet to fill are stale, or else 0.
template <class Item>
Item* room_in(std::vector<Item>& buffer, std::size_t count) {
    if (buffer.size() < count) [[unlikely]]
        grow(buffer, count);
    return buffer.data();
}

// The same, for a vector whose size says how many items it has.
template <class Item>
Item* resize(std::vector<Item>& items, std::size_t count, Item added = {}) {
    if (count == items.size()) return items.data();
    if (count > items.capacity()) [[unlikely]]
        reserve(items, count);
    items.resize(count, added);
    return items.data();
}

// The length, from `count` up, for arrays of doubles that lie one after another. An odd number of cache lines
// keeps them from all falling in the same few sets of the cache.
inline std::size_t odd_lines(std::size_t count) { return ((count + 7) / 8 | 1) * 8; }

}  // namespace hlmb
