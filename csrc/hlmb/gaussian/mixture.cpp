#include "hlmb/gaussian/mixture.hpp"

#include <type_traits>
#include <utility>

namespace hlmb {
namespace {

// Calls `work` with the state size as a constant where it is a common one, so that its loops unroll.
template <class Work>
auto with_size(int size, Work work) {
    if (size == 4) return work(std::integral_constant<int, 4>{});
    if (size == 6) return work(std::integral_constant<int, 6>{});
    return work(size);
}

// Squared Mahalanobis distance from one component, through P = L D Lᵀ.
template <class Size>
class Metric {
  public:
    Metric(Size n, ConstComponent centre) : n_(n), centre_(centre.mean()) {
        for (int i = 0; i < n; ++i) {
            double scaled[kMaxState];  // row i of L D
            for (int j = 0; j <= i; ++j) {
                scaled[j] = centre.covariance()[triangle(i, j)];
                for (int k = 0; k < j; ++k) scaled[j] -= scaled[k] * factor_[triangle(j, k)];
                factor_[triangle(i, j)] = j < i ? scaled[j] * factor_[triangle(j, j)] : 1 / scaled[j];
            }
        }
    }

    double operator()(const double* point) const {
        double whitened[kMaxState], sum = 0;
        for (int i = 0; i < n_; ++i) {
            whitened[i] = point[i] - centre_[i];
            for (int k = 0; k < i; ++k) whitened[i] -= factor_[triangle(i, k)] * whitened[k];
            sum += whitened[i] * whitened[i] * factor_[triangle(i, i)];
        }
        return sum;
    }

  private:
    Size n_;
    const double* centre_;
    double factor_[triangle(kMaxState)];  // L below the diagonal, 1 / D on it
};

template <class Size>
void merge(Size n, std::span<const double* const> mixture, double* record) {
    if (mixture.size() == 1) {
        std::copy_n(mixture[0], record_length(n), record);
        return;
    }
    // Means are summed as differences from the first, which keeps map-sized coordinates exact.
    const ConstComponent first{mixture[0], n};
    double weight = 0, shift[kMaxState], spread[triangle(kMaxState)];
    std::fill_n(shift, int{n}, 0.0);
    std::fill_n(spread, triangle(n), 0.0);
    for (const double* source : mixture) {
        const ConstComponent part{source, n};
        weight += part.weight();
        for (int i = 0; i < n; ++i) shift[i] += part.weight() * (part.mean()[i] - first.mean()[i]);
    }
    const double per_weight = 1 / weight;
    for (int i = 0; i < n; ++i) shift[i] *= per_weight;
    for (const double* source : mixture) {
        const ConstComponent part{source, n};
        const double share = part.weight() * per_weight;
        double gap[kMaxState];
        for (int i = 0; i < n; ++i) {
            gap[i] = part.mean()[i] - first.mean()[i] - shift[i];
            for (int j = 0; j <= i; ++j) {
                spread[triangle(i, j)] += share * (part.covariance()[triangle(i, j)] + gap[i] * gap[j]);
            }
        }
    }
    const Component merged{record, n};
    merged.weight() = weight;
    merged.set_mode(first.mode());
    for (int i = 0; i < n; ++i) merged.mean()[i] = first.mean()[i] + shift[i];
    std::copy_n(spread, triangle(n), merged.covariance());
}

template <class Size>
int reduce(Size n, std::span<const double*> rest, double merge_distance, int cap, Components& reduced) {
    const std::size_t first = reduced.size();
    int kept[kMaxModes] = {};
    double total = 0;
    while (!rest.empty()) {
        const auto lighter = [n](const double* a, const double* b) {
            return ConstComponent{a, n}.weight() < ConstComponent{b, n}.weight();
        };
        std::swap(rest[0], *std::max_element(rest.begin(), rest.end(), lighter));
        const ConstComponent leader{rest[0], n};

        // Moves to the front the leader's group, or its whole mode if that is full.
        const bool full = kept[leader.mode()] == cap;
        std::size_t group = 1;
        if (rest.size() > 1) {
            const Metric distance(n, leader);
            for (std::size_t i = 1; i < rest.size(); ++i) {
                const ConstComponent other{rest[i], n};
                if (other.mode() != leader.mode()) continue;
                if (full || distance(other.mean()) <= merge_distance * merge_distance) {
                    std::swap(rest[group++], rest[i]);
                }
            }
        }
        if (!full) {
            const Component merged = reduced.append();
            merge(n, rest.first(group), merged.record);
            total += merged.weight();
            ++kept[leader.mode()];
        }
        rest = rest.subspan(group);
    }
    for (std::size_t i = first; i < reduced.size(); ++i) reduced[i].weight() /= total;
    return static_cast<int>(reduced.size() - first);
}

}  // namespace

int reduce_mixture(std::span<const double*> mixture, double merge_distance, int cap, Components& reduced) {
    return with_size(reduced.state_size(),
                     [&](auto n) { return reduce(n, mixture, merge_distance, cap, reduced); });
}

void merge_components(std::span<const double* const> mixture, Component merged) {
    with_size(merged.size, [&](auto n) { merge(n, mixture, merged.record); });
}

}  // namespace hlmb
