// A small dense matrix for the work around the Kalman kernels: building models, linearising, smoothing.
#pragma once

#include <algorithm>

#include "hlmb/gaussian/kalman.hpp"
#include "hlmb/support/checks.hpp"

namespace hlmb {

// Lives on the stack, so a scan can use it without allocating. Copies touch only the entries in use.
class Matrix {
  public:
    Matrix() : Matrix(0, 0) {}
    Matrix(int rows, int columns) : rows_(rows), columns_(columns) { std::fill_n(data_, size(), 0.0); }
    Matrix(int rows, int columns, const double* row_major) : rows_(rows), columns_(columns) {
        std::copy_n(row_major, size(), data_);
    }
    Matrix(const Matrix& other) : Matrix(other.rows_, other.columns_, other.data_) {}
    Matrix& operator=(const Matrix& other);

    static Matrix identity(int size);
    static Matrix unpack(int size, const double* packed);
    void pack(double* packed) const;

    int rows() const { return rows_; }
    int columns() const { return columns_; }
    int size() const { return rows_ * columns_; }
    double* data() { return data_; }
    const double* data() const { return data_; }
    double& operator()(int i, int j = 0) { return data_[i * columns_ + j]; }
    double operator()(int i, int j = 0) const { return data_[i * columns_ + j]; }

    Matrix transposed() const;
    Batch<const double> shared() const { return {data_, 0, columns_, 1}; }

  private:
    int rows_, columns_;
    double data_[kMaxState * kMaxState];
};

Matrix operator+(const Matrix& a, const Matrix& b);
Matrix operator-(const Matrix& a, const Matrix& b);
Matrix operator*(const Matrix& a, const Matrix& b);
Matrix operator*(double factor, const Matrix& a);

// A P Aᵀ, symmetric to the last bit.
Matrix congruence(const Matrix& a, const Matrix& p);

// The lower factor L of P = L Lᵀ. A direction in which P is not positive gets a zero column.
Matrix cholesky(const Matrix& p);

// P⁻¹ B for a symmetric P, leaving out the directions in which P is not positive.
Matrix solve(const Matrix& p, const Matrix& b);

bool positive_definite(const Matrix& p);

// Each refuses a matrix that is not of this shape with entries within ±largest, or not what its name says.
void check_matrix(const std::string& name, const Matrix& a, int rows, int columns,
                  double largest = kLargestNumber);
void check_covariance(const std::string& name, const Matrix& p, bool may_be_singular = false,
                      double largest = kLargestNumber);
void check_independent_rows(const std::string& name, const Matrix& a);

}  // namespace hlmb
