// Small matrices whose entries are vector registers, for *.lanes.cpp files only.
//
// A size is an int or a Fixed<n>. Code written once over both unrolls fully for the fixed sizes.
#pragma once

#include "hlmb/gaussian/kalman.hpp"
#include "hlmb/simd/lanes.hpp"

namespace hlmb::HLMB_ISA {

template <int n>
struct Fixed {
    constexpr operator int() const { return n; }
};

// Room for `count` registers: on the stack while the state and the measurement are of tracking size.
class Registers {
  public:
    explicit Registers(std::size_t count) : heap_(count > kOnStack ? new Register[count] : nullptr) {}
    Registers(const Registers&) = delete;
    Registers& operator=(const Registers&) = delete;
    ~Registers() { delete[] heap_; }

    Real* take(std::size_t count) {
        Register* first = (heap_ ? heap_ : stack_) + used_;
        used_ += count;
        return &first->value;
    }

  private:
    struct alignas(sizeof(Real)) Register {
        Real value;
    };
    static constexpr std::size_t kOnStack = 1400;
    Register stack_[kOnStack];
    Register* heap_;
    std::size_t used_ = 0;
};

enum class Shape { full, symmetric };  // of a symmetric matrix, only the lower triangle is held

template <class Rows, class Columns, Shape shape = Shape::full>
class LaneMatrix {
  public:
    LaneMatrix(Rows rows, Columns columns, Registers& room)
        : rows_(rows), columns_(columns), data_(room.take(static_cast<std::size_t>(rows) * columns)) {}

    HLMB_INLINE Real& operator()(int i, int j = 0) const {
        return shape == Shape::symmetric && j > i ? data_[j * columns_ + i] : data_[i * columns_ + j];
    }

    // Takes the items from `first` on. A matrix that all items share is read only when `first` is 0, so the
    // caller must leave it unchanged.
    HLMB_INLINE void read(const Batch<const double>& from, std::size_t first, int lanes) const {
        if (from.item == 0 && first > 0) return;
        const double* base = from.data + static_cast<std::ptrdiff_t>(first) * from.item;
        if (from.item == 0) {
            each([&](int i, int j) { (*this)(i, j) = splat(base[place(from, i, j)]); });
        } else if (from.item == 1 && lanes == kLanes) {
            each([&](int i, int j) { (*this)(i, j) = load(base + place(from, i, j)); });
        } else {
            gather(from, base, lanes);
        }
    }

    HLMB_INLINE void write(const Batch<double>& to, std::size_t first, int lanes) const {
        double* base = to.data + static_cast<std::ptrdiff_t>(first) * to.item;
        if (to.item != 1 || lanes != kLanes) return scatter(to, base, lanes);
        each([&](int i, int j) {
            store((*this)(i, j), base + place(to, i, j));
            if (mirrored(to, i, j)) store((*this)(i, j), base + place(to, j, i));
        });
    }

  private:
    template <class Visit>
    HLMB_INLINE void each(Visit visit) const {
        for (int i = 0; i < rows_; ++i) {
            for (int j = 0; j < (shape == Shape::symmetric ? i + 1 : int{columns_}); ++j) visit(i, j);
        }
    }

    template <class Number>
    HLMB_INLINE static std::ptrdiff_t place(const Batch<Number>& batch, int i, int j) {
        if (shape == Shape::symmetric && batch.packed) return i * (i + 1) / 2 + j;
        return i * batch.row + j * batch.column;
    }

    HLMB_INLINE static bool mirrored(const Batch<double>& to, int i, int j) {
        return shape == Shape::symmetric && !to.packed && i != j;
    }

    // Spare lanes repeat the last item, as in load().
    [[gnu::noinline]] void gather(const Batch<const double> from, const double* base, int lanes) const {
        const double* items[kLanes];
        for (int lane = 0; lane < kLanes; ++lane) {
            items[lane] = base + (lane < lanes ? lane : lanes - 1) * from.item;
        }
        each([&](int i, int j) {
            Real x;
            for (int lane = 0; lane < kLanes; ++lane) x[lane] = items[lane][place(from, i, j)];
            (*this)(i, j) = x;
        });
    }

    [[gnu::noinline]] void scatter(const Batch<double> to, double* base, int lanes) const {
        for (int lane = 0; lane < lanes; ++lane, base += to.item) {
            each([&](int i, int j) {
                const double x = (*this)(i, j)[lane];
                base[place(to, i, j)] = x;
                if (mirrored(to, i, j)) base[place(to, j, i)] = x;
            });
        }
    }

    [[no_unique_address]] Rows rows_;
    [[no_unique_address]] Columns columns_;
    Real* data_;
};

template <class Size>
struct LaneVector : LaneMatrix<Size, Fixed<1>> {
    LaneVector(Size size, Registers& room) : LaneMatrix<Size, Fixed<1>>(size, {}, room) {}
};

template <class Size>
struct LaneSymmetric : LaneMatrix<Size, Size, Shape::symmetric> {
    LaneSymmetric(Size size, Registers& room) : LaneMatrix<Size, Size, Shape::symmetric>(size, size, room) {}
};

}  // namespace hlmb::HLMB_ISA
