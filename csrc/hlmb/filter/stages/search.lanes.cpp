#include "hlmb/filter/stages/search.hpp"

#include "hlmb/gaussian/components.hpp"
#include "hlmb/simd/across_lanes.hpp"
#include "hlmb/simd/transpose.hpp"
#include "hlmb/simd/trigonometry.hpp"

namespace hlmb {
namespace HLMB_ISA {
namespace {

HLMB_INLINE Real difference(Real to, Real from, double period) {
    return period < kInf ? wrap(to - from, period) : to - from;
}

// The first two coordinates of one prediction. A measurement of one coordinate has 0 for its second.
struct Plane {
    Real mean[2] = {}, variance[2] = {}, shared = {};

    HLMB_INLINE Plane(const SweptMeasurements& swept, int prediction, std::size_t first) {
        const LaneRecords<const double> records(first, swept.count, [&](std::size_t i) HLMB_INLINED {
            return swept.predictions[prediction] + i * record_length(swept.size) + 2;
        });
        if (swept.size == 1) {
            records.get_two(0, mean[0], variance[0]);
            return;
        }
        records.get_two(0, mean[0], mean[1]);
        records.get_two(swept.size, variance[0], shared);
        variance[1] = records.get(swept.size + 2);
    }

    // The square of the density at its mean.
    HLMB_INLINE Real squared_peak(Real& per_u, Real& slope, Real& per_v) const {
        per_u = 1.0 / variance[0];
        slope = shared * per_u;
        per_v = 1.0 / (variance[1] - slope * shared);
        return per_u * per_v * (0.25 / (kPi * kPi));
    }
};

// The interval that one coordinate's gates sweep out.
struct Extent {
    Real first, mean = first, step = {}, bulge = {}, low = first, high = first;

    HLMB_INLINE void add(Real predicted, Real half_width, int time, double period) {
        const Real reference = time == 0 ? first : mean,
                   next = reference + difference(predicted, reference, period);
        // Between two times, a parabola leaves its chord by an eighth of its second difference.
        if (time > 1) bulge = max(abs(next - mean - step) / 4, bulge);
        step = next - mean;
        mean = next;
        low = min(mean - half_width, low);
        high = max(mean + half_width, high);
    }
    HLMB_INLINE Real centre() const { return (low + high) / 2; }
    HLMB_INLINE Real half_width() const { return (high - low) / 2 + bulge; }
};

template <bool ellipses, bool periodic>
std::size_t find_hits(const GridView grid, Periods periods, const SearchRegion* regions, std::size_t first,
                      std::size_t count, std::size_t most, const Hits hits) {
    std::size_t found = hits.starts[first];
    const std::size_t last_room = hits.room - kLanes;
    if (grid.outgrows_cache()) {
        const auto corner = [&](std::size_t c) HLMB_INLINED {
            return GridView::Point{regions[c].u - regions[c].half_u, regions[c].v - regions[c].half_v};
        };
        for (std::size_t c = first; c < count; ++c) grid.fetch_starts(corner(c));
        for (std::size_t c = first; c < count; ++c) grid.fetch_entries(corner(c));
    }
    for (std::size_t c = first; c < count; ++c) {
        const SearchRegion& own = regions[c];
        // Like the entries, a box's centre is then within half a period of 0.
        const Real centre_u = ellipses ? splat(own.u) : difference(splat(own.u), Real{}, periods.u);
        const Real centre_v = ellipses ? splat(own.v) : difference(splat(own.v), Real{}, periods.v),
                   slope = splat(own.slope);
        const Real per_u = splat(-0.5 * own.per_u), per_v = splat(-0.5 * own.per_v),
                   least = splat(-0.5 * own.limit);
        const Real half_u = splat(own.half_u), half_v = splat(own.half_v);
        const std::size_t before = found;
        const auto search = [&](std::ptrdiff_t begin, std::ptrdiff_t end, std::uint32_t row,
                                std::uint32_t row_mask) HLMB_INLINED {
            Mask left = end - begin - lane_numbers<Mask>();
            // An empty run is rare and cheap, so it does not get a branch of its own.
            do {
                if (found > last_room) [[unlikely]]
                    return;
                Bits tags;
                __builtin_memcpy(&tags, grid.tags + begin, sizeof tags);
                const Real u = load(grid.u + begin), v = load(grid.v + begin);
                Real exponent = {};
                Mask inside;
                if constexpr (ellipses) {
                    const Real du = periodic ? difference(u, centre_u, periods.u) : u - centre_u;
                    const Real dv = periodic ? difference(v, centre_v, periods.v) : v - centre_v,
                               across = dv - slope * du;
                    exponent = du * per_u * du + across * per_v * across;
                    inside = exponent >= least;
                } else {
                    const Real du = abs(u - centre_u), dv = abs(v - centre_v);
                    inside = (min(du, periods.u - du) <= half_u) & (min(dv, periods.v - dv) <= half_v);
                }
                const unsigned bits = bits_of(inside & (left > 0) & ((tags >> 32 & row_mask) == row));
                tags = compress((tags & 0xffffffff) | c << 32, bits);
                __builtin_memcpy(hits.tags + found, &tags, sizeof tags);
                if (ellipses) store(compress(exponent, bits), hits.exponents + found);
                found += count_bits(bits);
                left -= kLanes;
            } while ((begin += kLanes) < end);
        };
        const GridView::Point centre = {own.u, own.v}, half = {own.half_u, own.half_v};
        if (own.limit >= 0) grid.each_run(centre - half, centre + half, search);
        if (found > last_room) return c;
        hits.starts[c + 1] = static_cast<std::int32_t>(found);
        if (found - before > most) return c + 1;
    }
    return count;
}

}  // namespace
}  // namespace HLMB_ISA

using namespace HLMB_ISA;

template <Isa isa>
void Search<isa>::find_regions(const SweptMeasurements& swept, Periods periods, double gate,
                               const double* least_densities, SearchRegion* regions, double* peaks) {
    const int predictions = swept.heights * swept.times;
    for (std::size_t first = 0; first < swept.count; first += kLanes) {
        const int lanes = lanes_left(first, swept.count);
        const Plane last(swept, 0, first);
        Real per_u, slope, per_v, limit = splat(gate * gate);
        Real highest = last.squared_peak(per_u, slope, per_v);
        store(HLMB_ISA::sqrt(highest), peaks + first, lanes);
        if (least_densities) {
            for (int k = 1; k < predictions; ++k) {
                Real unused[3];
                highest = max(Plane(swept, k, first).squared_peak(unused[0], unused[1], unused[2]), highest);
            }
            const Real per_least = 1.0 / load(least_densities + first, lanes);
            limit = min(HLMB_ISA::log(highest * per_least * per_least), limit);
        }
        const Real reach2 = max(limit, Real{});
        const auto half_width = [&](const Plane& plane, int axis)
                                    HLMB_INLINED { return HLMB_ISA::sqrt(reach2 * plane.variance[axis]); };
        const auto records = LaneRecords<double>(first, swept.count,
                                                 [&](std::size_t i) HLMB_INLINED { return &regions[i].u; });
        records.set_two(4, per_u, slope);
        records.set_two(6, per_v, limit);
        if (predictions == 1) {
            records.set_two(0, last.mean[0], last.mean[1]);
            records.set_two(2, half_width(last, 0), half_width(last, 1));
            continue;
        }
        Extent u{last.mean[0]}, v{last.mean[1]};
        for (int k = 0; k < predictions; ++k) {
            const Plane plane(swept, k, first);
            u.add(plane.mean[0], half_width(plane, 0), k % swept.times, periods.u);
            v.add(plane.mean[1], half_width(plane, 1), k % swept.times, periods.v);
        }
        records.set_two(0, u.centre(), v.centre());
        records.set_two(2, u.half_width(), v.half_width());
    }
}

template <Isa isa>
std::size_t Search<isa>::find_hits(const GridView& grid, Periods periods, const SearchRegion* regions,
                                   bool ellipses, std::size_t first, std::size_t count, std::size_t most,
                                   const Hits& hits) {
    const bool periodic = periods.u < kInf || periods.v < kInf;
    const auto search = !ellipses  ? HLMB_ISA::find_hits<false, true>
                        : periodic ? HLMB_ISA::find_hits<true, true>
                                   : HLMB_ISA::find_hits<true, false>;
    return search(grid, periods, regions, first, count, most, hits);
}

template struct Search<kIsa>;

}  // namespace hlmb
