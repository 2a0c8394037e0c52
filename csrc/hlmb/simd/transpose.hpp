// Moves numbers between lanes and records that lie apart in memory, for *.lanes.cpp files only.
#pragma once

#include "hlmb/simd/sizes.hpp"

namespace hlmb::HLMB_ISA {

using Two [[gnu::vector_size(16)]] = double;

template <class Half, int... i>
HLMB_INLINE auto join(Half low, Half high, std::integer_sequence<int, i...>) {
    return __builtin_shufflevector(low, high, i...);
}

// [a0 b0 a2 b2 ...] for the part 0, and [a1 b1 a3 b3 ...] for the part 1.
template <int part, int... i>
HLMB_INLINE Real interleave(Real a, Real b, std::integer_sequence<int, i...>) {
    return __builtin_shufflevector(a, b, (i % 2 ? kLanes + i - 1 + part : i + part)...);
}

// One record for each lane. Spare lanes repeat the last record, as in load(), so a store writes it again.
template <class Number>
class LaneRecords {
  public:
    // The records from `first` on, of the `count` that place_of(i) points to.
    template <class Place>
    HLMB_INLINE LaneRecords(std::size_t first, std::size_t count, Place place_of) {
        if (first + kLanes <= count) [[likely]] {
            each(kEachLane, [&](int lane) HLMB_INLINED { at_[lane] = place_of(first + lane); });
        } else {
            each(kEachLane, [&](int lane) HLMB_INLINED {
                at_[lane] = place_of(first + lane < count ? first + lane : count - 1);
            });
        }
    }

    HLMB_INLINE Real get(std::ptrdiff_t field) const { return get(field, kEachLane); }
    HLMB_INLINE void set(std::ptrdiff_t field, Real x) const {
        each(kEachLane, [&](int lane) HLMB_INLINED { at_[lane][field] = x[lane]; });
    }

    // Two fields that lie side by side cost little more than one.
    HLMB_INLINE void get_two(std::ptrdiff_t field, Real& first, Real& second) const {
        const Real even = load_twos<kLanes>(0, field), odd = load_twos<kLanes>(1, field);
        first = interleave<0>(even, odd, kEachLane);
        second = interleave<1>(even, odd, kEachLane);
    }
    HLMB_INLINE void set_two(std::ptrdiff_t field, Real first, Real second) const {
        store_twos(interleave<0>(first, second, kEachLane), 0, field, kEachTwo);
        store_twos(interleave<1>(first, second, kEachLane), 1, field, kEachTwo);
    }

  private:
    static constexpr std::make_integer_sequence<int, kLanes / 2> kEachTwo{};

    template <int... lane>
    HLMB_INLINE Real get(std::ptrdiff_t field, std::integer_sequence<int, lane...>) const {
        return Real{at_[lane][field]...};
    }

    // Of every second lane from `lane` on.
    template <int width>
    HLMB_INLINE auto load_twos(int lane, std::ptrdiff_t field) const {
        if constexpr (width == 2) {
            Two two;
            __builtin_memcpy(&two, at_[lane] + field, sizeof two);
            return two;
        } else {
            return join(load_twos<width / 2>(lane, field), load_twos<width / 2>(lane + width / 2, field),
                        std::make_integer_sequence<int, width>{});
        }
    }

    template <int... k>
    HLMB_INLINE void store_twos(Real x, int lane, std::ptrdiff_t field,
                                std::integer_sequence<int, k...>) const {
        const Two twos[] = {__builtin_shufflevector(x, x, 2 * k, 2 * k + 1)...};
        (__builtin_memcpy(at_[lane + 2 * k] + field, &twos[k], sizeof(Two)), ...);
    }

    Number* at_[kLanes];
};

}  // namespace hlmb::HLMB_ISA
