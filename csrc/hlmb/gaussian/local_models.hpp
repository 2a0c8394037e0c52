// One linear model for each Gaussian of a batch, for the steps in which they differ.
#pragma once

#include <cstddef>
#include <vector>

#include "hlmb/gaussian/matrix.hpp"
#include "hlmb/support/buffers.hpp"

namespace hlmb {

// y ≈ matrix · x + offset + N(0, noise) near one Gaussian.
struct Linearised {
    Matrix matrix, offset, noise;
};

// Each entry of the models is an array over the items, with room to store whole registers at its end.
struct ModelColumns {
    double* data;
    std::ptrdiff_t length;
    int outputs, inputs;

    [[gnu::always_inline]] double* matrix(int i, int j) const { return data + (i * inputs + j) * length; }
    [[gnu::always_inline]] double* noise(int i, int j) const { return matrix(outputs, i * outputs + j); }
    [[gnu::always_inline]] double* offset(int i) const { return noise(outputs, i); }
    [[gnu::always_inline]] double* measured(int i) const { return offset(outputs + i); }  // for an update

    [[gnu::always_inline]] ModelColumns from(std::size_t first) const {
        return {data + first, length, outputs, inputs};
    }
};

class LocalModels {
  public:
    void reset(int outputs, int inputs, std::size_t count) {
        const auto length = static_cast<std::ptrdiff_t>(odd_lines(count));
        columns_ = {room_in(data_, length * outputs * (inputs + outputs + 2)), length, outputs, inputs};
    }

    const ModelColumns& columns() const { return columns_; }

    void set(std::size_t item, const Linearised& model) {
        double* to = columns_.data + item;
        for (const Matrix* part : {&model.matrix, &model.noise, &model.offset}) {
            for (int k = 0; k < part->size(); ++k, to += columns_.length) *to = part->data()[k];
        }
    }

    Linearised get(std::size_t item) const {
        const int m = columns_.outputs;
        Linearised model{Matrix(m, columns_.inputs), Matrix(m, 1), Matrix(m, m)};
        const double* from = columns_.data + item;
        for (Matrix* part : {&model.matrix, &model.noise, &model.offset}) {
            for (int k = 0; k < part->size(); ++k, from += columns_.length) part->data()[k] = *from;
        }
        return model;
    }

    LinearModel batch() const {
        const auto [data, length, m, n] = columns_;
        return {m,
                n,
                {data, 1, n * length, length},
                {columns_.noise(0, 0), 1, m * length, length},
                {columns_.offset(0), 1, length}};
    }
    Batch<const double> measured() const { return {columns_.measured(0), 1, columns_.length}; }

  private:
    ModelColumns columns_ = {};
    std::vector<double> data_;
};

}  // namespace hlmb
