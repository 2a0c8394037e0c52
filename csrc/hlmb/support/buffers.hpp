// Buffers that only grow, so that a steady scan allocates nothing.
#pragma once

#include <cstddef>
#include <vector>

namespace hlmb {

// Each fresh page costs a fault, which for a small page is more than it costs to fill it. NumPy gives the system
// the same advice for its large arrays.
void ask_for_huge_pages(void* memory, std::size_t bytes);

// A vector would double, and a large table has many thousands of buffers.
template <class Item>
[[gnu::noinline]] void grow(std::vector<Item>& buffer, std::size_t count) {
    constexpr std::size_t kSmall = 32;
    if (count > buffer.capacity()) {
        buffer.reserve(count + count / 8 + kSmall);
        ask_for_huge_pages(buffer.data(), buffer.capacity() * sizeof(Item));
    }
    // Room that is never written costs no memory.
    buffer.resize(count + kSmall < buffer.capacity() ? count + kSmall : buffer.capacity());
}

// Room for `count` items. Those that the caller has yet to fill are stale, or else 0.
template <class Item>
Item* room_in(std::vector<Item>& buffer, std::size_t count) {
    if (buffer.size() < count) [[unlikely]] grow(buffer, count);
    return buffer.data();
}

// The same, for a vector whose size says how many items it has.
template <class Item>
Item* resize(std::vector<Item>& items, std::size_t count) {
    if (count > items.capacity()) [[unlikely]] grow(items, count);
    items.resize(count);
    return items.data();
}

// The length, from `count` up, for arrays of doubles that lie one after another. An odd number of cache lines
// keeps them from all falling in the same few sets of the cache.
inline std::size_t odd_lines(std::size_t count) { return ((count + 7) / 8 | 1) * 8; }

}  // namespace hlmb
