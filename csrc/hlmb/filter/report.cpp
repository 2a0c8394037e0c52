#include "hlmb/filter/report.hpp"

#include <new>

#include "hlmb/kinematics/mixture.hpp"

namespace hlmb {

void History::reallocate(std::size_t rows) {
    void* moved =
        std::realloc(words_.get(), std::max<std::size_t>(rows, 1) * layout_.length() * sizeof(double));
    if (!moved) throw std::bad_alloc();
    std::ignore = words_.release();
    words_.reset(static_cast<double*>(moved));
    capacity_ = rows;
}

double* History::extend(std::size_t rows) {
    if (size_ + rows > capacity_) reallocate(std::max(size_ + rows, 2 * capacity_));
    size_ += rows;
    return (*this)[size_ - rows].row;
}

History::Words History::release() && {
    reallocate(size_);
    return std::move(words_);
}

std::size_t count_tracks(const TrackBlock& block, Which which) {
    return which == Which::all ? block.size() : std::ranges::count(block.tracks, true, &Track::confirmed);
}

void extract(const Model& model, const Sensor& sensor, const TrackBlock& block, Which which, double time,
             Report report, Scratch& scratch) {
    const int n = report.layout.state_size;
    double record[record_length(kMaxState)];
    const Component whole{record, n};
    for (std::size_t i = 0; i < block.size(); ++i) {
        const Track& track = block.tracks[i];
        if (which == Which::confirmed && !track.confirmed) continue;
        if (report.layout.timed) report.time() = time;
        report.set_label(block.labels[i]);
        report.existence() = track.existence;
        report.set_detection(track.detection);

        std::fill_n(report.modes(), report.layout.modes, 0.0);
        scratch.mixture.clear();
        for (std::int32_t c = track.first; c < track.first + track.count; ++c) {
            const ConstComponent component = block.components[c];
            scratch.mixture.push_back(component.record);
            if (report.layout.modes) report.modes()[component.mode()] += component.weight();
        }
        merge_components(scratch.mixture, whole);
        std::copy_n(whole.mean(), n, report.state());
        for (int row = 0; row < n; ++row) {
            for (int column = 0; column <= row; ++column) {
                report.covariance()[row * n + column] = report.covariance()[column * n + row] =
                    whole.covariance()[triangle(row, column)];
            }
        }

        const SnrEstimate snr =
            sensor.estimator().estimate(&block.signatures[i * model.signature_width + sensor.offset()] + 1);
        std::ranges::copy(std::array{snr.db, snr.std_db, snr.swerling3}, report.snr());
        report.row += report.layout.length();
    }
}

}  // namespace hlmb
