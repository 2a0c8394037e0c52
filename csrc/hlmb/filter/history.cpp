#include "hlmb/filter/history.hpp"

#include <algorithm>
#include <new>
#include <tuple>

#include "hlmb/support/buffers.hpp"

namespace hlmb {

void History::reallocate(std::size_t rows) {
    void* moved =
        std::realloc(words_.get(), std::max<std::size_t>(rows, 1) * layout_.length() * sizeof(double));
    if (!moved) throw std::bad_alloc();
    std::ignore = words_.release();
    words_.reset(static_cast<double*>(moved));
    capacity_ = rows;
}

double* History::extend(std::size_t rows, std::size_t repeats) {
    if (size_ + rows > capacity_) {
        // Room that is never written costs no memory, but a system may refuse to promise a great deal of it.
        constexpr std::size_t kMostSpareRows = 1 << 20;
        reallocate(
            std::max(size_ + rows + std::min((rows + rows / 8) * repeats, kMostSpareRows), 2 * capacity_));
        ask_for_huge_pages(words_.get(), capacity_ * layout_.length() * sizeof(double));
    }
    size_ += rows;
    return (*this)[size_ - rows].row;
}

History::Words History::release() && {
    if (capacity_ == 0 || capacity_ > size_ + size_ / 2) reallocate(size_);
    return std::move(words_);
}

}  // namespace hlmb
