#include "hlmb/hindsight/smoother.hpp"

#include <algorithm>
#include <numeric>
#include <span>
#include <unordered_set>
#include <utility>
#include <vector>

namespace hlmb {
namespace {

// The part of one track's life that is reported, which may be none.
std::span<const std::size_t> reported_part(double confirm, const History& history,
                                           const std::vector<bool>& confirmed,
                                           std::span<const std::size_t> life) {
    std::size_t first = life.size(), last = 0;
    for (std::size_t k = 0; k < life.size(); ++k) {
        const Report report = history[life[k]];
        // While separation held it back, it was taken for a piece of another target.
        if (last == 0 && !confirmed[life[k]] && report.existence() >= confirm) {
            first = life.size();
            continue;
        }
        if (report.detection() < 0) continue;
        first = std::min(first, k);
        if (confirmed[life[k]]) last = k + 1;
    }
    return first < last ? life.subspan(first, last - first) : life.first(0);
}

}  // namespace

// With several motion modes, the prediction is their mixture under the later scan's
// weights.
void smooth_state(const Motion& motion, const Report& now, const Report& later) {
    const int n = motion.state_size();
    const Matrix mean(n, 1, now.state()), covariance(n, n, now.covariance());
    double record[record_length(kMaxState)] = {};
    const Component gaussian{record, n};
    gaussian.set(mean, covariance);
    Matrix transition(n, n), move(n, 1), spread(n, n);  // of x′ − mean, whose squares stay small on any map
    for (int mode = 0; mode < motion.modes(); ++mode) {
        const double weight = later.layout.modes ? later.modes()[mode] : 1;
        const Linearised model = motion.model(mode).linearise(gaussian, later.time() - now.time());
        const Matrix step = model.matrix * mean + model.offset - mean;
        transition = transition + weight * model.matrix;
        move = move + weight * step;
        spread = spread + weight * (congruence(model.matrix, covariance) + model.noise);
        if (later.layout.modes) spread = spread + weight * congruence(step, Matrix::identity(1));
    }
    if (later.layout.modes) spread = spread - congruence(move, Matrix::identity(1));

    const Matrix gain = solve(spread, transition * covariance).transposed();
    const Matrix smoothed = mean + gain * (Matrix(n, 1, later.state()) - mean - move);
    const Matrix narrowed = covariance + congruence(gain, Matrix(n, n, later.covariance()) - spread);
    // Where the noise is next to nothing these can round to indefinite matrices, and the gain is then
    // meaningless.
    if (!positive_definite(spread) || !positive_definite(narrowed)) return;
    std::copy_n(smoothed.data(), n, now.state());
    std::copy_n(narrowed.data(), n * n, now.covariance());
}

void smooth_snr(const Report& now, const SnrEstimate& predicted, double shift_db, const Report& later) {
    // The type of a target does not change.
    now.snr()[2] = later.snr()[2];
    if (now.layout.shaped) now.shape() = later.shape();

    const double variance = std::pow(now.snr()[1], 2),
                 spread = std::max(std::pow(predicted.std_db, 2), variance);
    const double change = later.snr()[0] - shift_db - predicted.db,
                 later_variance = std::pow(later.snr()[1], 2);
    // So great a change is a jump, and what follows says nothing of the SNR before it.
    constexpr double kJump = 5;
    if (!(change * change < kJump * kJump * spread)) return;
    const double gain = variance / spread;
    now.snr()[0] += gain * change;
    now.snr()[1] = std::sqrt(std::min(variance * (1 - gain) + gain * gain * later_variance, variance));
}

void smooth(const Motion& motion, double confirm, std::size_t min_detections, History& history,
            const std::vector<bool>& confirmed, const std::function<void()>& poll) {
    std::vector<std::size_t> by_label(history.size());
    std::iota(by_label.begin(), by_label.end(), 0);
    const auto label_of = [&](std::size_t row) { return history[row].label(); };
    std::ranges::sort(by_label, {}, [&](std::size_t row) { return std::pair(label_of(row), row); });

    std::vector<bool> kept(history.size());
    std::unordered_set<std::int64_t> taken;  // detections
    for (auto first = by_label.begin(); first != by_label.end();) {
        const auto last = std::find_if(first, by_label.end(),
                                       [&](std::size_t row) { return label_of(row) != label_of(*first); });
        const auto part = reported_part(confirm, history, confirmed, {first, last});
        first = last;
        // A tentative track may have started from a detection that an older one reports. The older keeps it.
        const auto fed = [&](std::size_t row) {
            return history[row].detection() >= 0 && !taken.contains(history[row].detection());
        };
        if (static_cast<std::size_t>(std::ranges::count_if(part, fed)) < min_detections) continue;
        for (std::size_t k = part.size(); k-- > 0;) {
            kept[part[k]] = true;
            if (!taken.insert(history[part[k]].detection()).second) history[part[k]].set_detection(-1);
            if (k + 1 == part.size()) continue;
            const Report now = history[part[k]], later = history[part[k + 1]];
            smooth_state(motion, now, later);
            // A target that exists later existed now.
            now.existence() = std::max(now.existence(), later.existence());
            if (poll && k % 1024 == 0) poll();
        }
    }

    std::size_t size = 0;
    for (std::size_t row = 0; row < history.size(); ++row) {
        if (!kept[row]) continue;
        if (size != row) std::copy_n(history[row].row, history.layout().length(), history[size].row);
        ++size;
    }
    history.truncate(size);
}

}  // namespace hlmb
