// The weighted Gaussians of many mixtures, in one flat array.
//
// A record is [weight, motion mode, mean, lower triangle of the covariance]. With a state of four that is
// sixteen doubles: two cache lines.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstring>
#include <vector>

#include "hlmb/gaussian/matrix.hpp"
#include "hlmb/support/buffers.hpp"

namespace hlmb {

[[gnu::always_inline]] constexpr int record_length(int state_size) {
    return 2 + state_size + triangle(state_size);
}

// A handle on one record. Appending to the array that holds the record invalidates it.
template <class Number>
struct BasicComponent {
    Number* record;
    int size;  // of the state

    Number& weight() const { return record[0]; }
    int mode() const { return static_cast<int>(record[1]); }
    void set_mode(int mode) const { record[1] = mode; }
    Number* mean() const { return record + 2; }
    Number* covariance() const { return record + 2 + size; }
    Number& variance(int i) const { return covariance()[triangle(i, i)]; }

    void assign(BasicComponent<const double> source) const {
        // A copy of known length needs no call.
        if (size == 4) {
            std::memcpy(record, source.record, record_length(4) * sizeof(double));
        } else {
            std::copy_n(source.record, record_length(size), record);
        }
    }
    Matrix mean_vector() const { return {size, 1, mean()}; }
    Matrix covariance_matrix() const { return Matrix::unpack(size, covariance()); }
    void set(const Matrix& new_mean, const Matrix& new_covariance) const {
        std::copy_n(new_mean.data(), size, mean());
        new_covariance.pack(covariance());
    }

    operator BasicComponent<const Number>() const { return {record, size}; }
};

using Component = BasicComponent<double>;
using ConstComponent = BasicComponent<const double>;

class Components {
  public:
    Components() = default;
    explicit Components(int state_size) { reset(state_size); }

    // Forgets the records and keeps their memory.
    void reset(int state_size, std::size_t count = 0) {
        state_size_ = state_size;
        stride_ = record_length(state_size);
        resize(count);
    }

    // So that resize() to this count will not allocate.
    void make_room(std::size_t count) {
        if (count * stride_ > data_.capacity()) hlmb::reserve(data_, count * stride_);
    }

    // New records hold stale numbers until the caller fills them.
    void resize(std::size_t count) {
        room_in(data_, count * stride_);
        count_ = count;
    }

    // `source` must lie in another array.
    void append(ConstComponent source) {
        resize(count_ + 1);
        (*this)[count_ - 1].assign(source);
    }

    void append(const Components& source) {
        const std::size_t first = count_;
        resize(count_ + source.count_);
        std::copy_n(source.data_.data(), source.count_ * stride_, data_.data() + first * stride_);
    }

    void assign(const Components& source) {
        reset(source.state_size_);
        append(source);
    }

    int state_size() const { return state_size_; }
    std::size_t size() const { return count_; }
    Component operator[](std::size_t i) { return {data_.data() + i * stride_, state_size_}; }
    ConstComponent operator[](std::size_t i) const { return {data_.data() + i * stride_, state_size_}; }

    // The records from `first` on, as the Kalman kernels take them. There must be at least one.
    Gaussians<double> gaussians(std::size_t first = 0) { return view((*this)[first]); }
    Gaussians<const double> gaussians(std::size_t first = 0) const { return view((*this)[first]); }

    // The same for the records at these places, or for all if the list is null.
    Gaussians<double> gaussians_at(const std::int32_t* places) {
        Gaussians<double> all = gaussians();
        all.mean.index = all.covariance.index = places;
        return all;
    }
    Batch<double> records_at(const std::int32_t* places) {
        return {.data = data_.data(), .item = stride_, .index = places};
    }
    Batch<const double> records_at(const std::int32_t* places) const {
        return {.data = data_.data(), .item = stride_, .index = places};
    }

  private:
    template <class Number>
    Gaussians<Number> view(BasicComponent<Number> first) const {
        return {{first.mean(), stride_}, {.data = first.covariance(), .item = stride_, .packed = true}};
    }

    int state_size_ = 0;
    std::ptrdiff_t stride_ = 0;
    std::size_t count_ = 0;
    std::vector<double> data_;
};

}  // namespace hlmb
