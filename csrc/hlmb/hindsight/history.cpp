#include "hlmb/hindsight/history.hpp"

#include <algorithm>
#include <new>
#include <tuple>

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

}  // namespace hlmb
