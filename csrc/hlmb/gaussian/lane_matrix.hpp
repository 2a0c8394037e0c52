// Small matrices whose entries are vector registers, for *.lanes.cpp files only.
#pragma once

#include "hlmb/gaussian/kalman.hpp"
#include "hlmb/simd/transpose.hpp"

namespace hlmb::HLMB_ISA {

// Room for a matrix whose size is not fixed: on the stack while it is of tracking size.
template <class Rows, class Columns>
class Registers {
  public:
    explicit Registers(int count) : first_(count > kOnStack ? new Register[count] : stack_) {}
    Registers(const Registers&) = delete;
    Registers& operator=(const Registers&) = delete;
    ~Registers() {
        if (first_ != stack_) delete[] first_;
    }

    HLMB_INLINE Real* data() { return &first_->value; }
    HLMB_INLINE const Real* data() const { return &first_->value; }

  private:
    struct alignas(sizeof(Real)) Register {
        Real value;
    };
    static constexpr int kOnStack = std::is_same_v<Columns, Fixed<1>> ? 16 : 144;
    Register stack_[kOnStack];
    Register* first_;
};

template <int rows, int columns>
class Registers<Fixed<rows>, Fixed<columns>> {
  public:
    HLMB_INLINE explicit Registers(int) {}

    HLMB_INLINE Real* data() { return values_; }
    HLMB_INLINE const Real* data() const { return values_; }

  private:
    Real values_[rows * columns];
};

template <class Number>
HLMB_INLINE LaneRecords<Number> records_of(const Batch<Number>& batch, std::size_t first, std::size_t count) {
    if (batch.index) {
        return {first, count,
                [&](std::size_t i) HLMB_INLINED { return batch.data + batch.index[i] * batch.item; }};
    }
    return {first, count, [&](std::size_t i) HLMB_INLINED {
                return batch.data + static_cast<std::ptrdiff_t>(i) * batch.item;
            }};
}

enum class Shape { full, symmetric };  // of a symmetric matrix, only the lower triangle is held

template <class Rows, class Columns = Fixed<1>, Shape shape = Shape::full>
class LaneMatrix {
  public:
    HLMB_INLINE explicit LaneMatrix(Rows rows, Columns columns = {})
        : rows_(rows), columns_(columns), room_(rows * columns) {}

    HLMB_INLINE Real& operator()(int i, int j = 0) { return room_.data()[slot(i, j)]; }
    HLMB_INLINE Real operator()(int i, int j = 0) const { return room_.data()[slot(i, j)]; }

    // Takes the items from `first` on, of `count`.
    HLMB_INLINE void read(const Batch<const double>& from, std::size_t first, std::size_t count) {
        if (side_by_side(from, first, count)) {
            each_entry([&](int i, int j)
                           HLMB_INLINED { (*this)(i, j) = load(from.data + first + place(from, i, j)); });
        } else if (shape == Shape::full && columns_ == 1 && from.row == 1) {
            read(records_of(from, first, count), 0);
        } else {
            read_slowly(from, first, count);
        }
    }

    HLMB_INLINE void write(const Batch<double>& to, std::size_t first, std::size_t count) const {
        if (side_by_side(to, first, count)) {
            each_entry([&](int i, int j) HLMB_INLINED {
                store((*this)(i, j), to.data + first + place(to, i, j));
                if (mirrored(to, i, j)) store((*this)(i, j), to.data + first + place(to, j, i));
            });

        } else {
            LaneMatrix copy(rows_, columns_);
            each_entry([&](int i, int j) HLMB_INLINED { copy(i, j) = (*this)(i, j); });
            copy.scatter(to, first, count);
        }
    }

    // A matrix that all items share is read by the first of these, and any other by the second.
    HLMB_INLINE void read_first(const Batch<const double>& from) {
        const double* first = from.data + (from.index ? from.index[0] * from.item : 0);
        each_entry([&](int i, int j) HLMB_INLINED { (*this)(i, j) = splat(first[place(from, i, j)]); });
    }
    HLMB_INLINE void read_if_varied(const Batch<const double>& from, std::size_t first, std::size_t count) {
        if (from.item != 0) read(from, first, count);
    }

    // From a field of records that are laid out as it is.
    template <class Number>
    HLMB_INLINE void read(const LaneRecords<Number>& records, int field) {
        each_entry([&](int i, int j) HLMB_INLINED {
            const int k = slot(i, j);
            if (k % 2) records.get_two(field + k - 1, room_.data()[k - 1], room_.data()[k]);
        });
        if (size() % 2) room_.data()[size() - 1] = records.get(field + size() - 1);
    }
    HLMB_INLINE void write(const LaneRecords<double>& records, int field) const {
        each_entry([&](int i, int j) HLMB_INLINED {
            const int k = slot(i, j);
            if (k % 2) records.set_two(field + k - 1, room_.data()[k - 1], room_.data()[k]);
        });
        if (size() % 2) records.set(field + size() - 1, room_.data()[size() - 1]);
    }

  private:
    template <class Visit>
    HLMB_INLINE void each_entry(Visit visit) const {
        if constexpr (shape == Shape::symmetric) {
            each_lower(rows_, visit);
        } else {
            each(rows_, columns_, visit);
        }
    }

    // Only a copy is handed to a function that is not inlined, so that this one may live in registers.
    HLMB_INLINE void read_slowly(const Batch<const double>& from, std::size_t first, std::size_t count) {
        LaneMatrix copy(rows_, columns_);
        copy.gather(from, first, count);
        each_entry([&](int i, int j) HLMB_INLINED { (*this)(i, j) = copy(i, j); });
    }

    [[gnu::noinline]] void gather(const Batch<const double> from, std::size_t first, std::size_t count) {
        const LaneRecords records = records_of(from, first, count);
        each_entry([&](int i, int j) HLMB_INLINED { (*this)(i, j) = records.get(place(from, i, j)); });
    }

    [[gnu::noinline]] void scatter(const Batch<double> to, std::size_t first, std::size_t count) const {
        const LaneRecords records = records_of(to, first, count);
        each_entry([&](int i, int j) HLMB_INLINED {
            records.set(place(to, i, j), (*this)(i, j));
            if (mirrored(to, i, j)) records.set(place(to, j, i), (*this)(i, j));
        });
    }

    HLMB_INLINE static bool mirrored(const Batch<double>& to, int i, int j) {
        return shape == Shape::symmetric && !to.packed && i != j;
    }

    HLMB_INLINE int size() const { return shape == Shape::symmetric ? triangle(rows_) : rows_ * columns_; }
    HLMB_INLINE int slot(int i, int j) const {
        return shape == Shape::full ? i * columns_ + j : j > i ? triangle(j, i) : triangle(i, j);
    }

    template <class Number>
    HLMB_INLINE static std::ptrdiff_t place(const Batch<Number>& batch, int i, int j) {
        return shape == Shape::symmetric && batch.packed ? triangle(i, j) : i * batch.row + j * batch.column;
    }

    template <class Number>
    HLMB_INLINE static bool side_by_side(const Batch<Number>& batch, std::size_t first, std::size_t count) {
        return batch.item == 1 && !batch.index && first + kLanes <= count;
    }

    [[no_unique_address]] Rows rows_;
    [[no_unique_address]] Columns columns_;
    Registers<Rows, Columns> room_;
};

template <class Size>
using LaneSymmetric = LaneMatrix<Size, Size, Shape::symmetric>;

template <class Size>
struct LaneGaussian {
    Size n;
    LaneMatrix<Size> mean{n};
    LaneSymmetric<Size> covariance{n, n};

    HLMB_INLINE explicit LaneGaussian(Size size) : n(size) {}

    HLMB_INLINE void read(const Gaussians<const double>& from, std::size_t first, std::size_t count) {
        if (in_records(from)) return read(records_of(from.mean, first, count), 0);
        mean.read(from.mean, first, count);
        covariance.read(from.covariance, first, count);
    }
    HLMB_INLINE void write(const Gaussians<double>& to, std::size_t first, std::size_t count) const {
        if (in_records(to)) return write(records_of(to.mean, first, count), 0);
        mean.write(to.mean, first, count);
        covariance.write(to.covariance, first, count);
    }

    // From records in which a packed covariance follows the mean.
    template <class Number>
    HLMB_INLINE void read(const LaneRecords<Number>& records, int field) {
        mean.read(records, field);
        covariance.read(records, field + n);
    }
    HLMB_INLINE void write(const LaneRecords<double>& records, int field) const {
        mean.write(records, field);
        covariance.write(records, field + n);
    }

  private:
    template <class Number>
    HLMB_INLINE bool in_records(const Gaussians<Number>& all) const {
        return all.covariance.packed && all.covariance.data == all.mean.data + n &&
               all.covariance.item == all.mean.item && all.covariance.index == all.mean.index &&
               all.mean.row == 1;
    }
};

}  // namespace hlmb::HLMB_ISA
