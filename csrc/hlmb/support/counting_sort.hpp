// A stable counting sort that threads can share. The result does not depend on how many do.
#pragma once

#include <cstdint>
#include <numeric>
#include <span>

#include "hlmb/support/workers.hpp"

namespace hlmb {

class CountingSort {
  public:
    // Replaces each key, which is below `range`, by its place in the sorted order. Returns where each key's
    // places start, which is valid until the next call.
    const std::uint32_t* find_places(std::span<std::uint32_t> keys, std::size_t range, Workers workers) {
        const std::size_t parts =
            std::clamp<std::size_t>(keys.size() / kShortestPart, 1, std::min(workers.threads, kMostParts));
        std::uint32_t* counts = room_in(counts_, parts * range);
        const auto keys_of = [=](std::size_t part) {
            const std::size_t first = keys.size() * part / parts;
            return keys.subspan(first, keys.size() * (part + 1) / parts - first);
        };
        workers.side_by_side(parts, [=](std::size_t part) {
            std::uint32_t* own = std::fill_n(counts + part * range, range, 0) - range;
            for (const std::uint32_t key : keys_of(part)) ++own[key];
        });
        count_up(counts, range, parts, workers);
        // Filling from the end leaves the first part's counts at the starts.
        workers.side_by_side(parts, [=](std::size_t part) {
            const std::span own = keys_of(part);
            std::uint32_t* ends = counts + part * range;
            for (auto key = own.rbegin(); key != own.rend(); ++key) *key = --ends[*key];
        });
        return counts;
    }

  private:
    // Each part of the list has its own counts, which would cost too much memory for many parts.
    static constexpr std::size_t kShortestPart = 32768, kMostParts = 4;

    // Turns each count into the end of its places, in order of key and then of part.
    static void count_up(std::uint32_t* counts, std::size_t range, std::size_t parts, Workers workers) {
        if (parts == 1) {
            std::partial_sum(counts, counts + range, counts);
            return;
        }
        std::uint32_t before[kMostParts + 1] = {};
        const auto first_key = [=](std::size_t share) { return range * share / parts; };
        workers.side_by_side(parts, [&](std::size_t share) {
            for (std::size_t part = 0; part < parts; ++part) {
                const std::uint32_t* own = counts + part * range;
                before[share + 1] += std::accumulate(own + first_key(share), own + first_key(share + 1), 0U);
            }
        });
        std::partial_sum(before, before + parts, before);
        workers.side_by_side(parts, [&](std::size_t share) {
            std::uint32_t end = before[share];
            for (std::size_t key = first_key(share), last = first_key(share + 1); key < last; ++key) {
                for (std::size_t part = 0; part < parts; ++part) end = counts[part * range + key] += end;
            }
        });
    }

    std::vector<std::uint32_t> counts_;
};

}  // namespace hlmb
