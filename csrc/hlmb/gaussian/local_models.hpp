// Room for one linear model per Gaussian, for the steps in which they differ.
#pragma once

#include <algorithm>
#include <cstddef>

#include "hlmb/gaussian/components.hpp"

namespace hlmb {

// y ≈ matrix · x + offset + N(0, noise) near one Gaussian.
struct Linearised {
    Matrix matrix, offset, noise;
};

// Holds a few registers' worth, so that it fits on the stack and in the first-level cache.
class LocalModels {
  public:
    static constexpr std::size_t kCapacity = 8;

    LocalModels(int outputs, int inputs)
        : outputs_(outputs), inputs_(inputs), stride_(outputs * (inputs + outputs + 1)) {}

    void set(std::size_t item, const Linearised& model) {
        double* to = data_ + item * stride_;
        for (const Matrix* part : {&model.matrix, &model.noise, &model.offset}) {
            to = std::copy_n(part->data(), part->size(), to);
        }
    }

    LinearModel batch() const {
        const double* noise = data_ + outputs_ * inputs_;
        return {outputs_,
                inputs_,
                {data_, stride_, inputs_, 1},
                {noise, stride_, outputs_, 1},
                {noise + outputs_ * outputs_, stride_}};
    }

  private:
    int outputs_, inputs_;
    std::ptrdiff_t stride_;
    double data_[kCapacity * kMaxState * (2 * kMaxState + 1)];
};

// Predicts Gaussian i under the model linearise(i). `to` has as many as `from`, and may be the same array.
template <class Linearise>
void predict_locally(const Components& from, Components& to, Linearise linearise) {
    LocalModels models(to.state_size(), from.state_size());
    for (std::size_t first = 0; first < from.size(); first += LocalModels::kCapacity) {
        const std::size_t count = std::min(LocalModels::kCapacity, from.size() - first);
        for (std::size_t i = 0; i < count; ++i) models.set(i, linearise(first + i));
        kalman_predict(models.batch(), from.gaussians(first), to.gaussians(first), count);
    }
}

}  // namespace hlmb
