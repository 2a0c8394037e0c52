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

// Sets the weight, mean and covariance of `merged` to those of the parts, where part k has the weight
// weight_of(k) and lies in record_of(k).
template <class Size, class Record, class Weight>
HLMB_INLINE void merge(Size n, int parts, Record record_of, Weight weight_of, double* merged) {
    // Means are summed as differences from the first, which keeps map-sized coordinates exact.
    const double* first = record_of(0) + kMean;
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
    HLMB_INLINE double* rest() const { return column(1); }  // of one mixture: 0 for the terms that are placed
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
            if (reduction_.drops_unsound) {
                weight = is_sound<Real>([&](int i) HLMB_INLINED { return x.mean(i); },
                                        [&](int i, int j) HLMB_INLINED { return x.covariance(i, j); },
                                        [&](auto visit) HLMB_INLINED { each_lower(n_, visit); })
                             ? weight
                             : Real{};
            }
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

    // The heaviest weight so far in each lane, and the first term that has it.
    struct Heaviest {
        Real weight = {}, term = {};

        HLMB_INLINE void consider(Real weights, Real terms) {
            term = weights > weight ? terms : term;
            weight = max(weights, weight);
        }
        // −1 if all weights are 0.
        HLMB_INLINE int find() const {
            const Real top = largest(weight);
            return top[0] > 0 ? static_cast<int>(-largest(weight == top ? -term : splat(-0x1p40))[0]) : -1;
        }
    };

    HLMB_INLINE int reduce(std::int32_t first, std::int32_t terms, double* to) const {
        Heaviest heaviest;
        Real term = lane_numbers();
        for (int k = 0; k < terms; k += kLanes, term += kLanes) {
            const Real weight = term < static_cast<double>(terms) ? load(weights() + first + k) : Real{};
            store(weight, rest() + k);
            heaviest.consider(weight, term);
        }
        int kept[kMaxModes] = {}, count = 0;
        double total = 0;
        for (int leader = heaviest.find(); leader >= 0; leader = heaviest.find(), ++count) {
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
    // mode, that whole mode. Finds the heaviest that is left, and returns the size of the group.
    HLMB_INLINE int gather_group(std::int32_t first, std::int32_t terms, int leader, bool last,
                                 Heaviest& heaviest) const {
        const std::int32_t own = room_.group[0] = first + leader;
        const Real reach = splat(reduction_.merge_distance * reduction_.merge_distance);
        const Mask whole_mode = splat(last) > 0.0;
        int parts = 1;
        heaviest = {};
        Real term = lane_numbers();
        for (int k = 0; k < terms; k += kLanes, term += kLanes) {
            Real whitened[kMaxState], distance = splat(-0.0);
            each(n_, [&](int i) HLMB_INLINED {
                whitened[i] = load(means(i) + first + k) - means(i)[own];
                each(n_, [&](int j) HLMB_INLINED {
                    if (j < i) whitened[i] -= factors(i, j)[own] * whitened[j];
                });
                distance += whitened[i] * whitened[i] * factors(i, i)[own];
            });
            Real weight = term == static_cast<double>(leader) ? Real{} : load(rest() + k);
            const Mask alike = load(mixtures_.modes + first + k) == mixtures_.modes[own];
            // Only a term that joins has to wait for its distance, so the search for the next leader runs
            // ahead.
            const Mask joins = alike & (weight > 0.0) & (distance <= reach);
            for (unsigned bits = bits_of(joins); bits; bits &= bits - 1) {
                room_.group[parts++] = first + k + __builtin_ctz(bits);
                weight = joins ? Real{} : weight;
            }
            weight = (alike & whole_mode) ? Real{} : weight;
            store(weight, rest() + k);
            heaviest.consider(weight, term);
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
void MixtureKernels<isa>::merge(int state_size, const double* records, int count, double* merged) {
    with_size<4, 6>(state_size, [&](auto n) {
        const auto record_of = [&](int k) HLMB_INLINED { return records + k * record_length(n); };
        HLMB_ISA::merge(
            n, count, record_of, [&](int k) HLMB_INLINED { return record_of(k)[kWeight]; }, merged);
    });
    merged[kMode] = records[kMode];
}

template struct MixtureKernels<kIsa>;

}  // namespace hlmb
