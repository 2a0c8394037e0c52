// The circumstances in which a sensor sees each Gaussian of a batch.
#pragma once

#include <limits>
#include <span>

#include "hlmb/gaussian/matrix.hpp"
#include "hlmb/measurement/scan.hpp"

namespace hlmb {

// What may differ from one detection of a scan to the next.
struct Look {
    const Matrix& noise;
    double delay = 0;  // before the time of the scan and of its pose
    double height = std::numeric_limits<double>::quiet_NaN();
};

// Places in a scan.
using DetectionIndices = std::span<const std::int32_t>;

// One look for all items, as in a prediction, or for item i that of a detection.
class Looks {
  public:
    explicit Looks(const Look& look) : noise(look.noise.shared()), delay_(look.delay), height_(look.height) {}

    // Without a list of detections, they are all of the scan's.
    Looks(const Scan& scan, const Matrix& usual_noise, const std::int32_t* detections)
        : noise(usual_noise.shared()), scan_(&scan) {
        const auto stride = static_cast<std::ptrdiff_t>(scan.measurements.stride);
        measured = {.data = scan.measurements.values, .item = stride, .index = detections};
        if (scan.measurements.noise) {
            noise = {scan.measurements.noise, stride * stride, stride, 1, false, detections};
        }
    }

    Batch<const double> noise, measured;  // R, and z unless this is a prediction

    bool differ_in_time() const { return scan_ && scan_->times; }
    bool differ_in_height() const { return scan_ && scan_->heights; }

    double delay(std::size_t i) const { return scan_ ? scan_->delay(detection(i)) : delay_; }
    double height(std::size_t i) const { return scan_ ? scan_->height(detection(i)) : height_; }
    const double* measurement(std::size_t i) const { return scan_->measurements[detection(i)]; }

    Matrix noise_of(std::size_t i, int size) const {
        const double* given = noise.item ? scan_->measurements.noise_of(detection(i)) : noise.data;
        Matrix own(size, size);
        for (int row = 0; row < size; ++row) {
            for (int j = 0; j <= row; ++j) own(row, j) = own(j, row) = given[row * noise.row + j];
        }
        return own;
    }

    Looks from(std::size_t first) const {
        Looks rest = *this;
        for (Batch<const double>* batch : {&rest.noise, &rest.measured}) {
            if (batch->index) {
                batch->index += first;
            } else {
                batch->data += static_cast<std::ptrdiff_t>(first) * batch->item;
            }
        }
        rest.first_ += first;
        return rest;
    }

  private:
    std::size_t detection(std::size_t i) const { return measured.index ? measured.index[i] : first_ + i; }

    const Scan* scan_ = nullptr;
    std::size_t first_ = 0;
    double delay_ = 0, height_ = 0;
};

}  // namespace hlmb
