#include "hlmb/gaussian/mixture.hpp"

#include "hlmb/gaussian/lane_matrix.hpp"
#include "hlmb/simd/across_lanes.hpp"

namespace hlmb {
namespace HLMB_ISA {
namespace {

constexpr int kWeight = 0, kMode = 1, kMean = 2;  // the fields of a record

template <class Size>
HLMB_INLINE void copy(Size n, const double* from, double* to) {
    __builtin_memcpy(to, from, record_length(n) * sizeof(double));
}

template <class Size>
HLMB_INLINE Mask sound(const LaneGaussian<Size>& x) {
    Real extent = {}, trace = {};
    each(x.n, [&](int i) HLMB_INLINED {
        extent += abs(x.mean(i));
        trace += x.covariance(i, i);
    });
    const Real slack = 0x1p-40 * trace;
    Mask plausible = extent + trace < 1e150;
    each_lower(x.n, [&](int i, int j) HLMB_INLINED {
        const Real own = x.covariance(i, i) + slack, shared = x.covariance(i, j);
        plausible &= i == j ? own >= 0.0 : shared * shared <= 2.0 * own * (x.covariance(j, j) + slack);
    });
    return plausible;
}

// Sets the weight, mean and covariance of `merged` to those of the parts, where part k has the weight
// weight_of(k) and lies in record_of(k).
template <class Size, class Record, class Weight>
HLMB_INLINE void merge(Size n, int parts, Record record_of, Weight weight_of, double* __restrict merged) {
    // Means are summed as differences from the first, which keeps map-sized coordinates exact.
    const double* first = record_of(0) + kMean;
    if (parts == 2) {
        const double* second = record_of(1) + kMean;
        const double total = merged[kWeight] = weight_of(0) + weight_of(1), per_total = 1 / total;
        const double own = weight_of(0) * per_total, other = weight_of(1) * per_total;
        double gap[kMaxState];
        each(n, [&](int i) HLMB_INLINED { gap[i] = second[i] - first[i]; });
        each(n, [&](int i) HLMB_INLINED { merged[kMean + i] = first[i] + other * gap[i]; });
        each_lower(n, [&](int i, int j) HLMB_INLINED {
            const int k = n + triangle(i, j);
            merged[kMean + k] = own * first[k] + other * second[k] + own * other * gap[i] * gap[j];
        });
        return;
    }
    double total = weight_of(0), shift[kMaxState], spread[triangle(kMaxState)];
    each(n, [&](int i) HLMB_INLINED { shift[i] = 0; });
    for (int k = 1; k < parts; ++k) {
        const double *mean = record_of(k) + kMean, weight = weight_of(k);
        total += weight;
        each(n, [&](int i) HLMB_INLINED { shift[i] += weight * (mean[i] - first[i]); });
    }
    const double per_total = 1 / total;
    each(n, [&](int i) HLMB_INLINED { shift[i] *= per_total; });
    each_lower(n, [&](int i, int j) HLMB_INLINED { spread[triangle(i, j)] = 0; });
    for (int k = 0; k < parts; ++k) {
        const double *mean = record_of(k) + kMean, share = weight_of(k) * per_total;
        double gap[kMaxState];
        each(n, [&](int i) HLMB_INLINED { gap[i] = mean[i] - first[i] - shift[i]; });
        each_lower(n, [&](int i, int j) HLMB_INLINED {
            spread[triangle(i, j)] += share * (mean[n + triangle(i, j)] + gap[i] * gap[j]);
        });
    }
    merged[kWeight] = total;
    each(n, [&](int i) HLMB_INLINED { merged[kMean + i] = first[i] + shift[i]; });
    each_lower(
        n, [&](int i, int j) HLMB_INLINED { merged[kMean + n + triangle(i, j)] = spread[triangle(i, j)]; });
}

template <class Size>
class Reducer {
  public:
    Reducer(Size n, const Mixtures& mixtures, Reduction reduction, ReductionRoom room)
        : n_(n), mixtures_(mixtures), reduction_(reduction), room_(room) {}

    std::size_t run(double* reduced, std::int32_t* counts) {
        lay_out(mixtures_.starts[mixtures_.count]);
        std::size_t total = 0;
        for (std::size_t i = 0; i < mixtures_.count; ++i) {
            const std::int32_t first = mixtures_.starts[i], terms = mixtures_.starts[i + 1] - first;
            double* to = reduced + total * record_length(n_);
            total += counts[i] = terms == 0 ? 0 : terms == 1 ? keep(first, to) : reduce(first, terms, to);
        }
        return total;
    }

  private:
    // Each is an array over the terms. The factors are those of P = L D Lᵀ: L below the diagonal, 1 / D on
    // it.
    HLMB_INLINE double* column(int field) const { return room_.columns + field * room_.length; }
    HLMB_INLINE double* weights() const { return column(0); }
    HLMB_INLINE double* rest() const { return column(1); }  // the keys of one mixture's terms; 0 once placed
    HLMB_INLINE double* means(int i) const { return column(kMean + i); }
    HLMB_INLINE double* factors(int i, int j) const { return column(kMean + n_ + triangle(i, j)); }

    HLMB_INLINE void lay_out(std::size_t terms) const {
        const bool any_choice = has_choice();
        for (std::size_t first = 0; first < terms; first += kLanes) {
            LaneGaussian x(n_);
            x.read(LaneRecords<const double>(
                       first, terms, [&](std::size_t i) HLMB_INLINED { return mixtures_.records[i]; }),
                   kMean);
            Real weight = load(mixtures_.weights + first);
            if (reduction_.drops_unsound) weight = sound(x) ? weight : Real{};
            store(weight, weights() + first);
            if (!any_choice) continue;
            each(n_, [&](int i) HLMB_INLINED { store(x.mean(i), means(i) + first); });
            LaneSymmetric<Size> factor(n_, n_);
            each_lower(n_, [&](int i, int j) HLMB_INLINED {
                Real& scaled = x.covariance(i, j);  // becomes an entry of L D
                each(n_, [&](int k) HLMB_INLINED {
                    if (k < j) scaled -= x.covariance(i, k) * factor(j, k);
                });
                factor(i, j) = j < i ? scaled * factor(j, j) : 1.0 / scaled;
                store(factor(i, j), factors(i, j) + first);
            });
        }
    }

    HLMB_INLINE bool has_choice() const {
        for (std::size_t i = 0; i < mixtures_.count; ++i) {
            if (mixtures_.starts[i + 1] - mixtures_.starts[i] > 1) return true;
        }
        return false;
    }

    HLMB_INLINE int keep(std::int32_t term, double* to) const {
        copy(n_, mixtures_.records[term], to);
        to[kWeight] = 1;
        to[kMode] = mixtures_.modes[term];
        return weights()[term] > 0;
    }

    // A weight with the complement of its term's number in place of its last bits. The largest of these keys
    // names the heaviest term, or the first of several that are equal but for rounding.
    static constexpr std::uint64_t kTermBits = (1 << 24) - 1;

    HLMB_INLINE int reduce(std::int32_t first, std::int32_t terms, double* to) const {
        Real heaviest = {};
        for (int k = 0; k < terms; k += kLanes) {
            const Real weight = load(weights() + first + k),
                       key = from_bits((to_bits(weight) | kTermBits) - (lane_numbers<Bits>() + k));
            const Real own = ((lane_numbers<Mask>() + k < terms) & (weight > 0.0)) ? key : Real{};
            store(own, rest() + k);
            heaviest = max(own, heaviest);
        }
        int kept[kMaxModes] = {}, count = 0;
        double total = 0;
        for (heaviest = largest(heaviest); heaviest[0] > 0; heaviest = largest(heaviest), ++count) {
            const auto leader = static_cast<int>(~to_bits(heaviest)[0] & kTermBits);
            const double mode = mixtures_.modes[first + leader];
            const int parts = gather_group(first, terms, leader,
                                           ++kept[static_cast<int>(mode)] == reduction_.cap, heaviest);
            double* merged = to + count * record_length(n_);
            const auto record_of = [&](int k) HLMB_INLINED { return mixtures_.records[room_.group[k]]; };
            const auto weight_of = [&](int k) HLMB_INLINED { return mixtures_.weights[room_.group[k]]; };
            if (parts == 1) {
                copy(n_, record_of(0), merged);
                merged[kWeight] = weight_of(0);
            } else {
                merge(n_, parts, record_of, weight_of, merged);
            }
            merged[kMode] = mode;
            total += merged[kWeight];
        }
        for (int i = 0; i < count; ++i) to[i * record_length(n_) + kWeight] /= total;
        return count;
    }

    // Lists the leader and those that join it, and takes them out of the rest; if it is the `last` of its
    // mode, that whole mode. Takes the leader's key in `heaviest`, leaves each lane's largest there, and
    // returns the size of the group.
    HLMB_INLINE int gather_group(std::int32_t first, std::int32_t terms, int leader, bool last,
                                 Real& heaviest) const {
        const std::int32_t own = room_.group[0] = first + leader;
        const Real reach = splat(reduction_.merge_distance * reduction_.merge_distance), own_key = heaviest;
        const Mask whole_mode = Mask{} - last;
        const Real mode = splat(mixtures_.modes[own]);
        LaneGaussian metric(n_);
        each(n_, [&](int i) HLMB_INLINED { metric.mean(i) = splat(means(i)[own]); });
        each_lower(n_,
                   [&](int i, int j) HLMB_INLINED { metric.covariance(i, j) = splat(factors(i, j)[own]); });
        int parts = 1;
        heaviest = Real{};
        for (int k = 0; k < terms; k += kLanes) {
            Real whitened[kMaxState], distance = splat(-0.0);
            each(n_, [&](int i) HLMB_INLINED {
                whitened[i] = load(means(i) + first + k) - metric.mean(i);
                each(n_, [&](int j) HLMB_INLINED {
                    if (j < i) whitened[i] -= metric.covariance(i, j) * whitened[j];
                });
                distance += whitened[i] * whitened[i] * metric.covariance(i, i);
            });
            Real key = load(rest() + k);
            key = key == own_key ? Real{} : key;
            const Mask alike = load(mixtures_.modes + first + k) == mode;
            // Only a term that joins has to wait for its distance, so the search for the next leader runs
            // ahead.
            const Mask joins = alike & (key > 0.0) & (distance <= reach);
            for (unsigned bits = bits_of(joins); bits; bits &= bits - 1) {
                room_.group[parts++] = first + k + __builtin_ctz(bits);
                key = joins ? Real{} : key;
            }
            key = (alike & whole_mode) ? Real{} : key;
            store(key, rest() + k);
            heaviest = max(key, heaviest);
        }
        return parts;
    }

    [[no_unique_address]] const Size n_;
    const Mixtures mixtures_;
    const Reduction reduction_;
    const ReductionRoom room_;
};

}  // namespace
}  // namespace HLMB_ISA

using namespace HLMB_ISA;

template <Isa isa>
std::size_t MixtureKernels<isa>::reduce(const Mixtures& mixtures, Reduction reduction, ReductionRoom room,
                                        double* reduced, std::int32_t* counts) {
    std::size_t total = 0;
    with_size<4, 6>(mixtures.state_size,
                    [&](auto n) { total = Reducer(n, mixtures, reduction, room).run(reduced, counts); });
    return total;
}

template <Isa isa>
void MixtureKernels<isa>::write_moments(int state_size, const double* records, int count, double* moments) {
    with_size<4, 6>(state_size, [&](auto n) {
        const auto record_of = [&](int k) HLMB_INLINED { return records + k * record_length(n); };
        double merged[record_length(kMaxState)];
        if (count > 1) {
            merge(n, count, record_of, [&](int k) HLMB_INLINED { return record_of(k)[kWeight]; }, merged);
        }
        const double* __restrict mean = (count > 1 ? merged : records) + kMean;
        double* __restrict to = moments;
        each(n, [&](int i) HLMB_INLINED { to[i] = mean[i]; });
        each(n, n, [&](int i, int j) HLMB_INLINED {
            to[n + i * n + j] = mean[n + (j <= i ? triangle(i, j) : triangle(j, i))];
        });
    });
}

template <Isa isa>
bool MixtureKernels<isa>::all_sound(int state_size, const double* records, std::size_t count) {
    Mask unsound = {};
    with_size<4>(state_size, [&](auto n) {
        LaneGaussian x(n);
        for (std::size_t first = 0; first < count; first += kLanes) {
            x.read(records_of(Batch<const double>{records, record_length(n)}, first, count), kMean);
            unsound |= ~sound(x);
        }
    });
    return !any(unsound);
}

template struct MixtureKernels<kIsa>;

}  // namespace hlmb
